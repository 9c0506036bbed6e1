"""The limit of infinite D of a ground state, by scaling in its correlation length.

The energy approaches its limit as 1/ξ³ in the plane, and a squared order parameter as 1/ξ
(arXiv:1803.08566, 1803.08445), because the modes with wavelengths above ξ are left out of their
ground state. Each adds its energy to the miss, and the square of that to the variance of the
energy, which therefore falls as 1/ξ⁴. That gives a second length, with no slow convergence in χ.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import copysign, hypot
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Row = Mapping[str, float]
Floats = NDArray[np.floating[Any]]

ENERGY = "energy"
_CONVERGED = 3e-3  # an `error` that no gapless state reaches at an affordable D
_SAME_XI, _SAME_VALUES = 0.1, 3e-3  # between the last two D of a state that has saturated
_LEAST_GROWTH = 1.2  # of a length over the D of a fit
_GROWTH_OF_A_CHECK = 2  # a shorter base would only magnify the scatter of its points
_WEIGHT_POWER = 4  # of D
_ORDERED, _VANISHED = 0.1, 0.2  # an order of this size has gone if it falls to this part of it


class Line(NamedTuple):
    """A straight line through the result of the largest D. An order parameter is squared in it."""

    abscissa: str  # "xi" or "variance"
    power: float  # to which that is raised
    bonds: Floats
    x: Floats
    y: Floats

    @property
    def intercept(self) -> float:
        dx, dy, weights = self.x - self.x[-1], self.y - self.y[-1], self.bonds**_WEIGHT_POWER
        return float(self.y[-1] - self.x[-1] * (weights * dx) @ dy / ((weights * dx) @ dx))

    def without(self, index: int) -> "Line":
        bonds, x, y = (np.delete(each, index) for each in (self.bonds, self.x, self.y))
        return self._replace(bonds=bonds, x=x, y=y)


@dataclass(frozen=True, eq=False)
class Limit:
    """Of one column of a ground state, at infinite D."""

    quantity: str
    limit: float
    error: float
    scaling: str  # "xi", "variance", or "none" for a state that has converged
    D: int  # the largest
    last_value: float  # at that D
    point: dict[str, int | float | str] = field(default_factory=dict)  # the swept keys but D
    lines: tuple[Line, ...] = field(default=(), repr=False)  # the limit is the mean of theirs
    by_bond: dict[int, float] = field(default_factory=dict, repr=False)


def has_converged(rows: Sequence[Row], orders: Sequence[str]) -> bool:
    """Whether the state is gapped, so that ξ stays finite. Rows come by rising D."""
    last = rows[-1]
    if last["error"] <= _CONVERGED or len(rows) < 2:
        return last["error"] <= _CONVERGED
    before = rows[-2]
    is_still = all(abs(abs(last[name]) - abs(before[name])) < _SAME_VALUES for name in orders)
    # Without an order to watch, two D may share their ξ by chance.
    has_order = any(abs(last[name]) > _ORDERED for name in orders)
    return is_still and has_order and abs(last["xi"] - before["xi"]) < _SAME_XI * last["xi"]


def changed_order(before: Row, after: Row, orders: Sequence[str]) -> str | None:
    """An order parameter that one of the two rows has, and the other lacks."""
    for name in orders:
        smaller, larger = sorted((abs(before[name]), abs(after[name])))
        if larger > _ORDERED and smaller < _VANISHED * larger:
            return name
    return None


def last_value(rows: Sequence[Row], name: str) -> Limit:
    last = rows[-1]
    own = last.get(f"{name.removesuffix('_imag')}_error", np.nan)
    error = last["error"] if np.isnan(own) else own
    bond = int(last["D_done"])
    return Limit(name, last[name], error, "none", bond, last[name], by_bond=_by_bond(rows, name))


def scaled_limit(rows: Sequence[Row], name: str, dimensions: int = 2) -> Limit | None:
    """None if neither length grows with D.

    The error joins a share of the way from the last value, for what the scaling law leaves out,
    and the largest change from taking one length alone, from a longer ξ, or from leaving out a D.
    """
    value, of_variance = rows[-1][name], dimensions + 2
    power = dimensions + 1 if name == ENERGY else 1  # of the inverse length
    bonds, xi, xi_error, variance = (
        np.array([row.get(key, np.nan) for row in rows], float)
        for key in ("D_done", "xi", "xi_error", "energy_variance")
    )
    y = np.array([row[name] if name == ENERGY else row[name] ** 2 for row in rows])

    def grows(line: Line, factor: float) -> bool:
        return bool(np.isfinite(line.x).all() and line.x.max() > factor**power * line.x[-1])

    def limit_of(line: Line) -> float:
        return line.intercept if name == ENERGY else copysign(max(line.intercept, 0) ** 0.5, value)

    def checks(line: Line) -> Iterator[Line]:
        fewer = (line.without(index) for index in range(len(rows) - 1))
        yield from (each for each in fewer if grows(each, _GROWTH_OF_A_CHECK))
        if line.abscissa == "xi":
            longer = line._replace(x=(xi + xi_error) ** -power)
            yield from [longer] if grows(longer, _LEAST_GROWTH) else []

    with np.errstate(divide="ignore"):  # a product state has no length
        both = (
            Line("xi", -power, bonds, xi**-power, y),
            Line("variance", power / of_variance, bonds, variance ** (power / of_variance), y),
        )
        if not (lines := tuple(line for line in both if grows(line, _LEAST_GROWTH))):
            return None
        others = [*lines, *(check for line in lines for check in checks(line))]
    limit = float(np.mean([limit_of(line) for line in lines]))
    change = max(abs(limit_of(line) - limit) for line in others)
    # Two points cannot test a line, and the first D lie far outside the range of the energy's law.
    share = 1.0 if len(rows) < 3 or name == ENERGY else 0.5
    share *= 2 if name == ENERGY and np.isnan(variance).any() else 1  # an older file lacks it
    error = hypot(share * (limit - value), change)
    bond, scaling = int(bonds[-1]), lines[0].abscissa
    return Limit(name, limit, error, scaling, bond, value, {}, lines, _by_bond(rows, name))


def _by_bond(rows: Sequence[Row], name: str) -> dict[int, float]:
    return {int(row["D_done"]): row[name] for row in rows}
