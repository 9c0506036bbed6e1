"""How wide the error band of a column is."""

import numpy as np

from ipepsrun._core.measurement.columns import Trait, columns_with
from ipepsrun._spec import Spec
from ipepsrun._storage import Array, Result
from ipepsrun._wording import error_column

_ROUNDING = 1e-12
_NOISE = 1e-6  # what a contraction in single precision leaves of a zero
_STANDARD = columns_with(Trait.LOCAL)


def error_widths(result: Result, column: str) -> Array:
    """How far off each value may be; NaN in the rows that say nothing about it."""
    widths = result.get(error_column(column), np.full(len(result[column]), np.nan))
    unknown = np.isnan(widths)  # in rows from before the column had an error of its own
    if unknown.any():
        return np.where(unknown, result["error"] * _weight(result, column), widths)
    return widths


def is_kept_at_zero(column: str, values: Array, widths: Array | None) -> bool:
    """As by a symmetry. `error` is that of the worst operator, and would overstate such a one."""
    if column in _STANDARD:
        return _is_below(values, _NOISE)
    return widths is not None and _is_below(values, _ROUNDING) and _is_below(widths, _ROUNDING)


def _is_below(values: Array, limit: float) -> bool:
    """In every row that has a value."""
    return bool(np.isfinite(values).any() and not (abs(values) > limit).any())


def _weight(result: Result, column: str) -> Array | float:
    """The error of a column in units of `error`, which is that of an operator of norm 1."""
    if column in _STANDARD:
        return 1.0
    if (typed := column.removesuffix("_imag")) in result.spec.get("observables", ()):
        norms = {term.name: term.norm for term in Spec(**result.spec).process().model.observables}
        return norms.get(typed, np.nan)
    if column == "energy":
        dynamics = Spec(**result.spec).process().dynamics
        return np.array([dynamics.weight(time) for time in result[result.axis]])
    return np.nan
