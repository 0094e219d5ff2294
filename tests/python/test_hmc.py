"""Chains against the program's, and against themselves."""
import csv
import json
import pickle
import subprocess

import numpy as np
import pytest

import gwhmc

SCHWINGER = {"gauge.beta": 1.5, "quarks.mass": 0.3, "hmc.steps": 3, "hmc.seed": 7}


def run_program(program, folder, keys, trajectories):
    keys = {**keys, "hmc.trajectories": trajectories, "output.save_every": trajectories, "output.format": "npy"}
    subprocess.run([program, "run", *(f"--set={key}={value if isinstance(value, str) else json.dumps(value)}"
                                      for key, value in keys.items())], cwd=folder, check=True, capture_output=True)
    with open(folder / "run" / "history.csv", newline="") as file:
        return list(csv.DictReader(file)), np.load(folder / "run" / f"configuration_{trajectories:06}.npy")


@pytest.mark.parametrize("start, group, extents, keys", [
    ("cold", "U1", [4, 6], SCHWINGER),
    ("hot", "U1", [4, 6], {**SCHWINGER, "hmc.steps": "auto", "hmc.warmup": 6}),
    ("start.npy", "SU2", [4, 4], {"gauge.beta": 2, "quarks.masses": [0.2, 0.2, 0.4],
                                  "hmc.flavour_hasenbusch": [[0.8], []]}),
    ("start.npy", "SU3", [2, 2, 2, 2], {"gauge.beta": 5.5, "quarks.mass": 0.4, "topology.mode": "fixed",
                                        "hmc.steps": 3})])
def test_a_chain_is_the_programs(program, tmp_path, start, group, extents, keys):
    links = gwhmc.Links.cold(group, extents) if start == "cold" else gwhmc.Links.hot(group, extents, seed=7)
    if start == "start.npy":
        links = links.flowed(0.3)
        links.save(tmp_path / start)
    rows, last = run_program(program, tmp_path, {**keys, "hmc.start": start, "lattice.group": group,
                                                 "lattice.extents": extents}, 12)
    hmc = gwhmc.Hmc(links, **{key.split(".")[1]: value for key, value in keys.items()})
    for row in rows:
        step = hmc.trajectory()
        assert (step.dH, step.accepted, step.warmup) == (float(row["dH"]), row["accepted"] == "1", row["warmup"] == "1")
        assert step.columns["H_gauge"] == float(row["H_gauge"])
    assert np.array_equal(links, last)


def test_the_chosen_hasenbusch_masses_can_be_read():
    hmc = gwhmc.Hmc(gwhmc.Links.cold("U1", (4, 6)), beta=4, mass=0.09, topology="fixed", length=0.3, steps="auto",
                    warmup=6)
    for _ in range(6):
        assert hmc.chosen_hasenbusch is None
        hmc.trajectory()
    assert hmc.chosen_hasenbusch == [[]]


@pytest.mark.parametrize("keys", [{"steps": 3}, {"steps": "auto", "warmup": 6}])
def test_a_chain_continues_from_its_state(keys):
    links = gwhmc.Links.cold("U1", (4, 6))
    hmc = gwhmc.Hmc(links, beta=1.5, mass=0.3, **keys)
    for _ in range(4):
        hmc.trajectory()
    array, state = np.asarray(links), pickle.loads(pickle.dumps(hmc.state()))
    later = gwhmc.Hmc(gwhmc.Links(array), beta=1.5, mass=0.3, state=state, **keys)
    assert [later.trajectory().dH for _ in range(8)] == [hmc.trajectory().dH for _ in range(8)]
    assert later.completed == 12 and later.steps == hmc.steps


def test_a_second_chain_on_the_same_links_has_other_random_numbers():
    links = gwhmc.Links.cold("U1", (4, 4))
    first, second = (gwhmc.Hmc(links, beta=1.0, operator="none").trajectory() for _ in range(2))
    assert first.warmup and not second.warmup
    assert first.columns["H_kinetic"] != second.columns["H_kinetic"]


def test_hot_starts_of_other_seeds_give_other_random_numbers():
    chains = [gwhmc.Hmc(gwhmc.Links.hot("U1", (4, 4), seed), beta=1.0, operator="none") for seed in (1, 2)]
    assert len({chain.trajectory().columns["H_kinetic"] for chain in chains}) == 2


def test_an_operator_follows_the_chain():
    links = gwhmc.Links.hot("U1", (6, 6))
    dirac = gwhmc.Overlap(links)
    hmc = gwhmc.Hmc(links, beta=1.0, mass=0.5, steps=5, check_every=4)
    indices = [dirac.index()]
    for _ in range(20):
        step = hmc.trajectory()
        indices.append(dirac.index())
        assert indices[-1] == indices[-2] + step.index_change == step.columns["index"]
    assert len(set(indices)) > 1


def test_the_quenched_plaquette_is_the_exact_one():
    links = gwhmc.Links.cold("U1", (8, 8))
    hmc = gwhmc.Hmc(links, beta=1.0, operator="none", steps=4, length=1.5)
    found = gwhmc.gamma_method([links.plaquette() for _ in range(2000) if not hmc.trajectory().warmup])
    angles = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    assert found.error < 0.003
    assert abs(found.mean - np.average(np.cos(angles), weights=np.exp(np.cos(angles)))) < 4 * found.error
