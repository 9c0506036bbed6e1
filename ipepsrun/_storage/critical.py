"""The critical point of a stored sweep."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ipepsrun._analysis.criticality import (
    FEWEST_FIELDS,
    FEWEST_POINTS,
    Points,
    fit_in_a_window,
    rough_critical_beta,
)
from ipepsrun._storage.errors import FileRefusedError
from ipepsrun._storage.results import Result, load_results

_ORDER_OF = {"h_z": "z", "h_stag": "z_stag", "terms.Z": "z"}
_EDGE = 0.02  # of the range of β: a β_c this close to an end is only the best within the range


@dataclass(frozen=True, eq=False)
class CriticalPoint:
    beta_c: float
    beta_c_error: float
    warnings: tuple[str, ...]
    points: Points = field(repr=False)  # that were fitted
    field_key: str = field(repr=False)

    @property
    def T_c(self) -> float:
        return 1 / self.beta_c

    @property
    def T_c_error(self) -> float:
        return self.beta_c_error / self.beta_c**2

    @property
    def order_column(self) -> str:
        return _ORDER_OF[self.field_key]


def critical_point(folder: Path) -> CriticalPoint:
    """From the trusted rows of the largest D, if they show the transition."""
    results = load_results(folder)
    key = _field_key(folder, results)
    bonds = sorted({result.spec["D"] or 0 for result in results}, reverse=True)
    finest, *others = ([r for r in results if (r.spec["D"] or 0) == bond] for bond in bonds)
    coarser = _points(others[0], key, only_trusted=False) if others else None
    with suppress(FileRefusedError):
        return _fit(folder, key, _points(finest, key, only_trusted=True), coarser)
    found = _fit(folder, key, _points(finest, key, only_trusted=False), coarser)
    note = (
        "too few rows are trusted, so the fit includes the untrusted ones. "
        "Raise D, or use larger fields."
    )
    return replace(found, warnings=(note, *found.warnings))


def _fit(folder: Path, key: str, points: Points, coarser: Points | None) -> CriticalPoint:
    if not points.are_enough:
        raise FileRefusedError(
            f"the fit needs {FEWEST_POINTS} rows at {FEWEST_FIELDS} values of the field, and "
            f"{folder} has {len(points.beta)} rows at {len(set(points.field))}. "
            f"Add values of {key}, or of β."
        )
    window, fit = fit_in_a_window(points, coarser)
    if not (_is_inside(fit.beta_c, window) and points.look_critical_at(fit.beta_c)):
        raise FileRefusedError(_why_not(folder, points))
    notes = []
    if fit.scatter > window.allowed_scatter:
        notes.append(
            f"the rows deviate from the scaling form by {fit.scatter:.1g}, which exceeds their "
            f"error. Measure more densely around beta = {fit.beta_c:.3g}, or in smaller fields. "
            "If that does not help, the transition is not of the 2D Ising class."
        )
    return CriticalPoint(fit.beta_c, fit.error, tuple(notes), window, key)


def _is_inside(beta: float, points: Points) -> bool:
    margin = _EDGE * np.ptp(points.beta)
    return bool(points.beta.min() + margin <= beta <= points.beta.max() - margin)


def _why_not(folder: Path, points: Points) -> str:
    rough, low, high = rough_critical_beta(points), points.beta.min(), points.beta.max()
    if low < rough < high and points.look_critical_at(rough):
        return (
            f"{folder} seems to order near beta = {rough:.3g}, but its rows there allow no fit. "
            "Measure more densely on both sides of that, with measure_at."
        )
    return (
        f"{folder} shows no transition between beta = {low:g} and {high:g}. "
        "If there is one, measure on both sides of it."
    )


def _field_key(folder: Path, results: Sequence[Result]) -> str:
    if not results or results[0].axis != "beta":
        raise FileRefusedError(f"{folder} holds no thermal runs. Run `ipepsrun thermal` first.")
    keys = [key for key in results[0].point if key != "D"]
    if len(keys) != 1 or keys[0] not in _ORDER_OF:
        raise FileRefusedError(
            f"{folder} sweeps {', '.join(results[0].point) or 'nothing'}. The fit needs a sweep "
            f"over one of {', '.join(_ORDER_OF)}, and over nothing else but D."
        )
    return keys[0]


def _points(results: Sequence[Result], key: str, *, only_trusted: bool) -> Points:
    """Without β = 0 and h = 0, which the scaling form cannot hold."""
    tables = []
    for result in results:
        beta, order = result["beta"], abs(result[_ORDER_OF[key]])
        strength = np.full(len(beta), abs(float(result.point[key])))
        kept = (beta > 0) & (strength > 0) & (result["trusted"] >= only_trusted)
        table = np.array([strength, beta, order, result["error"], result["error_truncation"]])
        tables.append(table[:, kept])
    return Points(*np.hstack(tables)).without_sparse_fields()
