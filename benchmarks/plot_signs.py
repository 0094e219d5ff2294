#!/usr/bin/env python3
"""Plots the output of compare_signs: plot_signs.py TABLE.csv PICTURE.png"""
import csv
import sys

import matplotlib.pyplot as plt

COLUMNS = {
    "sign_seconds": "sign function, seconds",
    "force_seconds": "derivative, seconds",
    "force_fields": "derivative, fields held",
}


def main(table: str, picture: str) -> None:
    with open(table, newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    conditions = sorted({row["condition"] for row in rows}, key=float)
    fixed = {"condition": conditions[len(conditions) // 2], "tolerance": "1e-10"}
    figure, axes = plt.subplots(2, len(COLUMNS), figsize=(10, 5.6), layout="constrained")
    for line, (varied, held) in zip(axes, (("tolerance", "condition"), ("condition", "tolerance"))):
        for panel, (column, title) in zip(line, COLUMNS.items()):
            for policy, style in zip(dict.fromkeys(row["policy"] for row in rows), ("o-", "s-", "^--", "d:")):
                chosen = [row for row in rows if row["policy"] == policy and row[held] == fixed[held]]
                panel.loglog([float(row[varied]) for row in chosen], [float(row[column]) for row in chosen], style,
                             label=policy)
            panel.set(title=title, xlabel=f"{varied}, at {held} {fixed[held]}")
    axes[0][0].legend()
    figure.savefig(picture, dpi=80)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(sys.argv[1], sys.argv[2])
