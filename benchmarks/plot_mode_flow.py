#!/usr/bin/env python3
"""Plots the output of mode_flow: plot_mode_flow.py TABLE.txt PICTURE.png"""
import sys

import matplotlib.pyplot as plt


def main(table: str, picture: str) -> None:
    with open(table, encoding="utf-8") as file:
        rows = [[float(word) for word in line.split()] for line in file]
    figure, axes = plt.subplots(figsize=(7, 3.4), layout="constrained")
    axes.axhline(0, color="black", linewidth=0.8)
    for number, values in enumerate(rows):
        colours = ["tab:blue" if value > 0 else "tab:red" for value in values]
        axes.scatter([number / (len(rows) - 1)] * len(values), values, s=3, c=colours)
    axes.set(xlabel="molecular-dynamics time", ylabel="eigenvalues of the kernel h", xlim=(0, 1), ylim=(-0.4, 0.4))
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(sys.argv[1], sys.argv[2])
