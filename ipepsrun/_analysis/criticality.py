"""The critical point of the 2D Ising class, from the order parameter m in several small fields h.

With δ = β − β_c and x = δ / h^(8/15),

    m = h^(1/15) [f(x) + δ g(x)] + c h.

g is the leading correction, from scaling fields that are not linear in δ and h (Aharony and Fisher,
Phys. Rev. B 27, 4394), and c h is the regular part. Polynomials stand in for f and g.
They can do so only in a window of x, and the widest one in which they do is taken.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import NDArray

Array = NDArray[np.float64]

OF_ORDER, OF_DISTANCE = 1 / 15, 8 / 15  # the powers of h
FEWEST_FIELDS, FEWEST_POINTS = 3, 15
_DEGREES, _CORRECTION_DEGREE = range(5, 8), 2
_SPARE_POINTS = 3  # beyond the number of parameters
_TRIALS = 200  # values of β_c that are tried before the best is refined
_FEWEST_OF_A_FIELD = 3  # rows; the fit can bend to fewer, and learns nothing from them
_TIGHT = 0.005  # of the range of the order parameter: a smaller scatter is a good collapse
_NARROWING = 1.5  # from one window to the next
_SLACK = 4  # the factor by which corrections to scaling may change the power of the field


class Points(NamedTuple):
    field: Array
    beta: Array
    order: Array
    error: Array
    truncation: Array  # the part of the error that a larger D takes away

    def where(self, kept: NDArray[np.bool_]) -> "Points":
        return Points(*(column[kept] for column in self))

    def scaled(self, beta_c: float) -> tuple[Array, Array]:
        return (self.beta - beta_c) / self.field**OF_DISTANCE, self.order / self.field**OF_ORDER

    @property
    def are_enough(self) -> bool:
        return len(set(self.field)) >= FEWEST_FIELDS and len(self.beta) >= FEWEST_POINTS

    @property
    def allowed_scatter(self) -> float:
        return float(max(self.error.mean(), _TIGHT * np.ptp(self.order)))

    def without_sparse_fields(self) -> "Points":
        _, which, counts = np.unique(self.field, return_inverse=True, return_counts=True)
        return self.where(counts[which] >= _FEWEST_OF_A_FIELD)

    def look_critical_at(self, beta: float) -> bool:
        """Whether m is a power of h there, and that power is near 1/15.

        Spins that merely saturate pass through 1/15 too, but their power goes as 1/h². The line is
        drawn halfway, at 1/h.
        """
        if not 1 / _SLACK < self.power_of_the_field(beta) / OF_ORDER < _SLACK:
            return False
        fields = np.unique(self.field)
        weak, strong = (
            self.where(np.isin(self.field, pair)).power_of_the_field(beta) * pair.prod() ** 0.5
            for pair in (fields[:2], fields[-2:])
        )
        return not strong < weak  # which also holds if a curve does not reach `beta`

    def power_of_the_field(self, beta: float) -> float:
        """Of m at one β: 1 in the paramagnet, 1/15 at the transition and 0 beyond it."""
        curves = (self.where(self.field == field) for field in np.unique(self.field))
        around = [curve for curve in curves if curve.beta.min() <= beta <= curve.beta.max()]
        if len(around) < 2:
            return np.nan
        orders = [max(np.interp(beta, curve.beta, curve.order), 1e-300) for curve in around]
        return float(np.polyfit(np.log([curve.field[0] for curve in around]), np.log(orders), 1)[0])

    def shared_with(self, other: "Points") -> "Points":
        theirs = set(zip(other.field, other.beta, strict=True))
        return self.where(np.array([p in theirs for p in zip(self.field, self.beta, strict=True)]))


class Fit(NamedTuple):
    beta_c: float
    error: float
    scatter: float  # of m around the fit


def rough_critical_beta(points: Points) -> float:
    """Where the power of the field first falls to 1/15, or else the largest β."""
    low, high = points.beta.min(), points.beta.max()
    for _ in range(2):
        trials = np.linspace(low, high, _TRIALS)
        ordered = (n for n, beta in enumerate(trials) if points.power_of_the_field(beta) < OF_ORDER)
        first = next(ordered, _TRIALS - 1)
        low, high = trials[max(first - 1, 0)], trials[first]
    return float(high)


def fit_in_a_window(points: Points, coarser: Points | None = None) -> tuple[Points, Fit]:
    """In the widest around the transition whose rows collapse or, failing that, the narrowest."""
    windows = list(_windows(points))

    def collapses(window: Points) -> bool:
        beta_c, scatter = _fitted(window, _degrees(window)[-1])
        return scatter <= window.allowed_scatter and points.look_critical_at(beta_c)

    last = len(windows) - 1
    chosen = next((n for n in range(last) if collapses(windows[n])), last)
    fit = critical_beta(windows[chosen], coarser)
    if chosen:  # the choice adds to the uncertainty
        beside = windows[chosen + 1 if chosen < last else chosen - 1]
        here, there = (_fitted(each, _degrees(each)[-1])[0] for each in (windows[chosen], beside))
        fit = fit._replace(error=fit.error + abs(here - there))
    return windows[chosen], fit


def _windows(points: Points) -> Iterator[Points]:
    yield points
    distance = abs(points.scaled(rough_critical_beta(points))[0])
    reach = distance.max() / _NARROWING
    while (window := points.where(distance < reach).without_sparse_fields()).are_enough:
        yield window
        reach /= _NARROWING


def critical_beta(points: Points, coarser: Points | None = None) -> Fit:
    """`coarser` are those of the next smaller D. With them β_c is taken to no truncation."""
    degrees = _degrees(points)
    best, scatter = _fitted(points, degrees[-1])
    others = [_fitted(points, degree)[0] for degree in (degrees[-1] - 1, degrees[-1] + 1)]
    for column in points.field, points.beta:
        for edge in column.min(), column.max():
            if (fewer := points.where(column != edge)).are_enough:
                others.append(_fitted(fewer, degrees[0])[0])
    of_the_form = max(abs(other - best) for other in others)
    shift = _shift_with_bond(points, coarser, degrees[0]) if coarser else None
    error = points.error if shift is None else points.error - points.truncation
    of_the_rows = abs(shift or 0.0) + _as_shift_of_beta(points, error)
    return Fit(best + (shift or 0.0), of_the_form + of_the_rows, scatter)


def _as_shift_of_beta(points: Points, error: Array) -> float:
    """The errors of a run act like slightly wrong couplings, and so move its whole curve."""
    rise, weight = 0.0, 0.0
    for field in np.unique(points.field):
        beta, order, size = (c[points.field == field] for c in (points.beta, points.order, error))
        rise, weight = rise + np.ptp(order), weight + size.mean() * np.ptp(beta)
    return weight / rise if rise else np.inf


def _shift_with_bond(points: Points, coarser: Points, degree: int) -> float | None:
    """What is left of the drift of β_c with D, if it is linear in the truncation error."""
    fine, coarse = points.shared_with(coarser), coarser.shared_with(points)
    if not fine.are_enough or not 1.5 * fine.truncation.sum() < coarse.truncation.sum():
        return None
    left = fine.truncation.sum() / (coarse.truncation.sum() - fine.truncation.sum())
    return float(left * (_fitted(fine, degree)[0] - _fitted(coarse, degree)[0]))


def _degrees(points: Points) -> list[int]:
    return [d for d in _DEGREES if _parameters(d) + _SPARE_POINTS <= len(points.beta)]


def _parameters(degree: int) -> int:
    return degree + _CORRECTION_DEGREE + 4


def _fitted(points: Points, degree: int) -> tuple[float, float]:
    from scipy.optimize import minimize_scalar  # which is slow to load

    trials = np.linspace(points.beta.min(), points.beta.max(), _TRIALS)
    best = int(np.argmin([_scatter(trial, points, degree) for trial in trials]))
    bounds = trials[max(best - 1, 0)], trials[min(best + 1, _TRIALS - 1)]
    found = minimize_scalar(_scatter, bounds=bounds, args=(points, degree), options={"xatol": 1e-8})
    return float(found.x), float(found.fun)


def _scatter(beta_c: float, points: Points, degree: int) -> float:
    x = points.scaled(beta_c)[0]
    f = chebvander(x / abs(x).max(), degree) * points.field[:, None] ** OF_ORDER
    g = f[:, : _CORRECTION_DEGREE + 1] * (points.beta - beta_c)[:, None]
    basis = np.column_stack([f, g, points.field])
    residual = basis @ np.linalg.lstsq(basis, points.order, rcond=None)[0] - points.order
    return float(np.sqrt(np.mean(residual**2)))
