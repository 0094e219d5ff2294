"""What makes it feel like Python: arrays of any kind, errors, lifetimes, threads and Ctrl-C."""
import copy
import doctest
import gc
import itertools
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gwhmc


@pytest.fixture
def links():
    return gwhmc.Links.hot("SU2", (4, 6)).flowed(0.3)


def disguises(array):
    """The same numbers, stored in other ways."""
    unaligned = np.frombuffer(b" " + array.tobytes(), array.dtype, offset=1).reshape(array.shape)
    return [np.asfortranarray(array), np.repeat(array, 2, axis=1)[:, ::2], array[::-1].copy()[::-1], unaligned,
            array.astype(">c16"), array.astype(np.clongdouble), array.astype(object), array.tolist()]


def test_arrays_of_any_kind_are_taken(links, gaussian):
    kernel, psi = gwhmc.Kernel(links), gaussian(links.quark_shape)
    for other in disguises(psi):
        assert np.array_equal(kernel.apply(other), kernel.apply(psi))
    for other in disguises(np.asarray(links)):
        assert np.array_equal(gwhmc.Links(other), links)
    for dtype in (bool, np.int8, np.float32, np.complex64):
        assert np.array_equal(kernel.apply(np.ones(psi.shape, dtype)), kernel.apply(np.ones(psi.shape, complex)))
    assert np.array_equal(kernel.apply([[psi, 2 * psi]])[0, 1], 2 * kernel.apply(psi))
    assert_allclose(gwhmc.Links(np.asarray(links, np.complex64)), links, atol=1e-6)


def test_links_survive_files_copies_and_pickles(tmp_path):
    links = gwhmc.Links.hot("SU3", (2, 3, 4, 5))
    assert links.shape == np.asarray(links).shape == (5, 4, 3, 2, 4, 3, 3)
    for ending in ("nersc", "lime", "npy"):
        links.save(tmp_path / f"field.{ending}")
        assert np.array_equal(gwhmc.load(tmp_path / f"field.{ending}"), links)
    copies = [links.copy(), copy.deepcopy(links), pickle.loads(pickle.dumps(links)), np.load(tmp_path / "field.npy")]
    for other in copies:
        assert np.array_equal(other, links)
    with pytest.raises(ValueError, match="exists"):
        links.save(tmp_path / "field.npy")
    with pytest.raises(FileNotFoundError) as missing:
        gwhmc.load(tmp_path / "none")
    assert missing.value.filename == str(tmp_path / "none")
    with pytest.raises(OSError):
        links.save(tmp_path / "none" / "field.npy")


@pytest.mark.parametrize("call, cause", [
    (lambda links: gwhmc.Links(np.ones((4, 4, 2))), r"not \(4, 4, 2\)"),
    (lambda links: gwhmc.Links(np.ones((1, 4, 2, 1, 1))), "at least 2"),
    (lambda links: gwhmc.Links(2 * np.asarray(links)), "not in the group"),
    (lambda links: gwhmc.Links("field.npy"), "array of numbers"),
    (lambda links: gwhmc.Links.cold("SU4", (4, 4)), "one of"),
    (lambda links: gwhmc.Links.cold("U1", (4, 4, 4)), "2 or 4"),
    (lambda links: gwhmc.Links.cold("SU3", (1000,) * 4), "memory"),
    (lambda links: gwhmc.load(__file__), "test_interface"),
    (lambda links: gwhmc.load("none"), "none"),
    (lambda links: gwhmc.Overlap(np.asarray(links)), "ndarray"),
    (lambda links: gwhmc.Overlap(links, mass=-1), "negative"),
    (lambda links: gwhmc.Overlap(links, s=1), "quarks.s"),
    (lambda links: gwhmc.Overlap(links, s=float("nan")), "finite"),
    (lambda links: gwhmc.Overlap(links, stout_step=1), "did you mean stout_steps"),
    (lambda links: gwhmc.Overlap(links, tolerance=1e-6, sign_tolerance=1e-6), "twice"),
    (lambda links: gwhmc.Overlap(links, twist=[0.5]), "each of the 2"),
    (lambda links: gwhmc.Overlap(links).with_mass("heavy"), "real number"),
    (lambda links: gwhmc.Overlap(links).apply(np.ones((4, 6, 2, 2))), r"\(6, 4, 2, 2\).*not \(4, 6, 2, 2\)"),
    (lambda links: gwhmc.Overlap(links).solve(np.full(links.quark_shape, np.nan)), "NaN"),
    (lambda links: gwhmc.Overlap(links).eigenpairs(-1), "-1"),
    (lambda links: gwhmc.Overlap(links).eigenvalues(2.5), "whole"),
    (lambda links: gwhmc.Overlap(links).propagator(), "mass"),
    (lambda links: gwhmc.Overlap(links).mesons(np.ones(links.quark_shape)), "propagator"),
    (lambda links: gwhmc.Hmc(links, mass=0.1), "beta"),
    (lambda links: gwhmc.Hmc(links, beta=1, mass=0.1, steps=0), "at least 1"),
    (lambda links: links.measure("pion"), "mass"),
    (lambda links: links.measure("plaque"), "one of"),
    (lambda links: links.measure("plaquette", stout_steps=3), "no keyword stout_steps"),
    (lambda links: gwhmc.gamma_method(np.ma.array([1, 2, 1e9], mask=[0, 0, 1])), "missing"),
    (lambda links: links.flowed(-1), "flow_time"),
    (lambda links: gwhmc.gamma_method([]), "empty"),
    (lambda links: gwhmc.effective_masses([1, 2]), "shape")])
def test_bad_input_is_a_value_error_that_names_the_cause(links, call, cause):
    with pytest.raises(ValueError, match=cause):
        call(links)


def test_operators_and_chains_survive_copies_and_pickles(links, gaussian):
    dirac, psi = gwhmc.Overlap(links, s=0.2, clover=1).with_mass(0.3), gaussian(links.quark_shape)
    for operator in (dirac, dirac.kernel()):
        assert_allclose(pickle.loads(pickle.dumps(operator)).apply(psi), operator.apply(psi), atol=1e-8)
    hmc = gwhmc.Hmc(links, beta=2, mass=0.3)
    hmc.trajectory()
    chains = [copy.copy(hmc), pickle.loads(pickle.dumps(hmc)), hmc]
    assert len({chain.trajectory().dH for chain in chains}) == 1


def test_objects_can_be_deleted_in_any_order():
    for order in itertools.permutations(range(4)):
        links = gwhmc.Links.hot("U1", (4, 4))
        dirac = gwhmc.Overlap(links, mass=0.3)
        # The compiled objects, which the Python ones would keep alive together.
        held = [links._field, dirac._held, dirac.with_mass(0.5)._held, gwhmc.Hmc(links, beta=1, mass=0.3)._chain]
        uses = [lambda field: field.measure("plaquette", {}), lambda op: op.eigenvalues(2),
                lambda op: op.eigenvalues(2), lambda chain: chain.trajectory()]
        del links, dirac
        for number in order:
            held[number] = None
            gc.collect(0)
            assert all(use(one) for use, one in zip(uses, held) if one is not None)


def test_threads_take_turns_on_one_operator(links, gaussian):
    dirac, sources = gwhmc.Overlap(links, mass=0.1), gaussian((16, *links.quark_shape))
    with ThreadPoolExecutor(4) as pool:
        assert_allclose(dirac.apply(list(pool.map(dirac.solve, sources))), sources, atol=1e-8)


@pytest.mark.parametrize("operator", ["overlap", "none"])
def test_ctrl_c_from_another_thread_stops_a_trajectory(operator):
    """That thread can only run if the trajectory has released the interpreter's lock."""
    links = gwhmc.Links.hot("U1", (64, 64)).flowed(1.0)
    before = np.asarray(links)
    hmc = gwhmc.Hmc(links, beta=4, mass=0.1, operator=operator, steps=2000 if operator == "overlap" else 200_000)
    main = threading.get_ident()
    threading.Thread(target=lambda: (time.sleep(0.3), signal.pthread_kill(main, signal.SIGINT))).start()
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            hmc.trajectory()
    finally:
        signal.signal(signal.SIGINT, handler)
    assert hmc.completed == 0 and np.array_equal(links, before)


def test_ctrl_c_loses_no_short_trajectory():
    """It can still fall into the few Python lines around a call."""
    hmc = gwhmc.Hmc(gwhmc.Links.cold("U1", (8, 8)), beta=3, mass=0.2)
    handler, returned = signal.signal(signal.SIGALRM, signal.default_int_handler), 0
    try:
        for attempt in range(20):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, 0.01 + 0.003 * attempt)
                while True:
                    returned += bool(hmc.trajectory())
    finally:
        signal.signal(signal.SIGALRM, handler)
    assert hmc.completed - returned <= 4


def test_python_ends_cleanly_while_a_daemon_thread_works():
    subprocess.run([sys.executable, "-c", """if True:
        import threading, time, gwhmc
        hmc = gwhmc.Hmc(gwhmc.Links.hot("U1", (6, 6)), beta=2, operator="none")
        threading.Thread(target=lambda: list(iter(hmc.trajectory, None)), daemon=True).start()
        time.sleep(0.1)"""], check=True, timeout=100)


def test_reprs_and_docstrings(links):
    assert repr(gwhmc.Overlap(links, mass=0.1, clover=1).with_mass(0.2).kernel()) == \
        "gwhmc.Kernel(<gwhmc.Links of SU2 on 4x6>, clover=1)"
    assert "beta=2" in repr(gwhmc.Hmc(links, beta=2, operator="none"))
    for public in (getattr(gwhmc, name) for name in gwhmc.__all__):
        assert public.__doc__
        for name, member in vars(public).items():
            assert name.startswith("_") or not (callable(member) or isinstance(member, property)) or member.__doc__
    assert doctest.testmod(gwhmc) == (0, 5)
