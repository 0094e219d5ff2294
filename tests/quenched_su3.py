#!/usr/bin/env python3
"""Quenched SU(3) against the literature: the topological susceptibility, and the low eigenvalues of the overlap
operator against chiral random matrices. Needs matplotlib, and several core-hours.

    tests/quenched_su3.py PROGRAM DIRECTORY PICTURE

Runs independent chains, two at a time, prints a Markdown table and draws it. Each chain leaves its measurements in
DIRECTORY/chain_N.csv, and is not run again if that file exists. An interrupted chain continues where it stopped.
The index is the count of zero modes by their chirality. Errors come from a jackknife over blocks of measurements.
"""
import csv
import math
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Callable, NamedTuple

import matplotlib.pyplot as plt
import numpy as np

from ensembles import output_of

EXTENT = 10
SEEDS = range(1, 11)
THERMALISATION = 96
SEPARATION = 8
MEASUREMENTS_A_SEED = 30
BLOCK = 10
# The four lowest conjugate pairs, beside up to two zero modes.
EIGENVALUES = 10
SETTINGS = (f"lattice.group=SU3 lattice.extents={'x'.join([str(EXTENT)] * 4)} gauge.action=iwasaki gauge.beta=2.33 "
            "quarks.operator=none quarks.smearing=hex quarks.smearing_steps=2 quarks.s=0.2 hmc.start=hot hmc.length=2 "
            "hmc.steps=auto measure.flow_time=2 measure.flow_step=0.05 output.save_every=0 "
            f"measure.eigenvalues={EIGENVALUES} measure.every={SEPARATION}")
# The columns of a chain's file that hold t^2 E. They lie around t0.
FLOW_TIMES = np.arange(0.9, 1.61, 0.1).round(1)
# t0^2 chi in the continuum, from arXiv:1506.06052.
PUBLISHED_SUSCEPTIBILITY = (6.67e-4, 0.07e-4)


class Sample(NamedTuple):
    """A row for each measurement."""
    index: np.ndarray
    flowed_charge: np.ndarray
    # The four lowest nonzero eigenvalues, projected onto the imaginary axis; nan beyond |index| = 2.
    eigenvalues: np.ndarray
    # t^2 E at FLOW_TIMES.
    flow: np.ndarray


def run_chain(program: str, run: Path, seed: int) -> list[dict[str, str]]:
    """Returns the history's rows that hold measurements."""
    last = THERMALISATION + SEPARATION * MEASUREMENTS_A_SEED
    stages = [f"hmc.trajectories={THERMALISATION}", f"hmc.trajectories={last} measure.online=overlap_modes,scale,flow"]
    for stage in stages:
        settings = [*f"{SETTINGS} {stage} hmc.seed={seed}".split(), f"output.directory={run}"]
        output_of(program, "run", *(word for setting in settings for word in ("--set", setting)))
    with open(run / "history.csv", newline="") as file:
        return list(csv.DictReader(file))[THERMALISATION + SEPARATION - 1::SEPARATION]


def sample_of(rows: list[dict[str, str]]) -> Sample:
    def columns(prefix: str) -> np.ndarray:
        return np.array([[float(cell) for name, cell in row.items() if name.startswith(prefix)] for row in rows])

    chiralities = columns("overlap_modes_chirality_")
    if not np.all(np.isfinite(chiralities)):
        sys.exit("a measurement has failed")
    if np.any(chiralities[:, -1] != 0):
        sys.exit(f"a configuration has {EIGENVALUES} zero modes or more")
    values = columns("overlap_modes_real_") + 1j * columns("overlap_modes_imaginary_")
    lowest = [abs(row / (1 - row / 2))[row.imag > 0] for row in values]
    index = -chiralities.sum(axis=1) + 0
    energies = columns("scale_energy_")
    times = np.linspace(0, float(rows[0]["scale_time"]), energies.shape[1])
    eigenvalues = [row[:4] if abs(q) <= 2 else [math.nan] * 4 for row, q in zip(lowest, index)]
    flow = [np.interp(FLOW_TIMES, times, times ** 2 * row) for row in energies]
    return Sample(index, columns("flow_charge")[:, 0], np.array(eigenvalues), np.array(flow))


def chain_table(program: str, directory: Path, seed: int) -> np.ndarray:
    """The columns of a Sample, side by side."""
    path = directory / f"chain_{seed}.csv"
    if not path.exists():
        names = ["index", "flow_charge", *(f"eigenvalue_{k + 1}" for k in range(4)), *(f"t2E_{t}" for t in FLOW_TIMES)]
        sample = sample_of(run_chain(program, directory / f"run_{seed}", seed))
        np.savetxt(path, np.column_stack(sample), "%.5g", ",", header=",".join(names), comments="")
    return np.loadtxt(path, delimiter=",", skiprows=1)


def jackknife(sample: Sample, estimate: Callable[[Sample], float]) -> tuple[float, float]:
    blocks = np.arange(len(sample.index)) // BLOCK
    values = [estimate(Sample(*(rows[blocks != block] for rows in sample))) for block in set(blocks)]
    return estimate(sample), float(np.std(values)) * math.sqrt(len(values) - 1)


def t0(sample: Sample) -> float:
    return float(np.interp(0.3, sample.flow.mean(axis=0), FLOW_TIMES, left=math.nan, right=math.nan))


def susceptibility(sample: Sample) -> float:
    return t0(sample) ** 2 * float(np.mean(sample.index ** 2)) / EXTENT ** 4


def random_matrix_means(index: int) -> np.ndarray:
    """The four lowest singular values of complex Gaussian n x (n + index) matrices, in units that suit all indices."""
    size, count = 30, 40000
    generator = np.random.default_rng(index)
    total = np.zeros(4)
    for _ in range(count):
        matrix = generator.normal(size=(size, 2 * (size + index))).view(complex)
        total += np.linalg.svd(matrix, compute_uv=False)[:-5:-1]
    return total / count * math.sqrt(size + index / 2)


def eigenvalue_ratios(sample: Sample) -> list[tuple[str, float, float, float]]:
    """A name, the ratio with its error, and the prediction."""
    def mean(part: Sample, index: int, k: int) -> float:
        return float(part.eigenvalues[abs(part.index) == index, k].mean())

    predicted = [random_matrix_means(index) for index in range(3)]
    pairs = [((index, k), (index, 0)) for index in range(3) for k in (1, 2, 3)] + [((1, 0), (0, 0)), ((2, 0), (0, 0))]
    return [(f"{top[1] + 1}, {top[0]} / {bottom[1] + 1}, {bottom[0]}",
             *jackknife(sample, lambda part: mean(part, *top) / mean(part, *bottom)),
             predicted[top[0]][top[1]] / predicted[bottom[0]][bottom[1]]) for top, bottom in pairs]


def draw(sample: Sample, ratios: list[tuple[str, float, float, float]], picture: str) -> None:
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), width_ratios=(2, 3), constrained_layout=True)
    indices = np.arange(-8, 9)
    counts = np.array([np.sum(sample.index == index) for index in indices])
    variance = PUBLISHED_SUSCEPTIBILITY[0] * EXTENT ** 4 / t0(sample) ** 2
    gaussian = np.exp(-indices ** 2 / (2 * variance))
    left.stairs(len(sample.index) * gaussian / gaussian.sum(), np.arange(-8.5, 9), color="k",
                label="a Gaussian of the published width")
    left.errorbar(indices, counts, np.sqrt(counts), fmt="o", capsize=3, label="gwhmc")
    left.set(xlabel="index", ylabel="configurations", xticks=indices[::2], ylim=(0, 1.6 * counts.max()))
    names, means, errors, predictions = zip(*ratios)
    right.plot(names, predictions, "k_", markersize=22, label="chiral random matrices")
    right.errorbar(names, means, errors, fmt="o", capsize=3, label="gwhmc")
    right.set(xlabel="eigenvalue, |index|, of the numerator / of the denominator", ylabel="ratio of mean eigenvalues")
    right.tick_params(axis="x", rotation=45, labelsize="small")
    for axis in (left, right):
        axis.legend(fontsize="small", loc="upper right")
    figure.savefig(picture, dpi=100)


def main(program: str, directory: str, picture: str) -> int:
    with ThreadPoolExecutor(2) as pool:
        table = np.vstack(list(pool.map(lambda seed: chain_table(program, Path(directory), seed), SEEDS)))
    sample = Sample(table[:, 0], table[:, 1], table[:, 2:6], table[:, 6:])
    squares = sample.index.reshape(len(SEEDS), -1) ** 2
    print(f"Correlation of consecutive index^2: {np.corrcoef(squares[:, 1:].flat, squares[:, :-1].flat)[0, 1]:.2f}")
    print(f"Correlation of index and flowed charge: {np.corrcoef(sample.index, sample.flowed_charge)[0, 1]:.2f}")
    print("Configurations at |index| 0, 1, 2:", *(np.sum(abs(sample.index) == index) for index in range(3)))
    print("Mean index = {:.2f} ± {:.2f}".format(*jackknife(sample, lambda part: float(part.index.mean()))))
    print("t0 = {:.4f} ± {:.4f}".format(*jackknife(sample, t0)))
    print("10^4 t0^2 chi = {:.2f} ± {:.2f}; published {:.2f} ± {:.2f}".format(
        *(1e4 * value for value in (*jackknife(sample, susceptibility), *PUBLISHED_SUSCEPTIBILITY))))
    ratios = eigenvalue_ratios(sample)
    print("| Eigenvalue, index | gwhmc | Random matrices | Pull |\n|---|---|---|---|")
    for name, mean, error, prediction in ratios:
        print(f"| {name} | {mean:.2f} ± {error:.2f} | {prediction:.2f} | {(mean - prediction) / error:+.1f} |")
    draw(sample, ratios, picture)
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) == 4 else __doc__)
