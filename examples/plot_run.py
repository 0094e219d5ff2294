#!/usr/bin/env python3
"""Plots the history of a gwhmc run and, if it was measured, the pion correlator. Needs matplotlib.

    plot_run.py DIRECTORY [--output run.png] [--columns plaquette,dH] [--pion measurements.jsonl]
"""
import argparse
import csv
import json
import math
import statistics
import sys
from pathlib import Path

import matplotlib.pyplot as plt

DEFAULT_COLUMNS = ["plaquette", "dH", "index", "condensate"]


def read_history(path: Path) -> dict[str, list[float]]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        reader = csv.DictReader(file)
        rows = [row for row in reader if None not in row.values()]
    if not rows or "trajectory" not in rows[0]:
        raise ValueError(f"{path} holds no trajectories")
    return {name: [float(row[name] or "nan") for row in rows] for name in rows[0]}


def correlators_in_history(history: dict[str, list[float]]) -> list[list[float]]:
    """One correlator for each measured trajectory after the warm-up."""
    slices = [values for name, values in history.items() if name.startswith("pion_")]
    warmup = history.get("warmup", [0.0] * len(history["trajectory"]))
    return [list(row) for row, warm in zip(zip(*slices), warmup) if warm != 1 and not math.isnan(row[0])]


def correlators_in_measurements(path: Path) -> list[list[float]]:
    records = [json.loads(line) for line in path.read_text(encoding="utf-8-sig").splitlines() if line.strip()]
    if not records or any("pion" not in record for record in records):
        raise ValueError(f"{path} is not output of `gwhmc measure` with the pion correlator")
    return [record["pion"] for record in records]


def plot(history: dict[str, list[float]], columns: list[str], correlators: list[list[float]], output: Path) -> None:
    panels = len(columns) + bool(correlators)
    figure, axes = plt.subplots(panels, squeeze=False, figsize=(8, 2.2 * panels), constrained_layout=True)
    for name, axis in zip(columns, axes[:, 0]):
        points = [(x, y) for x, y in zip(history["trajectory"], history[name]) if math.isfinite(y)]
        axis.plot(*zip(*points), linewidth=0.8, drawstyle="steps-post" if name == "index" else "default")
        axis.set(xlabel="trajectory", ylabel=name)
    if correlators:
        slices = list(zip(*correlators))
        count = len(correlators)
        errors = [statistics.stdev(values) / math.sqrt(count) for values in slices] if count > 1 else None
        axis = axes[-1, 0]
        axis.errorbar(range(len(slices)), [statistics.fmean(values) for values in slices], errors, fmt="o-")
        axis.set(xlabel="t", ylabel="pion C(t)", yscale="log")
        axis.set_title(f"{count} configurations; errors ignore autocorrelation", fontsize="small")
    figure.savefig(output, dpi=130)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("directory", type=Path)
    parser.add_argument("--output", type=Path, help="the picture to write (default: DIRECTORY/history.png)")
    parser.add_argument("--columns", help="columns of history.csv, between commas")
    parser.add_argument("--pion", type=Path, help="output of `gwhmc measure` to take the correlator from")
    arguments = parser.parse_args()
    output = arguments.output or arguments.directory / "history.png"
    try:
        history = read_history(arguments.directory / "history.csv")
        columns = arguments.columns.split(",") if arguments.columns else [c for c in DEFAULT_COLUMNS if c in history]
        for name in columns:
            if name not in history:
                raise ValueError(f"no column {name}; the history has {', '.join(history)}")
        correlators = correlators_in_measurements(arguments.pion) if arguments.pion else correlators_in_history(history)
        plot(history, columns, correlators, output)
    except (OSError, ValueError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(output)
    return 0


if __name__ == "__main__":
    sys.exit(main())
