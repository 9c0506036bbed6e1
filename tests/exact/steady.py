"""The steady state of a torus of spins 1/2 with Ising bonds, fields and jumps, by split steps.

The site (x, y) has the number x + 3y, modulo the size. The density matrix has one leg for the ket
and the bra of each site, so that the bonds are a phase, and all else acts on single legs.
"""

from functools import reduce

import numpy as np
from scipy.linalg import expm

from tests.exact.dissipation import generator_of_a_spin
from tests.exact.spins import PAULI


def torus_at_rest(size, coupling, fields, rates, step, end):
    """The spin columns at the time `end`, for H = coupling Σ ZZ − Σ field × component."""
    spins = 1 - 2 * np.indices((2,) * size)
    energies = coupling * sum((spins * np.roll(spins, shift, 0)).sum(0) for shift in (1, 3))
    phases = np.exp(-1j * step * np.subtract.outer(energies, energies))
    phases = phases.transpose(np.arange(2 * size).reshape(2, -1).T.ravel()).ravel()
    half = expm(step / 2 * generator_of_a_spin(fields, rates))

    def on_all_sites(matrix, density):
        for _ in range(size // 2):  # two legs at a time, which then move to the end
            density = density.reshape(16, -1).T @ np.kron(matrix, matrix).T
        return density.ravel()

    density = reduce(np.kron, [half[:, -1]] * size)  # all spins start down
    for _ in range(round(end / step) - 1):
        density = on_all_sites(half @ half, phases * density)
    pair = on_all_sites(half, phases * density)
    for _ in range(size - 2):
        pair = pair.reshape(-1, 4) @ np.eye(2).ravel()
    rows = {axis.lower(): PAULI[axis].T.ravel() for axis in "XYZ"}
    columns = {axis: np.kron(row, np.eye(2).ravel()) for axis, row in rows.items()}
    columns |= {2 * axis: np.kron(row, row) for axis, row in rows.items()}
    return {name: float((row @ pair).real) for name, row in columns.items()}
