"""The fits of an extrapolation to infinite D."""

from collections.abc import Sequence
from fractions import Fraction

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ipepsrun._analysis.extrapolation import ENERGY, Limit, Line
from ipepsrun._plot.errors import PlotError
from ipepsrun._plot.figure import colours
from ipepsrun._plot.labels import column_label

_CONVERGED = "$1/D$"


def draw_limits(limits: Sequence[Limit]) -> Figure:
    """A row of panels for each quantity, and a colour for each point of a sweep."""
    if not limits:
        raise PlotError("there is no limit to draw.")
    rows: dict[str, dict[str, None]] = {}
    for limit in limits:
        labels = [_abscissa(line) for line in limit.lines] or [_CONVERGED]
        rows.setdefault(limit.quantity, {}).update(dict.fromkeys(labels))
    width = max(map(len, rows.values()))
    figure = Figure(figsize=(4.5 * width, 3.2 * len(rows)), layout="constrained")
    panels = {
        (quantity, label): figure.add_subplot(len(rows), width, row * width + column + 1)
        for row, (quantity, labels) in enumerate(rows.items())
        for column, label in enumerate(labels)
    }
    points = list(dict.fromkeys(map(_point, limits)))
    colour_of = dict(zip(points, colours(len(points)), strict=True))
    for limit in limits:
        for line in limit.lines or [None]:
            axes = panels[limit.quantity, _abscissa(line) if line else _CONVERGED]
            _draw(axes, limit, line, colour_of[_point(limit)])
    for axes in panels.values():
        axes.legend(frameon=False, fontsize="small")
    return figure


def _draw(axes: Axes, limit: Limit, line: Line | None, colour: object) -> None:
    """The bar at 0 is the stated limit, so a second line shows how far it agrees with that."""
    name, bonds = column_label(limit.quantity), list(limit.by_bond)
    low, middle, high = (limit.limit + shift for shift in (-limit.error, 0, limit.error))
    x, y = [1 / bond for bond in bonds], list(limit.by_bond.values())
    if line:
        x, y = line.x.tolist(), line.y.tolist()
        slope = (y[-1] - line.intercept) / x[-1] if x[-1] else 0.0
        axes.plot([0, max(x)], [line.intercept, line.intercept + slope * max(x)], ":", c=colour)
    if line and limit.quantity != ENERGY:
        name, size = f"({name})²", abs(limit.limit)
        low, middle, high = max(size - limit.error, 0) ** 2, size**2, (size + limit.error) ** 2
    axes.plot(x, y, "o", color=colour, markersize=4)
    for bond, *place in zip(bonds, x, y, strict=True):
        axes.annotate(str(bond), (place[0], place[1]), (4, -9), textcoords="offset points")
    label = ": ".join(filter(None, (_point(limit), f"{limit.limit:.6g} ± {limit.error:.2g}")))
    bar = [[middle - low], [high - middle]]
    axes.errorbar([0], [middle], bar, fmt="s", color=colour, markersize=4, capsize=3, label=label)
    axes.set(xlabel=_abscissa(line) if line else _CONVERGED, ylabel=name)


def _abscissa(line: Line) -> str:
    power = Fraction(abs(line.power)).limit_denominator(10)
    raised = "" if power == 1 else f"^{{{power}}}"
    return rf"$1/\xi{raised}$" if line.abscissa == "xi" else rf"$\mathrm{{variance}}{raised}$"


def _point(limit: Limit) -> str:
    return ", ".join(f"{key} = {value}" for key, value in limit.point.items())
