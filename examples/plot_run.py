#!/usr/bin/env python3
"""Plots the history of a gwhmc run and, if it was measured, the pion correlator; or effective masses. Needs matplotlib.

    plot_run.py DIRECTORY [--output run.png] [--columns plaquette,dH] [--pion FILE] [--charge FILE]
    plot_run.py REPORT.json [--output masses.png] [--columns pion,mesons_vector_0]

REPORT.json holds the output of `gwhmc report --json`, and each FILE that of `gwhmc measure`. The index is drawn with
the flowed charge, if that was measured.
"""
from __future__ import annotations

import argparse
import csv
import json
import math
import statistics
import sys
from pathlib import Path
from typing import Any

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


def read_measurements(path: Path, *names: str) -> list[tuple[Any, ...]]:
    """The values of these names, for each line."""
    records = [json.loads(line) for line in path.read_text(encoding="utf-8-sig").splitlines() if line.strip()]
    for name in names:
        if not records or any(name not in record for record in records):
            raise ValueError(f"{path} is not output of `gwhmc measure` with {name} in each line")
    if any(record.get("settings") != records[0].get("settings") for record in records):
        raise ValueError(f"the lines of {path} were measured with different settings")
    return [tuple(record[name] for name in names) for record in records]


def flowed_charges(history: dict[str, list[float]], measurements: Path | None) -> list[tuple[float, ...]]:
    """Each with its trajectory."""
    if measurements:
        return read_measurements(measurements, "trajectory", "flow_charge")
    return list(zip(history["trajectory"], history.get("flow_charge", [])))


def plot(history: dict[str, list[float]], columns: list[str], correlators: list[list[float]],
         charges: list[tuple[float, ...]], output: Path) -> None:
    panels = len(columns) + bool(correlators)
    figure, axes = plt.subplots(panels, squeeze=False, figsize=(8, 2.2 * panels), constrained_layout=True)
    for name, axis in zip(columns, axes[:, 0]):
        points = [(x, y) for x, y in zip(history["trajectory"], history[name]) if math.isfinite(y)]
        axis.plot(*zip(*points), linewidth=0.8, label=name, drawstyle="steps-post" if name == "index" else "default")
        if name == "index" and charges:
            axis.plot(*zip(*charges), ".", label="flowed charge")
            axis.legend(fontsize="small")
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


def plot_masses(report: Path, names: list[str], output: Path) -> None:
    """By default the pion and the pseudoscalar mesons."""
    content = json.loads(report.read_text(encoding="utf-8-sig"))
    masses = content.get("effective_masses") if isinstance(content, dict) else None
    if not masses:
        raise ValueError(f"{report} is not output of `gwhmc report --json` with a correlator")
    figure, axis = plt.subplots(figsize=(6, 4), constrained_layout=True)
    for name in names or [name for name in masses if name == "pion" or "pseudoscalar" in name]:
        if name not in masses:
            raise ValueError(f"no correlator {name}; the report has {', '.join(masses)}")
        means, errors = ([math.nan if x is None else x for x in masses[name][part]] for part in ("mean", "error"))
        axis.errorbar([t + 0.5 for t in range(len(means))], means, errors, fmt="o", capsize=3, label=name)
    axis.set(xlabel="t", ylabel="effective mass")
    axis.legend()
    figure.savefig(output, dpi=130)


def plot_directory(directory: Path, names: list[str], pion: Path | None, charge: Path | None, output: Path) -> None:
    history = read_history(directory / "history.csv")
    columns = names or [name for name in DEFAULT_COLUMNS if name in history]
    for name in columns:
        if name not in history:
            raise ValueError(f"no column {name}; the history has {', '.join(history)}")
    correlators = [row for row, in read_measurements(pion, "pion")] if pion else correlators_in_history(history)
    plot(history, columns, correlators, flowed_charges(history, charge), output)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("directory", type=Path)
    parser.add_argument("--output", type=Path, help="the picture (default: DIRECTORY/history.png or REPORT.png)")
    parser.add_argument("--columns", help="columns of history.csv, or correlators, between commas")
    parser.add_argument("--pion", type=Path, help="output of `gwhmc measure` to take the correlator from")
    parser.add_argument("--charge", type=Path, help="output of `gwhmc measure` to take the flowed charge from")
    arguments = parser.parse_args()
    source = arguments.directory
    names = arguments.columns.split(",") if arguments.columns else []
    output = arguments.output or (source.with_suffix(".png") if source.is_file() else source / "history.png")
    try:
        if source.is_file():
            plot_masses(source, names, output)
        else:
            plot_directory(source, names, arguments.pion, arguments.charge, output)
    except (OSError, ValueError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(output)
    return 0


if __name__ == "__main__":
    sys.exit(main())
