"""S(q, ω) along the momenta of a spectrum, with its peaks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ipepsrun._analysis.spectra import Correlation
from ipepsrun._plot.errors import PlotError
from ipepsrun._plot.figure import add_headings, add_title
from ipepsrun._plot.labels import group_labels, momentum_label, structure_factor_label
from ipepsrun._storage import Array, Result, correlation_of

_MOST_PANELS = 6
_PANEL_INCHES = 6.4, 4.0
_FREQUENCIES = 400
_VISIBLE = 0.02  # of the largest intensity: the axis of ω ends where all is fainter
_NAMED_POINTS = {(0, 0): r"$\Gamma$", (1, 0): "X", (0, 1): "Y", (1, 1): "M"}
_WORDS = "peaks, with their uncertainty"


def is_spectrum(results: Sequence[Result]) -> bool:
    return any(result.spec["kind"] == "spectrum" for result in results)


def draw_spectrum(results: Sequence[Result], *, title: str | None = None) -> Figure:
    """A panel for each value of the other swept keys. A momentum without a spectrum is grey."""
    groups: dict[object, list[Result]] = {}
    for result in results:
        others = tuple(item for item in result.point.items() if item[0] not in ("qx", "qy"))
        groups.setdefault((result.path.parent, others), []).append(result)
    if len(groups) > _MOST_PANELS:
        cause = f"a figure holds at most {_MOST_PANELS} spectra, not {len(groups)}"
        raise PlotError(f"{cause}. Name the files of the points to draw.")
    if not any(list(map(correlation_of, results))):
        raise PlotError(
            "no momentum has enough trusted times for a spectrum. "
            "`-y correlation,error` draws the rows."
        )
    width, height = _PANEL_INCHES
    figure = Figure(figsize=(width, len(groups) * height), layout="constrained")
    panels = list(figure.subplots(len(groups), squeeze=False)[:, 0])
    for axes, group in zip(panels, groups.values(), strict=True):
        draw_intensity(axes, group)
    if len(groups) > 1:
        add_headings(figure, panels, group_labels(list(groups.values()), "momentum", "momenta"))
    add_title(figure, results, title, leaving_out=("momentum", "operator"))
    return figure


def draw_intensity(axes: Axes, results: Sequence[Result]) -> None:
    """The map of the points of one spectrum, with its colour bar and its peaks."""
    found = {tuple(result.spec["momentum"]): correlation_of(result) for result in results}
    path = np.array(results[0].spec["momenta"] if len(found) > 1 else list(found))
    places = np.append(0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum())
    correlations = [found.get(tuple(momentum)) for momentum in path]
    omega = _frequencies(list(filter(None, correlations)))
    intensities = [_intensity(each, omega) for each in correlations]
    ends = np.diff(places)[[0, -1]] / 2 if len(places) > 1 else (0.5, 0.5)
    edges = np.hstack([-ends[0], (places[1:] + places[:-1]) / 2, places[-1] + ends[1]])
    levels = np.append(omega, 2 * omega[-1] - omega[-2]) - (omega[1] - omega[0]) / 2
    mesh = axes.pcolormesh(
        edges, levels, np.transpose(intensities), cmap="magma", vmin=0, rasterized=True
    )
    words = structure_factor_label(2 * results[0].spec["operator"], r"\mathbf{q}, \omega")
    axes.figure.colorbar(mesh, ax=axes, label=words, pad=0.02)
    _draw_peaks(axes, places, correlations)
    corners = _corners(path)
    axes.set_xticks(places[corners], [_name(path[n], results[0].spec) for n in corners])
    axes.set(xlabel=r"momentum $\mathbf{q}$", ylabel=r"frequency $\omega$", facecolor="0.8")
    axes.set_ylim(omega[0], omega[-1])
    if widths := sorted({f"{each.resolution:.2g}" for each in correlations if each}, key=float):
        text = " to ".join(dict.fromkeys((widths[0], widths[-1])))
        axes.set_xlabel(f"{axes.get_xlabel()}; a sharp line has the full width {text}")


def _intensity(correlation: Correlation | None, omega: Array) -> Array:
    if correlation is None:
        return np.full(len(omega), np.nan)
    return np.where(abs(omega) <= correlation.nyquist, correlation.spectrum(omega)[0], np.nan)


def _frequencies(correlations: Sequence[Correlation]) -> Array:
    """The range in which there is something to see."""
    if not correlations:
        return np.linspace(0, 1, _FREQUENCIES)
    top = max(each.nyquist for each in correlations)
    omega = np.linspace(-top * (correlations[0].beta is not None), top, 10 * _FREQUENCIES)
    largest = np.nanmax([_intensity(each, omega) for each in correlations], axis=0)
    low, high = omega[largest >= min(_VISIBLE * largest.max(), largest.max())][[0, -1]]
    return np.linspace(1.1 * min(low, 0), min(1.1 * high, top) or top, _FREQUENCIES)


def _draw_peaks(axes: Axes, places: Array, correlations: Sequence[Correlation | None]) -> None:
    both = zip(places, correlations, strict=True)
    if peaks := [(at, *peak[:2]) for at, each in both if each for peak in each.peaks()]:
        at, omega, error = np.transpose(peaks)
        axes.errorbar(at, omega, error, fmt="o", c="cyan", mec="k", ms=5, capsize=3, label=_WORDS)
        axes.legend(loc="best", frameon=False, labelcolor="white")


def _corners(path: Array) -> list[int]:
    """Where the path begins, turns and ends."""
    steps = np.diff(path, axis=0)
    turns = [n + 1 for n in range(len(steps) - 1) if not np.allclose(steps[n], steps[n + 1])]
    return sorted({0, *turns, len(path) - 1})


def _name(momentum: Array, spec: dict[str, Any]) -> str:
    x, y = map(momentum_label, momentum)
    if spec["lattice"] == "chain":
        return f"${x}$"
    known = _NAMED_POINTS.get((momentum[0], momentum[1])) if spec["lattice"] == "square" else None
    return f"{known}\n$({x}, {y})$" if known else f"$({x}, {y})$"
