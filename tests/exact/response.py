"""The correlation in time of an equilibrium, from the linked-cluster expansion of clusters.py."""

from functools import reduce
from operator import mul

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh, expm_multiply
from scipy.special import softmax

from tests.exact.clusters import partial_sums
from tests.exact.rectangle import Rectangle
from tests.exact.spins import PAULI
from tests.exact.tables import Table
from tests.exact.terms import named_terms


def cluster_correlation(terms, letter, momentum, times, beta=None, order=6):
    """Σ_r cos(q·r) Re ⟨O_r(t) O₀⟩, connected, with q in units of π. No `beta` is the ground state.

    The uncertainty is the largest change so far by the last order, or a fifth of the one before.
    """
    totals = _Totals(named_terms(terms, PAULI), PAULI[letter], momentum, np.array(times), beta)
    values = partial_sums(totals, order, 3)["correlation"]
    before, last = abs(np.diff(values, axis=0))
    doubts = np.maximum.accumulate(np.maximum(last, before / 5))
    return Table("t", {"t": np.array(times), "correlation": values[-1], "correlation_err": doubts})


class _Totals:
    def __init__(self, terms, operator, momentum, times, beta):
        self._terms, self._operator, self._momentum = terms, operator, momentum
        self._times, self._beta = times, beta

    def of_order(self, order):
        """The terms must treat rows and columns alike: a rectangle stands for its transpose too."""
        total = 0 * self._times
        for short in range(1, order // 2 + 1):
            rectangle = Rectangle(short, order - short, "A", (0, 0))
            momenta = [self._momentum, self._momentum[::-1]][: 1 + (2 * short < order)]
            total = total + self._total(rectangle, np.array(momenta))
        return {"correlation": total}

    def _total(self, rectangle, momenta):
        size = len(rectangle.points)
        parts = (c * _on(size, f, sites) for c, f, sites in rectangle.place(self._terms))
        hamiltonian = _real_if_possible(sum(parts, start=sparse.csr_array((2**size, 2**size))))
        angles = np.pi * momenta @ np.transpose(rectangle.points)
        sites = [_on(size, [self._operator], [site]) for site in range(size)]
        heights = (row for row in (*np.cos(angles), *np.sin(angles)) if abs(row).max() > 1e-9)
        waves = [_real_if_possible(sum(map(mul, row, sites))) for row in heights]
        solve = self._from_all_levels if self._beta is not None or size < 6 else self._from_lowest
        return sum(solve(hamiltonian, waves))

    def _from_all_levels(self, hamiltonian, waves):
        energies, vectors = np.linalg.eigh(hamiltonian.toarray())
        weights = softmax(-(1e6 if self._beta is None else self._beta) * energies)
        turns = np.exp(1j * np.outer(energies, self._times))
        for wave in waves:
            matrix = vectors.conj().T @ (wave @ vectors)
            whole = (turns.conj() * ((abs(matrix) ** 2 * weights) @ turns)).sum(axis=0).real
            yield whole - abs(weights @ matrix.diagonal()) ** 2

    def _from_lowest(self, hamiltonian, waves):
        guess = np.cos(np.arange(hamiltonian.shape[0]))
        (energy,), state = eigsh(hamiltonian, 1, which="SA", v0=guess)
        moved = kicked = np.hstack([wave @ state for wave in waves])
        found = []
        for step, time in zip(np.diff(self._times, prepend=0), self._times, strict=True):
            moved = expm_multiply(-1j * step * hamiltonian, moved)
            found.append((np.exp(1j * energy * time) * np.vdot(kicked, moved)).real)
        yield np.array(found) - np.linalg.norm(state.conj().T @ kicked) ** 2


def _real_if_possible(matrix):
    """A wave of Y is taken times −i, which no correlation sees."""
    if abs(matrix.imag).sum() and abs(matrix.real).sum():
        return matrix
    return matrix.real + matrix.imag


def _on(size, factors, sites):
    placed = dict(zip(sites, factors, strict=True))
    each = (placed.get(site, np.eye(2)) for site in range(size))
    return reduce(lambda a, b: sparse.kron(a, b, "csr"), each, sparse.eye_array(1))
