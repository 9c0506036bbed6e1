"""The infinite lattice from a numerical linked-cluster expansion over open rectangles.

The order N takes every rectangle with height + width ≤ N. Its largest has 9 sites at N = 6,
12 at N = 7, 16 at N = 8 and 20 at N = 9.

`terms` maps Pauli strings to coefficients, as in {"ZZ": -1, "X": -2.5}. In a quench a coefficient
may be a function of time. The first letter of a bond term acts on the left or the upper site.
"""

import numpy as np

from tests.exact.rectangle import COLUMNS, Rectangle
from tests.exact.tables import Table


def cluster_quench(terms, initial, times, order=8):
    """The table of a quench from the product state `initial` at t = 0."""
    estimates = _expand(lambda rectangle: rectangle.quench(terms, initial, times), order)
    return _table("t", times, COLUMNS, estimates)


def cluster_thermal(terms, betas, order=6):
    """The table of the Gibbs states at `betas`."""
    estimates = _expand(lambda rectangle: rectangle.thermal(terms, betas), order)
    return _table("beta", betas, (*COLUMNS, "log_z"), estimates)


def _expand(totals_of, order):
    """The values per site at the orders `order` - 1 and `order`.

    A rectangle's weight is the second difference of its totals in both height and width. Summed
    up to an order, the weights telescope to the third difference of the totals of each order.
    """

    def totals_of_order(n):
        # Transposing a rectangle turns left into upper, so it changes no total.
        shapes = [(height, n - height) for height in range(1, n // 2 + 1)]
        return sum((1 if h == w else 2) * totals_of(Rectangle(h, w)) for h, w in shapes)

    totals = np.broadcast_arrays(*(totals_of_order(n) for n in range(order - 4, order + 1)))
    return np.diff(totals, n=3, axis=0)


def _table(axis, times, names, estimates):
    """The uncertainty is the largest change that the last order has made so far."""
    previous, last = estimates
    changes = np.maximum.accumulate(abs(last - previous), axis=0)
    columns = {axis: np.asarray(times, float)}
    for name, values, change in zip(names, last.T, changes.T, strict=True):
        columns |= {name: values, f"{name}_err": change}
    return Table(axis, columns)
