"""Enough observables to find the operator of norm 1 whose value a run misses most."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from tests.exact.clusters import System

_LETTERS = "EFGHKLPQ"
_EACH_BOND = [("@A", "@B", "@1"), ("@B", "@A", "@2"), ("@A", "@B", "@3"), ("@B", "@A", "@4")]
_ROUNDS = 5  # in which each of the two factors becomes the best one beside the other


@dataclass(frozen=True)
class Tomography:
    """Of the mean site and the mean bond or, `by_bond`, of each site and each bond."""

    levels: int
    by_bond: bool = False

    @cached_property
    def basis(self):
        """The identity and Gell-Mann's matrices. Those of fewer levels come first."""
        units, basis = np.eye(self.levels), [np.eye(self.levels)]
        for k in range(1, self.levels):
            for hop in (np.outer(units[j], units[k]) for j in range(k)):
                basis += [hop + hop.T, 1j * (hop.T - hop)]
            basis.append(np.diag(units[:k].sum(axis=0) - k * units[k]) / (k * (k + 1) / 2) ** 0.5)
        return np.array(basis)

    @cached_property
    def operators(self):
        return dict(zip(_LETTERS, self.basis[1:], strict=False))

    @cached_property
    def observables(self):
        sites = dict.fromkeys(site for *ends, _ in self._bonds for site in ends)
        letters, places = list(self.operators), [place for *_, place in self._bonds]
        pairs = [self._name(*each) for each in product(letters, letters, places)]
        return [letter + site for site in sites for letter in letters] + list(dict.fromkeys(pairs))

    @property
    def keys(self):
        """Those of a spec that reports the observables."""
        return {"operators": self.operators, "observables": self.observables}

    def added_to(self, system):
        columns = system.columns | {name: {name: 1} for name in self.observables}
        return System(system.operators | self.operators, columns)

    def distance(self, changes):
        """The most that these changes of the observables move any O or O ⊗ O′ with norms of 1."""
        tables = [self._table(changes, *bond) for bond in self._bonds]
        on_sites = (self._best(end) @ end for table in tables for end in (table[0], table[:, 0]))
        return max(*on_sites, *map(self._on_a_pair, tables))

    @property
    def _bonds(self):
        """The places of the first site, of the second, and of the bond."""
        return _EACH_BOND if self.by_bond else [("", "", "")]

    def _name(self, one, other, place):
        """The mean bond has no direction."""
        return one + other + place if place else "".join(sorted(one + other))

    def _table(self, changes, first, second, place):
        """The change of each product of two members of the basis."""
        letters = list(self.operators)
        top = [0, *(changes[other + second] for other in letters)]
        rows = ([one + first, *(self._name(one, o, place) for o in letters)] for one in letters)
        return np.array([top, *([changes[name] for name in row] for row in rows)])

    def _on_a_pair(self, table):
        """For more than two levels it may fall short of the maximum, but it never exceeds it."""
        second = np.insert(np.linalg.svd(table[1:, 1:])[2][0], 0, 0)
        for _ in range(_ROUNDS):
            first = self._best(table @ second)
            second = self._best(first @ table)
        return first @ table @ second

    def _best(self, changes):
        """The coefficients of the operator of norm 1 that these changes of the basis move most."""
        dual = self.basis / np.einsum("kab,kba->k", self.basis, self.basis)[:, None, None]
        values, vectors = np.linalg.eigh(np.tensordot(changes, dual, 1))
        return np.einsum("kab,ba->k", dual, (vectors * np.sign(values)) @ vectors.conj().T).real
