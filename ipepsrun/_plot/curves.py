"""One run, or one table, drawn on given axes."""

from typing import Any, Final

import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.typing import ColorType

from ipepsrun._core.measurement.columns import Trait, columns_with
from ipepsrun._kinds import T_MIN, TEMPERATURE
from ipepsrun._plot.abscissa import positions, scale_for_temperatures
from ipepsrun._plot.bands import error_widths, is_kept_at_zero
from ipepsrun._plot.labels import column_label
from ipepsrun._plot.reference import Reference
from ipepsrun._storage import Array, Result
from ipepsrun._wording import error_column, is_error_column

SPIN_COLUMNS = columns_with(Trait.SPIN)
UNTRUSTED_STYLE: Final = "--"
BAND_OPACITY = 0.15

_FEW_ROWS = 15  # up to this many, each row gets a dot: the lines between them mean little
_LONE_ROW_POINTS = 6  # the band of a row without neighbours is a bar of this width
_LOG_RANGE = 1e-10  # of a logarithmic axis: the first steps lose only rounding noise
_LOGARITHMIC = columns_with(Trait.LOGARITHMIC)
_AROUND_ZERO = 1e-4  # the least that a panel shows around a zero, so that its rounding looks flat
_OUT_OF_VIEW = 1e3  # an infinite band is drawn this many times as wide as its curve is high


def draw_run(
    axes: Axes,
    result: Result,
    column: str,
    *,
    band: bool = True,
    against: str | None = None,
    **style: Any,
) -> Line2D:
    """Draw a column solid where it is trusted and dashed elsewhere, inside its error band.

    With `against="T"` a thermal run is drawn against its temperature.
    `style` goes to `Axes.plot`, as `label` and `color` do. Returns the solid line.
    """
    at, shown = positions(result[result.axis], result.axis, against)
    values, trusted = result[column].astype(float)[shown], result["trusted"][shown] == 1
    widths = error_widths(result, column)[shown] if band else None
    return draw_curve(axes, column, at[shown], values, trusted, widths, **style)


def draw_curve(
    axes: Axes,
    column: str,
    times: Array,
    values: Array,
    trusted: Array,
    widths: Array | None,
    **style: Any,
) -> Line2D:
    if _is_logarithmic(column):
        values = np.where(values > 0, values, np.nan)
    style = {"marker": "." if len(times) <= _FEW_ROWS else "", **style}

    (solid,) = axes.plot(*_only(trusted, times, values), **style)
    if not trusted.all():
        joined = np.convolve(~trusted, [1, 1, 1])[1:-1] > 0  # with the rows on either side
        style |= {"color": solid.get_color(), "linestyle": UNTRUSTED_STYLE, "label": "_untrusted"}
        axes.plot(*_only(joined, times, values), **style)

    if is_kept_at_zero(column, values, widths):
        axes.update_datalim([(times[0], -_AROUND_ZERO), (times[0], _AROUND_ZERO)])
    elif widths is not None:
        _draw_band(axes, column, times, values, trusted, widths, solid.get_color())
    return solid


def _draw_band(
    axes: Axes,
    column: str,
    times: Array,
    values: Array,
    trusted: Array,
    widths: Array,
    colour: ColorType,
) -> None:
    """One polygon for each stretch of rows that have both a value and a width."""
    rows = np.flatnonzero(np.isfinite(values) & ~np.isnan(widths))
    if not len(rows):
        return
    # Only the trusted part sets the scale: a late, wide band would flatten every curve.
    scaling = rows[(trusted & np.isfinite(widths))[rows]]
    widths = np.where(np.isinf(widths), _OUT_OF_VIEW * (1 + abs(values[rows]).max()), widths)
    # A spin value beyond ±1 keeps its whole band.
    bound = np.where(unphysical(values), np.inf, 1) if column in SPIN_COLUMNS else np.inf
    limits = np.maximum(values - widths, -bound), np.minimum(values + widths, bound)
    lower, upper = (np.column_stack([times, limit]) for limit in limits)
    for stretch in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
        outline = np.vstack([lower[stretch], upper[stretch[::-1]]])
        thickness = 0 if len(stretch) > 1 else _LONE_ROW_POINTS
        axes.add_artist(Polygon(outline, color=colour, alpha=BAND_OPACITY, linewidth=thickness))
    axes.update_datalim(np.vstack([lower[scaling], upper[scaling]]))


def draw_reference(
    axes: Axes,
    reference: Reference,
    column: str,
    *,
    until: float = np.inf,
    against: str | None = None,
    **style: Any,
) -> ErrorbarContainer:
    """Lay a table's column over the curves as points, with bars if it has their sizes.

    These are in `<column>_err` or `<column>_error`.
    Rows later than `until`, in t or β, are left out. `style` goes to `Axes.errorbar`.
    """
    times, values = reference.columns[reference.axis], reference.columns[column]
    at, shown = positions(times, reference.axis, against)
    shown &= (times <= until * (1 + 1e-9)) & np.isfinite(values)
    uncertainty = reference.columns.get(
        f"{column}_err", reference.columns.get(error_column(column))
    )
    bars = None
    if uncertainty is not None:
        bars = np.where(np.isfinite(uncertainty), abs(uncertainty), np.nan)[shown]
    look: dict[str, Any] = {
        "color": "black",
        "marker": "o",
        "markersize": 3.5,
        "markerfacecolor": "none",
    }
    look |= {"linestyle": "none", "markeredgewidth": 0.8, "elinewidth": 0.8, "zorder": 3}
    return axes.errorbar(at[shown], values[shown], bars, **(look | style))


def unphysical(spin_values: Array) -> Array:
    """Which values leave ±1 by more than rounding."""
    return np.abs(spin_values) > 1 + 1e-9


def label_axes(axes: Axes, axis: str, column: str) -> None:
    """Name both axes, and give errors and T a logarithmic scale. Call it after drawing."""
    axes.set(xlabel=column_label(axis), ylabel=column_label(column))
    if axis in (TEMPERATURE, T_MIN):
        axes.set_xlabel("temperature $T$")
        scale_for_temperatures(axes)
    axes.grid(alpha=0.25, linewidth=0.5)
    smallest, largest = axes.dataLim.intervaly  # +∞ and −∞ if nothing is drawn
    if _is_logarithmic(column) and largest > 0:
        axes.set_yscale("log")
        if smallest < _LOG_RANGE * largest:
            axes.set_ylim(_LOG_RANGE * largest, 3 * largest)
    else:
        axes.ticklabel_format(axis="y", useOffset=False)


def _is_logarithmic(column: str) -> bool:
    return column in _LOGARITHMIC or is_error_column(column)


def _only(shown: Array, times: Array, values: Array) -> tuple[Array, Array]:
    """The points of a line from the first shown row to the last, with gaps for the others."""
    rows = np.flatnonzero(shown)
    span = slice(rows[0], rows[-1] + 1) if len(rows) else slice(0)
    return times[span], np.where(shown, values, np.nan)[span]
