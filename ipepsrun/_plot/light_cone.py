"""A stored correlator over distance and time."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import SymLogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ipepsrun._plot.errors import PlotError
from ipepsrun._plot.figure import add_headings, add_title, grid
from ipepsrun._plot.labels import column_label, run_labels
from ipepsrun._storage import Array, Result

_RANGE = 1e-3  # of the logarithmic part of the colour scale
_MOST_PANELS = 12
_HATCH = "////"
_HATCH_COLOUR = "0.55"  # shows on white and on both ends of the colour scale


def draw_light_cones(
    results: Sequence[Result], letters: str, *, title: str | None = None
) -> Figure:
    """The connected part, in a panel for each run: white within its error, hatched if untrusted."""
    if not 0 < len(results) <= _MOST_PANELS:
        cause = f"a figure holds 1 to {_MOST_PANELS} light cones, not {len(results)}"
        raise PlotError(f"{cause}. Name the files of the runs to draw.")
    tables = [result.correlator(letters) for result in results]
    for result, table in zip(results, tables, strict=True):
        if not len(table["r"]):
            raise PlotError(f"no row of {result.path} has the correlator {letters} yet.")
    largest = max(abs(table["connected"]).max() for table in tables) or 1.0
    scale = SymLogNorm(_RANGE * largest, vmin=-largest, vmax=largest)
    figure, by_name = grid(list(map(str, range(len(results)))))
    panels = list(by_name.values())
    for axes, result, table in zip(panels, results, tables, strict=True):
        mesh = _draw_cone(axes, table, result.axis, scale)
    if len(results) > 1:
        add_headings(figure, panels, run_labels(results))
    words = rf"$\langle {letters[0]}_0 {letters[1]}_r \rangle$, connected"
    figure.colorbar(mesh, ax=panels, label=words, ticks=_decades(largest))
    if not all(table["trusted"].all() for table in tables):
        key = Patch(facecolor="none", edgecolor=_HATCH_COLOUR, hatch=_HATCH)
        figure.legend([key], ["not trusted"], loc="outside lower center", frameon=False)
    add_title(figure, results, title)
    return figure


def _draw_cone(axes: Axes, table: Mapping[str, Array], axis: str, scale: SymLogNorm) -> QuadMesh:
    (times, row), (distances, place) = (
        np.unique(table[name], return_inverse=True) for name in (axis, "r")
    )
    connected, doubted = np.full((2, len(times), len(distances)), np.nan)
    connected[row, place] = table["connected"] * (abs(table["connected"]) > table["error"])
    doubted[row, place] = np.where(table["trusted"], np.nan, 1)
    cells = _edges(distances), _edges(times)
    mesh = axes.pcolormesh(*cells, connected, norm=scale, cmap="RdBu_r")
    if np.isfinite(doubted).any():
        # Not `alpha=0`, which from matplotlib 3.11 on hides the hatch too.
        axes.pcolor(
            *cells, doubted, hatch=_HATCH, facecolors="none", edgecolors=_HATCH_COLOUR, linewidths=0
        )
    axes.set(xlabel="distance $r$", ylabel=column_label(axis))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if len(times) == 1:
        axes.set_yticks(times)
    return mesh


def _edges(centres: Array) -> Array:
    """Of the cells around these times or distances. matplotlib gives a lone cell no width."""
    if len(centres) == 1:
        return np.asarray(centres + np.array([-0.5, 0.5]) * (centres[0] or 1))
    between = (centres[:-1] + centres[1:]) / 2
    return np.hstack([max(2 * centres[0] - between[0], 0), between, 2 * centres[-1] - between[-1]])


def _decades(largest: float) -> list[float]:
    """The ticks of the colour bar. One inside its linear part would overprint that of zero."""
    lowest, highest = math.ceil(math.log10(_RANGE * largest)), math.floor(math.log10(largest))
    powers = [10.0**exponent for exponent in range(lowest, highest + 1)]
    return [*(-power for power in reversed(powers)), 0.0, *powers]
