"""The operators against dense matrices."""
import dense
import numpy as np
import pytest
import scipy.sparse.linalg
from numpy.testing import assert_allclose

import gwhmc

LATTICES = [(group, extents) for group in ("U1", "SU2", "SU3") for extents in ((4, 5), (2, 3, 2, 2))]


@pytest.mark.parametrize("group, extents", LATTICES)
def test_all_maps(group, extents, gaussian):
    links = gwhmc.Links.hot(group, extents, seed=2).flowed(0.1)
    array, psi = np.asarray(links), gaussian(links.quark_shape)
    h = dense.kernel(array, 0.3)
    massive = dense.overlap(array, 0.3) + 0.2 * np.eye(len(h))
    dirac = gwhmc.Overlap(links, mass=0.2, s=0.3)
    for ours, matrix in [(gwhmc.Kernel(links, s=0.3).apply, h), (dirac.kernel().apply, h), (dirac.sign, dense.sign(h)),
                         (dirac.apply, massive), (dirac.apply_adjoint, massive.conj().T),
                         (dirac.solve, np.linalg.inv(massive)),
                         (dirac.with_mass(0.7).apply, massive + 0.5 * np.eye(len(h)))]:
        assert_allclose(ours(psi).ravel(), matrix @ psi.ravel(), atol=1e-8)
    assert dirac.index() == round(-np.trace(dense.sign(h)).real / 2)
    assert_allclose(sorted(dirac.kernel().eigenvalues(4)), sorted(sorted(np.linalg.eigvalsh(h), key=abs)[:4]),
                    atol=1e-8)


@pytest.mark.parametrize("method", ["oram", "fim", "chebyshev"])
def test_propagators_and_the_pion(method):
    links = gwhmc.Links.hot("SU2", (4, 6), seed=3).flowed(0.3)
    massless = dense.overlap(np.asarray(links), 0.0)
    one = np.eye(len(massless))
    dirac = gwhmc.Overlap(links, mass=0.1, method=method)
    columns = dirac.propagators([0.3, 0.1])
    for ours, mass in zip(columns, [0.3, 0.1]):
        exact = np.linalg.solve(massless + mass * one, one - massless / 2)[:, :4]
        assert_allclose(ours.reshape(4, -1).T, exact, atol=1e-8)
    assert_allclose(dirac.mesons().pseudoscalar, (abs(exact) ** 2).reshape(6, -1).sum(axis=1), rtol=1e-7)
    measured = links.measure("mesons", masses=[0.3], method=method)["mesons"]
    assert_allclose(dirac.mesons(columns[0]).axial, measured["axial"][0], atol=1e-8)


@pytest.mark.parametrize("flux", [-2, 1])
def test_eigenpairs_with_zero_modes(flux):
    links = gwhmc.Links(dense.flux_links(6, 8, flux))
    massless = dense.overlap(np.asarray(links), 0.0)
    dirac = gwhmc.Overlap(links)
    values, vectors, chiralities = dirac.eigenpairs(6)
    flat = vectors.reshape(6, -1).T
    assert_allclose(massless @ flat, flat * values, atol=1e-7)
    assert_allclose(flat.conj().T @ flat, np.eye(6), atol=1e-7)
    assert_allclose(dirac.eigenvalues(6), np.sort(abs(np.linalg.eigvals(massless)))[:6], atol=1e-8)
    assert abs(dirac.index()) == abs(flux)
    assert chiralities.sum() == -dirac.index()


def test_scipy_takes_the_operators(gaussian):
    links = gwhmc.Links.hot("U1", (4, 4)).flowed(0.5)
    dirac = gwhmc.Overlap(links, mass=0.5)
    psi = gaussian(links.quark_shape)
    solution, failed = scipy.sparse.linalg.gmres(dirac, psi.ravel(), atol=1e-9, restart=32)
    assert not failed
    assert_allclose(solution, dirac.solve(psi).ravel(), atol=1e-3)
    matrix = dense.overlap(np.asarray(links), 0.0) + 0.5 * np.eye(32)
    assert_allclose(dirac.linear_operator().H @ np.eye(32), matrix.conj().T, atol=1e-8)


def test_a_kernels_smearing_is_that_of_the_links(gaussian):
    links = gwhmc.Links.hot("SU3", (2, 2, 2, 4)).flowed(0.2)
    psi = gaussian(links.quark_shape)
    for keys in ({"stout_steps": 2, "stout_rho": 0.1}, {"smearing": "hyp"}, {"smearing": "nhyp"}):
        smeared = links.smeared(**keys)
        assert smeared.plaquette() > links.plaquette()
        assert_allclose(gwhmc.Kernel(links, **keys).apply(psi).ravel(),
                        dense.kernel(np.asarray(smeared), 0.0) @ psi.ravel(), atol=1e-12)
    assert np.array_equal(links.smeared(stout_rho=0.05), links.smeared(stout_steps=1, stout_rho=0.05))
    with pytest.raises(ValueError, match=r"U\(3\)"):
        gwhmc.Overlap(smeared)


def test_a_solve_that_does_not_converge_is_an_error(gaussian):
    links = gwhmc.Links.hot("U1", (8, 8))
    with pytest.raises(gwhmc.ConvergenceError):
        gwhmc.Overlap(links, mass=0.01, max_iterations=2).solve(gaussian(links.quark_shape))
