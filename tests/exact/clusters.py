"""The infinite lattice from a numerical linked-cluster expansion over open rectangles.

The order N takes every rectangle with height + width ≤ N. Its largest has 6 sites at N = 5,
9 at N = 6, 12 at N = 7, 16 at N = 8 and 20 at N = 9. A term at the offset (dx, dy) first fits
at N = |dx| + |dy| + 2.

`terms` maps the names of terms.py to coefficients, as in {"ZZ": -1, "X@A": -2.5}. In a quench a
coefficient may be a function of time. `initial` is a `Spins`, or a vector for each letter of the
cell. A table has the `columns` of its `System`, and `energy` per site unless it is of a circuit.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from tests.exact import finite
from tests.exact.rectangle import placements
from tests.exact.spins import PAULI, Spins
from tests.exact.tables import Table
from tests.exact.terms import mean_terms, named_terms


class System(NamedTuple):
    operators: dict[str, np.ndarray]  # by their letters
    columns: dict[str, dict[str, float]]  # each is Σ weight × the mean of a term over its places
    cell: str = "AB/BA"  # the letters of the sites, row by row


SPINS = System(
    PAULI,
    {name: {name.upper(): 1} for name in ("x", "xx", "y", "yy", "z", "zz")}
    | {"z_stag": {"Z@A": 0.5, "Z@B": -0.5}},
)


def cluster_quench(terms, initial, times, order=8, system=SPINS):
    """The table of a quench from the product state `initial` at t = 0."""

    def solve(layers, starts, _):
        return finite.quench(*layers, starts, times)

    totals = Totals(solve, [terms], start_vectors(initial), system, energy=terms)
    return _table("t", times, totals, order)


def cluster_thermal(terms, betas, order=6, system=SPINS):
    """The table of the Gibbs states at `betas`, with `log_z`."""
    dimension = len(next(iter(system.operators.values())))

    def solve(layers, starts, _):
        return finite.thermal(*layers, (dimension,) * len(starts), betas)

    totals = Totals(solve, [terms], dict.fromkeys(system.cell, ()), system, energy=terms)
    return _table("beta", betas, totals, order)


def cluster_ground(terms, order=8, system=SPINS):
    """A table with one row. It converges only if a gap protects a unique ground state."""
    dimension = len(next(iter(system.operators.values())))

    def solve(layers, starts, _):
        return finite.ground(*layers, (dimension,) * len(starts))

    totals = Totals(solve, [terms], dict.fromkeys(system.cell, ()), system, energy=terms)
    return _table("t", [0], totals, order)


def cluster_circuit(layers, initial, periods, order=8, system=SPINS):
    """The table after `periods`. Each of `layers` is exp(−i Σ angle × term), of commuting terms."""

    def solve(layers, starts, _):
        return finite.circuit(layers, starts, periods)

    return _table("t", periods, Totals(solve, layers, start_vectors(initial), system), order)


def start_vectors(initial):
    if isinstance(initial, Spins):
        initial = {"A": initial.spinor(1), "B": initial.spinor(-1)}
    return {letter: tuple(vector) for letter, vector in initial.items()}


class Totals:
    """The columns of rectangles, summed over their sites and averaged over their placements.

    `solve` takes the placed layers, the start of each site and the rectangle, and gives `States`.
    """

    def __init__(self, solve, layers, starts, system, **per_site):
        operators, columns, self._cell = system
        self._solve, self._starts = solve, starts
        self._layers = [named_terms(layer, operators) for layer in layers]
        self._columns = {name: mean_terms(c, operators, self._cell) for name, c in columns.items()}
        self._columns |= {name: named_terms(terms, operators) for name, terms in per_site.items()}

    def of_order(self, order):
        totals = Counter()
        for short in range(1, order // 2 + 1):
            solved = {}  # placements and transposes often pose the same problem
            for shape in dict.fromkeys([(short, order - short), (order - short, short)]):
                rectangles = placements(*shape, self._cell)
                for rectangle in rectangles:
                    for name, total in self._of_rectangle(rectangle, solved).items():
                        totals[name] += total / len(rectangles)
        return totals

    def _of_rectangle(self, rectangle, solved):
        layers = [rectangle.place(layer) for layer in self._layers]
        starts = tuple(self._starts[letter] for letter in rectangle.letters)
        counts = (Counter(term.identity for term in layer) for layer in layers)
        problem = (starts, *(frozenset(count.items()) for count in counts))
        if problem not in solved:
            solved[problem] = self._solve(layers, starts, rectangle)
        return self.measure(rectangle, solved[problem])

    def measure(self, rectangle, states):
        totals = {name: states.expectation(rectangle.place(c)) for name, c in self._columns.items()}
        return totals if states.log_z is None else totals | {"log_z": states.log_z}


def partial_sums(totals, order, count):
    """The values per site of each column, at the last `count` orders up to `order`.

    A rectangle's weight is the second difference of its totals in both height and width. Summed
    up to an order, the weights telescope to the third difference of the totals of each order.
    """
    orders = [totals.of_order(n) for n in range(order - count - 2, order + 1)]
    by_name = {name: np.broadcast_arrays(*(o[name] for o in orders)) for name in orders[-1]}
    return {name: np.diff(values, n=3, axis=0) for name, values in by_name.items()}


def _table(axis, times, totals, order):
    """The values per site, complex only where they need be.

    The uncertainty is the largest change that the last order has made so far.
    """
    columns = {axis: np.asarray(times, float)}
    for name, (previous, last) in partial_sums(totals, order, 2).items():
        columns[name] = last if abs(last.imag).max() > 1e-10 else last.real
        columns[f"{name}_err"] = np.maximum.accumulate(abs(last - previous))
    return Table(axis, columns)
