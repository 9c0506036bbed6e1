"""The structure factor of a last state over the whole Brillouin zone."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.interpolate import PchipInterpolator

from ipepsrun._kinds import AXES, BETA
from ipepsrun._plot.curves import draw_curve
from ipepsrun._plot.errors import PlotError
from ipepsrun._plot.figure import add_headings, add_title
from ipepsrun._plot.labels import momentum_label, run_labels, structure_factor_label
from ipepsrun._storage import Array, Result, read_summary

MOST_ZONE_MAPS = 12

_COLUMNS = ("qx", "qy", "S", "error", "trusted")
_PANEL_INCHES = 5.2, 4.3
_PIXELS = 241
_NOISE = 1e-6
_AROUND_FLAT = 0.1  # of the colour scale of a flat map, which would otherwise show its rounding
_TICKS = (-1, -0.5, 0, 0.5, 1)


class MeasuredZone(NamedTuple):
    result: Result
    time: float  # of the state, which can be later than the last row
    columns: Mapping[str, Array]


def draw_structure_factor(
    result: Result, zone: Mapping[str, Array], letters: str, *, title: str | None = None
) -> Figure:
    """The map of `zone`, which `ipepsrun.measure(result, structure_factor=letters)` returned."""
    if missing := [name for name in _COLUMNS if name not in zone]:
        raise PlotError(
            f"the zone has no column {missing[0]}. "
            f"Give what ipepsrun.measure(result, structure_factor={letters!r}) returns."
        )
    stored = result._state.summary if result._state else read_summary(result.path)
    columns = {name: np.asarray(zone[name]) for name in zone}
    return draw_zones([MeasuredZone(result, stored.time, columns)], letters, title=title)


def draw_zones(zones: Sequence[MeasuredZone], letters: str, *, title: str | None = None) -> Figure:
    """A panel for each run, and a second one for an imaginary part that exceeds its error."""
    results = [zone.result for zone in zones]
    names = run_labels(results) if len(zones) > 1 else [""]
    shown = [(z, name, part) for z, name in zip(zones, names, strict=True) for part in _parts(z)]
    across = len(shown) if len(shown) <= 3 else min(math.ceil(math.sqrt(len(shown))), 4)
    down = math.ceil(len(shown) / across)
    width, height = _PANEL_INCHES
    figure = Figure(figsize=(across * width, down * height))
    figure.set_layout_engine("constrained", w_pad=0.1, h_pad=0.08)
    panels = [figure.add_subplot(down, across, number + 1) for number in range(len(shown))]
    for axes, (zone, _, part) in zip(panels, shown, strict=True):
        is_chain = len(np.unique(zone.columns["qy"])) == 1
        words = structure_factor_label(letters, "q" if is_chain else r"\mathbf{q}")
        if "S_imag" in zone.columns:
            words = f"{'Re' if part == 'S' else 'Im'} {words}"
        (_draw_line if is_chain else _draw_map)(axes, zone.columns, part, words)
    add_headings(figure, panels, [name for _, name, _ in shown])
    for axes, (zone, _, _) in zip(panels, shown, strict=True):
        axes.title.set_text(f"{axes.get_title()}\n{_caption(zone)}".lstrip())
    add_title(figure, results, title)
    return figure


def _parts(zone: MeasuredZone) -> list[str]:
    imaginary = abs(zone.columns.get("S_imag", np.zeros(1)))
    return ["S", "S_imag"] if (imaginary > zone.columns["error"] + _NOISE).any() else ["S"]


def _caption(zone: MeasuredZone) -> str:
    axis = zone.result.axis
    if axis == BETA.name:
        moment = f"$T$ = {1 / zone.time:.4g}" if zone.time else r"$T = \infty$"
    else:
        moment = f"{axis} {zone.time:g}" if AXES[axis].cap else f"${axis}$ = {zone.time:g}"
    error = f"largest error {zone.columns['error'].max():.2g}"
    verdict = "" if zone.columns["trusted"].all() else r"$\mathbf{not\ trusted}$"
    return ", ".join(filter(None, (moment, error, verdict)))


def _draw_map(axes: Axes, columns: Mapping[str, Array], part: str, words: str) -> None:
    (qx, place), (qy, row) = (np.unique(columns[q], return_inverse=True) for q in ("qx", "qy"))
    values = np.full((len(qy), len(qx)), np.nan)
    values[row, place] = columns[part]
    if not np.isfinite(values).all():
        raise PlotError("the structure factor lacks a value on its grid of momenta.")
    pixels = np.linspace(-1, 1, _PIXELS)
    # The interpolation is not linear in the values: only both orders treat qx and qy alike.
    rows_first = _interpolated(qy, _interpolated(qx, values, pixels, 1), pixels, 0)
    columns_first = _interpolated(qx, _interpolated(qy, values, pixels, 0), pixels, 1)
    margin = _AROUND_FLAT if np.ptp(values) < _NOISE else 0
    low, high = values.min() - margin, values.max() + margin
    edge = 1 + 1 / (_PIXELS - 1)
    image = axes.imshow(
        (rows_first + columns_first) / 2,
        cmap="viridis",
        vmin=low,
        vmax=high,
        origin="lower",
        extent=(-edge, edge, -edge, edge),
        aspect="equal",
        interpolation="bilinear",
    )
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.04, 0, 0.05, 1)), label=words)
    bar.ax.ticklabel_format(axis="y", useOffset=False)
    _mark_momenta(axes, "$q_x$")
    axes.set_yticks(_TICKS, [f"${momentum_label(q)}$" for q in _TICKS])
    axes.set(ylabel="$q_y$", ylim=(-1, 1))
    axes.grid(visible=False)


def _draw_line(axes: Axes, columns: Mapping[str, Array], part: str, words: str) -> None:
    order = np.argsort(columns["qx"])
    momenta = columns["qx"][order]
    values, errors, trusted = (columns[name][order] for name in (part, "error", "trusted"))
    fine = np.linspace(-1, 1, _PIXELS)
    curve, widths, trust = (_interpolated(momenta, v, fine, 0) for v in (values, errors, trusted))
    line = draw_curve(axes, part, fine, curve, trust > 0.5, widths)
    closed = _continued(momenta)
    within = abs(closed) < 1 + _NOISE
    axes.plot(closed[within], np.tile(values, 3)[within], ".", c=line.get_color(), clip_on=False)
    _mark_momenta(axes, "$q$")
    axes.set_ylabel(words)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(alpha=0.25, linewidth=0.5)


def _mark_momenta(axes: Axes, label: str) -> None:
    axes.set_xticks(_TICKS, [f"${momentum_label(q)}$" for q in _TICKS])
    axes.set(xlabel=label, xlim=(-1, 1))


def _continued(momenta: Array) -> Array:
    return np.concatenate([momenta - 2, momenta, momenta + 2])


def _interpolated(momenta: Array, values: Array, at: Array, axis: int) -> Array:
    """Periodic, and monotonic between the points: a spline would ring around a sharp peak."""
    periodic = np.concatenate([values] * 3, axis=axis)
    return np.asarray(PchipInterpolator(_continued(momenta), periodic, axis=axis)(at))
