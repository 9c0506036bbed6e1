"""Structure factors, responses and entropies from the linked-cluster expansion of clusters.py.

`names` are those of a spec's `observables`: any term of terms.py, a structure factor such as
"S_XZ(0.5,1)" with q in units of π, "site_entropy", "pair_entropy", and "loschmidt" in a quench or
"susceptibility" in a Gibbs state. The last is the response to an added term −h Z. A structure
factor is the real part of its sum. A table also has `energy`, and a thermal one `specific_heat`.
"""

import re
from itertools import combinations

import numpy as np
from scipy.special import entr

from tests.exact import finite
from tests.exact.clusters import System, Totals, partial_sums, start_vectors
from tests.exact.gibbs import Gibbs
from tests.exact.spins import PAULI
from tests.exact.tables import Table
from tests.exact.terms import DOWN, RIGHT, Term, named_terms

_STRUCTURE_FACTOR = re.compile(r"S_(\w)(\w)\((.+),(.+)\)")
_ENTROPIES = {"site_entropy": [((0, 0),)], "pair_entropy": [((0, 0), RIGHT), ((0, 0), DOWN)]}


def quench_observables(terms, initial, times, names, order=8, cell="AB/BA", operators=PAULI):
    """The table of a quench from the product state `initial`. The cell "A" is the quickest."""

    def solve(layers, starts, _):
        return finite.quench(*layers, starts, times)

    totals = _Observed(solve, terms, start_vectors(initial), names, cell, operators)
    return totals.table("t", times, order)


def thermal_observables(terms, betas, names, order=7, cell="A", operators=PAULI):
    """The table of the Gibbs states. The order 7 is slow unless reflections leave H as it is."""
    dimension = len(next(iter(operators.values())))

    def solve(layers, starts, rectangle):
        return Gibbs(*layers, (dimension,) * len(starts), betas, rectangle.mirrors)

    totals = _Observed(
        solve, terms, dict.fromkeys(cell, ()), [*names, "specific_heat"], cell, operators
    )
    return totals.table("beta", betas, order)


class _Observed(Totals):
    """An entropy is not a sum over clusters, so the density matrices are expanded in its place."""

    def __init__(self, solve, terms, starts, names, cell, operators):
        special = ("loschmidt", "susceptibility", "specific_heat", *_ENTROPIES)
        plain = [n for n in names if n not in special and not _STRUCTURE_FACTOR.fullmatch(n)]
        system = System(operators, {name: {name: 1} for name in plain}, cell)
        super().__init__(solve, [terms], starts, system, energy=terms)
        self._names, self._operators = names, operators

    def measure(self, rectangle, states):
        totals = super().measure(rectangle, states)
        for name in self._names:
            if name == "loschmidt":
                starts = [self._starts[letter] for letter in rectangle.letters]
                totals[name] = -np.log(states.overlaps(starts))
            elif name == "susceptibility":
                field = rectangle.place(named_terms({"Z": 1}, self._operators))
                totals[name] = states.susceptibility(field)
            elif name == "specific_heat":
                totals[name] = states.heat_capacity()
            elif name in _ENTROPIES:
                totals |= _densities(name, rectangle, states)
            elif given := _STRUCTURE_FACTOR.fullmatch(name):
                factors = [self._operators[letter] for letter in given.group(1, 2)]
                phases = np.pi * np.array(rectangle.points) @ np.array(given.group(3, 4), float)
                totals[name] = _structure_factor(*factors, phases, states)
        return totals

    def table(self, axis, times, order):
        """The uncertainty is the largest change so far that the last order has made.

        The phases of a structure factor can cancel it, so there a fifth of the one before counts.
        """
        sums = partial_sums(self, order, 3)
        values = {name: found.real for name, found in sums.items() if isinstance(name, str)}
        for name in _ENTROPIES.keys() & self._names:
            values[name] = sum(_entropy(found) for key, found in sums.items() if key[0] == name)
            values[name] /= len(_ENTROPIES[name])
        columns = {axis: np.asarray(times, float)}
        for name, found in values.items():
            before, last = abs(np.diff(found, axis=0))
            change = np.maximum(last, before / 5) if _STRUCTURE_FACTOR.fullmatch(name) else last
            columns |= {name: found[-1], f"{name}_err": np.maximum.accumulate(change)}
        return Table(axis, columns)


def _structure_factor(first, second, phases, states):
    """`phases` holds q·r for each site."""

    def mean(*parts):
        return states.expectation([finite.Product(*part) for part in parts])

    sites = range(len(phases))
    left, right = ([mean((1, (each,), (i,))) for i in sites] for each in (first, second))
    waves = np.exp(1j * (phases - phases[:, None]))
    parts = [(1, (first @ second,), (i,)) for i in sites]
    for i, j in combinations(sites, 2):
        parts += [(waves[i, j], (first, second), (i, j)), (waves[j, i], (second, first), (i, j))]
    return mean(*parts) - np.einsum("it,ij,jt->t", left, waves, right)


def _densities(name, rectangle, states):
    """The sum of the density matrices of each kind of site, or of bond."""
    totals = {}
    for offsets in _ENTROPIES[name]:
        for *_, sites in rectangle.place([Term(1, (), offsets, "")]):
            key, density = (name, offsets, rectangle.letters[sites[0]]), states.density(sites)
            size = density.shape[1] ** len(sites)
            totals[key] = totals.get(key, 0) + density.reshape(-1, size, size).astype(complex)
    return totals


def _entropy(densities):
    """The entropy times the trace, which is the share of the sites that have this density."""
    weights = np.linalg.eigvalsh(densities).clip(0)
    return entr(weights).sum(axis=-1) - entr(weights.sum(axis=-1))
