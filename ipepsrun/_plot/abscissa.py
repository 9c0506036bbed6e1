"""What runs along the bottom of a figure: the axis of the runs, or their temperature."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter

from ipepsrun._analysis.thermodynamics import temperatures
from ipepsrun._kinds import BETA, T_MIN, TEMPERATURE
from ipepsrun._plot.errors import PlotError
from ipepsrun._storage import Array, Result


def usual_abscissa(results: Sequence[Result]) -> str:
    """The temperature if every run was specified by it, and else their own axis."""
    specs = (result.spec for result in results)
    if all(T_MIN in spec or isinstance(spec.get("measure_at"), dict) for spec in specs):
        return TEMPERATURE
    return results[0].axis


def positions(along: Array, axis: str, against: str | None) -> tuple[Array, Array]:
    """Where values on an axis are drawn, and which can be: β = 0 has no finite T."""
    if against in (None, axis):
        return along, np.full(len(along), True)
    if against != TEMPERATURE:
        choices = f"{axis} or {TEMPERATURE}" if axis == BETA.name else axis
        raise PlotError(f"these curves cannot be drawn against {against}. Choose {choices}.")
    if axis != BETA.name:
        raise PlotError(
            f"T is the temperature of a thermal run, and these curves run along {axis}. "
            f"Draw them against {axis}."
        )
    return temperatures(along), (along > 0) & np.isfinite(along)


def scale_for_temperatures(axes: Axes) -> None:
    panels = axes.get_shared_x_axes().get_siblings(axes)
    if not any(panel.dataLim.x1 > 0 for panel in panels):  # matplotlib would fail to draw them
        axes.set_xlim(1, 10)
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(_Decimals())
    axes.xaxis.set_minor_formatter(_Decimals(minor_thresholds=(2, 0.5)))


class _Decimals(LogFormatter):
    """Writes 0.6 in place of 6 × 10⁻¹, at those ticks that matplotlib would label."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos) and f"{x:g}"
