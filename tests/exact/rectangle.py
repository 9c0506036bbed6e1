"""Exact values on one open rectangle of spins, each summed over its sites or bonds."""

from functools import cached_property, reduce

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.linalg import eigh
from scipy.special import logsumexp, softmax

from tests.exact.spins import PAULI

# A bond column counts half, as the infinite lattice has two bonds a site.
COLUMNS = ("x", "xx", "y", "yy", "z", "zz", "z_stag", "energy")

_SPINS_AT_ONCE = 4  # turned by one matrix product


class Rectangle:
    """Sites are numbered row by row, and site 0 is the highest bit of a basis state."""

    def __init__(self, height, width):
        self.size = height * width
        grid = np.arange(self.size).reshape(height, width)
        self.bonds = [
            *zip(grid[:, :-1].flat, grid[:, 1:].flat, strict=True),
            *zip(grid[:-1].flat, grid[1:].flat, strict=True),
        ]
        self.sublattices = (-1) ** np.indices((height, width)).sum(axis=0).ravel()

    def quench(self, terms, initial, times):
        """The COLUMNS at `times`. A staggered state is averaged over its two placements."""
        fixed = self._operator({name: c for name, c in terms.items() if not callable(c)})
        driven = [(c, self._operator({name: 1.0})) for name, c in terms.items() if callable(c)]
        fixed = fixed.astype(complex)

        def hamiltonian(time, state):
            return sum((c(time) * (matrix @ state) for c, matrix in driven), fixed @ state)

        def history(sublattices):
            start = reduce(np.kron, [initial.spinor(sign) for sign in sublattices])
            states = _evolve(hamiltonian, start, times)
            return [
                [*self._spin_sums(state, sublattices), np.vdot(state, hamiltonian(t, state)).real]
                for t, state in zip(times, states, strict=True)
            ]

        placements = (1, -1) if initial.staggered else (1,)
        totals = np.mean([history(sign * self.sublattices) for sign in placements], axis=0)
        if not initial.staggered:
            totals[:, COLUMNS.index("z_stag")] = 0  # the two placements cancel
        return totals

    def thermal(self, terms, betas):
        """The COLUMNS, and then ln Z, at `betas`."""
        energies, eigenstates = eigh(self._operator(terms).toarray(), driver="evd")
        no_order = np.zeros(self.size)
        sums = [self._spin_sums(state, no_order) for state in eigenstates.T]
        exponents = -np.outer(betas, energies)
        averages = softmax(exponents, axis=1) @ np.column_stack([sums, energies])
        return np.column_stack([averages, logsumexp(exponents, axis=1)])

    def _operator(self, terms):
        """Σ coefficient × Pauli string; a bond's first letter acts on its left or upper site."""
        total = sparse.csr_array((2**self.size, 2**self.size))
        for name, coefficient in terms.items():
            places = self.bonds if len(name) == 2 else [(site,) for site in range(self.size)]
            for sites in places:
                total += coefficient * reduce(sparse.csr_array.dot, map(self._pauli, name, sites))
        return total if total.data.imag.any() else total.real

    def _pauli(self, letter, site):
        before, after = sparse.eye_array(2**site), sparse.eye_array(2 ** (self.size - site - 1))
        return sparse.kron(sparse.kron(before, PAULI[letter], "coo"), after, "csr")

    def _spin_sums(self, state, sublattices):
        """All COLUMNS but the energy, from the odds of each outcome along x, y and z."""
        spins, diagonals = self._outcomes
        odds = [abs(self._in_eigenbasis(state, letter)) ** 2 for letter in "XY"] + [abs(state) ** 2]
        staggered = sublattices.astype(np.int8) @ spins if sublattices.any() else 0
        return [*(np.array(odds) @ diagonals.T).flat, np.sum(odds[-1] * staggered)]

    @cached_property
    def _outcomes(self):
        """For each basis state: the value ±1 of each spin, and their site and bond sums."""
        bits = np.indices((2,) * self.size, dtype=np.int8).reshape(self.size, -1)
        spins = 1 - 2 * bits
        pairs = sum((spins[i] * spins[j] for i, j in self.bonds), np.zeros(2**self.size))
        return spins, np.array([spins.sum(axis=0), pairs / 2])

    def _in_eigenbasis(self, state, letter):
        """The amplitudes in the basis in which `letter` is diag(+1, -1) on every site."""
        for first in range(0, self.size, _SPINS_AT_ONCE):
            turn = _TURNS[letter][min(_SPINS_AT_ONCE, self.size - first)]
            state = state.reshape(len(turn), -1).T @ turn  # the turned spins become the lowest bits
        return state.ravel()


def _turns(letter):
    """By number of spins, the matrix whose columns are the bras of the eigenstates."""
    bras = np.linalg.eigh(PAULI[letter]).eigenvectors[:, ::-1].conj()
    return {count: reduce(np.kron, [bras] * count) for count in range(1, _SPINS_AT_ONCE + 1)}


_TURNS = {letter: _turns(letter) for letter in "XY"}


def _evolve(hamiltonian, start, times):
    """The states at `times`, up to a phase: without the initial energy, steps can be longer."""
    offset = np.vdot(start, hamiltonian(0.0, start)).real
    solution = solve_ivp(
        lambda time, state: -1j * (hamiltonian(time, state) - offset * state),
        (0, times[-1]),
        start,
        "DOP853",
        t_eval=times,
        rtol=1e-10,
        atol=1e-10 / np.sqrt(len(start)),
    )
    return map(np.ascontiguousarray, solution.y.T)
