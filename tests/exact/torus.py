"""Exact evolution of a small torus, for any spin and for terms on some sites or bonds.

The site (x, y) has the number x + `width`·y, modulo `size`, so the even sites are A.
"""

import re
from functools import reduce

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import expm_multiply

from tests.exact.spins import components, value_at
from tests.exact.tables import Table

BONDS = {"square": "1234", "honeycomb": "123", "chain": "12"}


class Torus:
    def __init__(self, size, width, lattice="square", spin=0.5):
        self.size, self.spin, self.matrices = size, spin, components(spin)
        a = np.arange(0, size, 2)
        ends = {"1": (a, a + 1), "2": (a - 1, a), "3": (a, a + width), "4": (a - width, a)}
        self.bonds = {name: np.transpose(ends[name]) % size for name in BONDS[lattice]}

    def operator(self, name):
        """The sum of a term over its places; a bond's first letter acts left or above."""
        letters, _, where = name.partition("@")
        factors = [
            np.linalg.matrix_power(self.matrices[letter], int(power or 1))
            for letter, power in re.findall(r"([XYZ])(?:\^(\d))?", letters)
        ]
        if len(factors) == 1:
            places = [[n] for n in range(self.size) if where in ("", "AB"[n % 2])]
        else:
            names = {"": self.bonds, "row": "12", "column": "34"}.get(where, where)
            places = [bond for name in names for bond in self.bonds[name]]
        return sum(reduce(sparse.csr_array.dot, map(self._on, factors, sites)) for sites in places)

    def quench(self, terms, initial, times):
        operators = {name: self.operator(name) for name in terms}

        def hamiltonian(time, state):
            return sum(value_at(c, time) * (operators[name] @ state) for name, c in terms.items())

        start = self._product(initial)
        options = {"t_eval": times, "rtol": 1e-8, "atol": 1e-10}
        path = solve_ivp(lambda *at: -1j * hamiltonian(*at), (0, times[-1]), start, **options).y

        def mean(name, count):
            return np.sum(path.conj() * (self.operator(name) @ path), axis=0).real / count

        energy = [np.vdot(s, hamiltonian(t, s)).real for t, s in zip(times, path.T, strict=True)]
        columns = {"t": np.array(times), "energy": np.array(energy) / self.size}
        columns["z_stag"] = mean("Z@A", self.size) - mean("Z@B", self.size)
        for letter in "xyz":
            columns[letter] = mean(letter.upper(), self.size)
            columns[2 * letter] = mean(2 * letter.upper(), len(self.bonds) * self.size / 2)
            columns[f"{letter}2"] = mean(f"{letter.upper()}^2", self.size)
        return Table("t", columns)

    def along_a_row(self, terms, initial, time, letter, distances):
        """⟨P₀P_r⟩ after a quench with constant terms."""
        hamiltonian = sum(coupling * self.operator(name) for name, coupling in terms.items())
        state = expm_multiply(-1j * time * hamiltonian, self._product(initial))
        first, *others = (self._on(self.matrices[letter], r) @ state for r in (0, *distances))
        return np.array([np.vdot(first, other).real for other in others])

    def after_decay(self, terms, rate, time):
        """x, y and z of spins 1/2 that start down, and decay at this rate."""
        lowering = (self.matrices["X"] - 1j * self.matrices["Y"]) / 2
        jumps = [self._on(lowering, site) for site in range(self.size)]
        drift = -1j * sum(coupling * self.operator(name) for name, coupling in terms.items())
        drift -= rate / 2 * sum(jump.conj().T @ jump for jump in jumps)

        def slope(_, flat):
            density = flat.reshape(drift.shape)
            half = drift @ density + rate / 2 * sum(
                jump @ (jump @ density).T.conj() for jump in jumps
            )
            return (half + half.conj().T).ravel()

        start = np.zeros(drift.shape[0] ** 2, complex)
        start[-1] = 1
        end = solve_ivp(slope, (0, time), start, t_eval=[time], atol=1e-7).y.reshape(drift.shape)
        return {a.lower(): (self.operator(a) @ end).trace().real / self.size for a in "XYZ"}

    def _product(self, initial):
        spinors = [initial.spinor((-1) ** n, self.spin) for n in range(self.size)]
        return reduce(np.kron, spinors).astype(complex)

    def _on(self, matrix, site):
        before, after = (sparse.eye_array(len(matrix) ** n) for n in (site, self.size - site - 1))
        return sparse.kron(sparse.kron(before, matrix, "coo"), after, "csr")
