"""The whole figure: a panel for each observable, a curve for each run, and one legend."""

import math
import re
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.typing import ColorType

from ipepsrun._plot.abscissa import usual_abscissa
from ipepsrun._plot.curves import (
    BAND_OPACITY,
    UNTRUSTED_STYLE,
    draw_reference,
    draw_run,
    label_axes,
)
from ipepsrun._plot.labels import literal, run_labels, shared_title
from ipepsrun._plot.panels import choose_columns
from ipepsrun._plot.reference import Reference
from ipepsrun._storage import Result
from ipepsrun._storage.history import History

_PANEL_INCHES = 4.2, 2.9
_MARGIN_INCHES = 0.4
_NARROWEST_INCHES = 6.0
_MOST_LABELS = 20
_MARKERS = "os^Dv"
_HEADING_INCHES = 3.0
_WORD = re.compile(r"(?:\\\$|\$[^$]*\$|\S)+")  # a formula may hold spaces

Entry = tuple[Any, str]  # of the legend: what is drawn, and its words


def draw_figure(
    results: Sequence[Result],
    observables: Sequence[str] = (),
    references: Sequence[Reference] = (),
    *,
    bands: bool = True,
    title: str | None = None,
    histories: Sequence[History] = (),
    against: str | None = None,
) -> Figure:
    """A figure that belongs to no window. Without `observables`, they are chosen from the runs.

    Thermal runs are drawn `against` "beta" or "T"; by default as they were specified.
    """
    columns = choose_columns(results, references, observables)
    against = against or usual_abscissa(results)
    figure, panels = grid(columns)
    entries = _draw_runs(panels, results, run_labels(results, histories), bands, against)
    end = max(run[run.axis][-1] for run in results)
    entries += _draw_references(panels, references, end, against)
    is_trusted = all(result["trusted"].all() for result in results)
    finish(figure, panels, against, entries, results, is_trusted)
    add_title(figure, results, title)
    return figure


def finish(
    figure: Figure,
    panels: dict[str, Axes],
    axis: str,
    entries: Sequence[Entry],
    results: Sequence[Result],
    is_trusted: bool,
) -> None:
    """Label the panels, and add the legend."""
    entries = [*entries, *_explain_styles(panels, results, is_trusted)]
    for column, axes in panels.items():
        label_axes(axes, axis, column)
    if entries:
        _add_legend(figure, entries)


def add_title(
    figure: Figure, results: Sequence[Result], title: str | None, leaving_out: Sequence[str] = ()
) -> None:
    words = shared_title(results, leaving_out) if title is None else literal(title)
    figure.suptitle(words, wrap=True)


def add_headings(figure: Figure, panels: Sequence[Axes], labels: Sequence[str]) -> None:
    """Each in lines as wide as its panel. The figure grows to make room for them."""
    for axes, label in zip(panels, labels, strict=True):
        heading, text = axes.set_title("", fontsize="medium"), ""
        for word in _WORD.findall(label):
            heading.set_text(f"{text} {word}")
            is_full = heading.get_window_extent().width > _HEADING_INCHES * figure.dpi
            text = f"{text}\n{word}".lstrip() if is_full else f"{text} {word}".lstrip()
        heading.set_text(text)
    tallest = max(axes.title.get_window_extent().height for axes in panels) / figure.dpi
    rows = len({axes.get_position().y0 for axes in panels})
    figure.set_figheight(figure.get_figheight() + rows * tallest)


def grid(columns: Sequence[str]) -> tuple[Figure, dict[str, Axes]]:
    across = min(math.ceil(math.sqrt(len(columns))), 3) if len(columns) != 3 else 3
    down = math.ceil(len(columns) / across)
    width, height = _PANEL_INCHES
    size = max(across * width, _NARROWEST_INCHES), down * height + _MARGIN_INCHES
    figure = Figure(figsize=size, layout="constrained")
    panels: dict[str, Axes] = {}
    for number, column in enumerate(columns, start=1):
        panels[column] = figure.add_subplot(down, across, number, sharex=panels.get(columns[0]))
    return figure, panels


def _draw_runs(
    panels: dict[str, Axes],
    results: Sequence[Result],
    labels: Sequence[str],
    bands: bool,
    against: str,
) -> list[Entry]:
    entries: list[Entry] = []
    for result, label, colour in zip(results, labels, colours(len(results)), strict=True):
        lines = [
            draw_run(axes, result, column, band=bands, against=against, color=colour)
            for column, axes in panels.items()
        ]
        entries.append((lines[0], label))
    if len(entries) <= _MOST_LABELS:
        return entries
    listed = np.linspace(0, len(entries) - 1, _MOST_LABELS).round().astype(int)
    note = f"and {len(entries) - _MOST_LABELS} runs between these"
    return [*(entries[index] for index in listed), (Patch(visible=False), note)]


def colours(count: int) -> list[ColorType]:
    """Distinct colours for a few runs, and a gradient in their order for many."""
    if count <= colormaps["tab10"].N:
        return [colormaps["tab10"](index) for index in range(count)]
    return [colormaps["viridis"](level) for level in np.linspace(0, 0.9, count)]


def _draw_references(
    panels: dict[str, Axes], references: Sequence[Reference], end: float, against: str
) -> list[Entry]:
    entries: list[Entry] = []
    for reference, marker in zip(references, cycle(_MARKERS)):
        points = [
            draw_reference(axes, reference, column, until=end, against=against, marker=marker)
            for column, axes in panels.items()
            if column in reference.columns
        ]
        entries.append((points[0].lines[0], literal(reference.path.stem)))
    return entries


def _explain_styles(
    panels: dict[str, Axes], results: Sequence[Result], is_trusted: bool
) -> list[Entry]:
    """Mark the tolerance, and name the bands and the dashes if there are any."""
    entries: list[Entry] = []
    if any(axes.patches for axes in panels.values()):
        entries.append((Patch(color="grey", alpha=2 * BAND_OPACITY, linewidth=0), "error band"))
    if not is_trusted:
        entries.append((Line2D([], [], color="grey", linestyle=UNTRUSTED_STYLE), "not trusted"))
    if "error" in panels:
        lines = [
            panels["error"].axhline(tolerance, color="grey", linestyle=":", linewidth=1)
            for tolerance in {result.spec["tolerance"] for result in results}
        ]
        entries.append((lines[0], "tolerance"))
    return entries


def _add_legend(figure: Figure, entries: Sequence[Entry]) -> None:
    """Below the panels, in as many columns as fit. The figure grows to make room for it."""
    handles, labels = zip(*entries, strict=True)
    width, height = figure.get_size_inches()
    for count in range(min(len(entries), 6), 0, -1):
        legend = figure.legend(
            handles, labels, loc="outside lower center", ncols=count, frameon=False
        )
        box = legend.get_window_extent().transformed(figure.dpi_scale_trans.inverted())
        if box.width <= width - _MARGIN_INCHES or count == 1:
            break
        legend.remove()
    figure.set_size_inches(max(width, box.width + _MARGIN_INCHES), height + box.height)
