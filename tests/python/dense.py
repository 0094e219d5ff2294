"""The kernel and the overlap operator once more, as dense matrices. Only the definitions are shared with gwhmc."""
import math

import numpy as np

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def gamma_matrices(dimensions):
    """Those of the directions, and then g5, in the basis that the manual states."""
    corners = np.array([[[1]], [[-1j]]]) if dimensions == 2 else np.array([*(-1j * PAULI), np.eye(2)])
    return [np.block([[0 * a, a], [a.conj().T, 0 * a]]) for a in corners], np.kron(PAULI[2], np.eye(dimensions // 2))


def kernel(links, s, antiperiodic=True):
    *box, dimensions, colours, _ = links.shape
    gammas, gamma5 = gamma_matrices(dimensions)
    volume, inner = math.prod(box), dimensions * colours
    numbers = np.arange(volume).reshape(box)
    wilson = np.zeros((volume, inner, volume, inner), complex)
    for site in np.ndindex(*box):
        for mu, gamma in enumerate(gammas):
            axis = dimensions - 1 - mu
            here, ahead = numbers[site], np.roll(numbers, -1, axis)[site]
            link = links[site][mu] * (-1 if antiperiodic and axis == 0 and site[0] == box[0] - 1 else 1)
            wilson[here, :, ahead] -= np.kron(np.eye(dimensions) - gamma, link) / 2
            wilson[ahead, :, here] -= np.kron(np.eye(dimensions) + gamma, link.conj().T) / 2
    size = volume * inner
    return chirality(links)[:, None] * ((1 + s - dimensions) * np.eye(size) - wilson.reshape(size, size))


def chirality(links):
    """The diagonal of g5 on a flattened quark field."""
    *box, dimensions, colours, _ = links.shape
    return np.tile(np.repeat([1.0, -1.0], dimensions * colours // 2), math.prod(box))


def sign(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sign(values)) @ vectors.conj().T


def overlap(links, s):
    sign_of_kernel = sign(kernel(links, s))
    return np.eye(len(sign_of_kernel)) - chirality(links)[:, None] * sign_of_kernel


def flux_links(time, space, flux):
    """U(1) links with the same field strength on every plaquette, and this many quanta in all."""
    t, x = np.indices((time, space))
    angles = np.stack([-t / time / space, np.where(t == time - 1, x / space, 0)], axis=-1)
    return np.exp(2j * np.pi * flux * angles)[..., None, None]
