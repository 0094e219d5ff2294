#!/usr/bin/env python3
"""Reference values for the U(1) ensembles of ensembles.py, with no Markov chain and no part of gwhmc. Needs NumPy.

    tests/exact_schwinger.py [BATCHES [nhyp]]

Independent quenched fields are weighted with dense overlap determinants. A batch of 200 takes a third of a second.
With `nhyp` the kernel has nHYP links and a clover term. A twist changes no average, as the Polyakov loops are uniform.
"""
import sys

import numpy as np

EXTENT = 6
SITES = EXTENT ** 2
BETA = 2.0
BATCH = 200
ALPHA = 0.6
CLOVER = 1.0
SEAS = {"two_0.4": [0.4, 0.4], "two_0.1": [0.1, 0.1], "two_0.02": [0.02, 0.02], "one_0.1": [0.1], "one_0.02": [0.02],
        "one_plus_one": [0.05, 0.2], "two_plus_one": [0.1, 0.1, 0.3]}


def draw_plaquettes(rng):
    """All angles but the last are independent, and the last makes their sum 0."""
    kept = []
    while sum(map(len, kept)) < BATCH:
        angles = rng.vonmises(0, BETA, (4 * BATCH, SITES))
        angles[:, -1] = -angles[:, :-1].sum(1)
        kept.append(angles[rng.random(4 * BATCH) < np.exp(BETA * (np.cos(angles[:, -1]) - 1))])
    return np.concatenate(kept)[:BATCH].reshape(BATCH, EXTENT, EXTENT)


def links_with(plaquettes, rng):
    """The links' angles by [field, x, t]. Their Polyakov loops are uniform, so the quarks' boundary does not matter."""
    along_x, along_t = np.zeros((2, *plaquettes.shape))
    along_t[:, 1:] = np.cumsum(plaquettes[:, :-1], axis=1)
    along_x[:, -1, 1:] = -np.cumsum(plaquettes.sum(axis=1)[:, :-1], axis=1)
    along_x[:, -1, :] += rng.uniform(0, 2 * np.pi, (BATCH, 1))
    along_t[:, :, -1] += rng.uniform(0, 2 * np.pi, (BATCH, 1))
    return along_x, along_t


def plaquettes_of(links):
    along_x, along_t = links
    return along_x + np.roll(along_t, -1, 1) - np.roll(along_x, -1, 2) - along_t


def nhyp(links):
    """A staple is its link times a plaquette or the plaquette's inverse."""
    loops = np.exp(1j * plaquettes_of(links))
    staples = loops.conj() + np.roll(loops, 1, 2), loops + np.roll(loops, 1, 1).conj()
    return [angles + np.angle(1 - ALPHA + ALPHA * both / 2) for angles, both in zip(links, staples)]


def clover_term(links):
    """What -g5 c_SW C adds to the diagonal of h, for either spin: g_x g_t = i g5, and F = i sum sin / 4."""
    sines = np.sin(plaquettes_of(links))
    sines = sines + np.roll(sines, 1, 1)
    return -CLOVER / 8 * (sines + np.roll(sines, 1, 2)).reshape(BATCH, SITES)


def kernel(links, has_clover):
    numbers = np.arange(SITES).reshape(EXTENT, EXTENT)
    matrix = -np.eye(2 * SITES)
    for mu, gamma in enumerate(np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]]])):
        hop = np.zeros((BATCH, SITES, SITES), complex)
        hop[:, numbers.ravel(), np.roll(numbers, -1, mu).ravel()] = np.exp(1j * links[mu]).reshape(BATCH, SITES)
        forward = np.kron((np.eye(2) - gamma)[None], hop)
        backward = np.kron((np.eye(2) + gamma)[None], hop.conj().transpose(0, 2, 1))
        matrix = matrix + (forward + backward) / 2
    matrix[:, SITES:] *= -1
    return matrix + np.tile(clover_term(links), 2)[:, None, :] * np.eye(2 * SITES) if has_clover else matrix


def draw_batch(rng, is_smeared):
    """The plaquettes, the indices, and the eigenvalues of D on the positive chirality."""
    plaquettes = draw_plaquettes(rng)
    links = links_with(plaquettes, rng)
    values, vectors = np.linalg.eigh(kernel(nhyp(links) if is_smeared else links, is_smeared))
    signs = np.sign(values)
    upper = vectors[:, :SITES]
    block = 1 - np.linalg.eigvalsh((upper * signs[:, None, :]) @ upper.conj().transpose(0, 2, 1))
    return np.cos(plaquettes).mean((1, 2)), -signs.sum(1) / 2, block


def quenched_plaquette():
    angles = np.linspace(-np.pi, np.pi, 1000, endpoint=False)
    characters = np.exp(BETA * np.cos(angles)) * np.cos(np.arange(-4, 5)[:, None] * angles)
    bessel, derivative = characters.mean(1), (characters * np.cos(angles)).mean(1)
    return (bessel ** (SITES - 1) * derivative).sum() / (bessel ** SITES).sum()


def main(batches="974", smearing=""):
    rng = np.random.default_rng(20261219)
    draws = (draw_batch(rng, smearing == "nhyp") for _ in range(int(batches)))
    plaquette, index, block = map(np.concatenate, zip(*draws))
    # Its mean is known to be 0, so what is correlated with it can be taken out of the noise.
    control = plaquette - quenched_plaquette()
    for name, masses in SEAS.items():
        logarithm = sum(np.log(2 * block * (1 + m) + m * m).sum(1) + index * np.log(m / (2 + m)) for m in masses)
        weight = np.exp(logarithm - logarithm.max())
        weight /= weight.mean()
        cells = []
        for label, observable in [("plaquette", plaquette), ("index_squared", index ** 2)]:
            mean = (weight * observable).mean()
            deviation = weight * (observable - mean)
            deviation -= np.cov(deviation, control)[0, 1] / control.var() * control
            cells.append(f"{label} {mean + deviation.mean():.6f} ± {deviation.std() / len(index) ** 0.5:.6f}")
        print(f"{name}: {', '.join(cells)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
