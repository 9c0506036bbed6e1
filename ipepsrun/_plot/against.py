"""The last rows of a sweep against one of its keys: a magnetisation curve, or a phase diagram."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from ipepsrun._kinds import AXES, TEMPERATURE
from ipepsrun._plot.bands import error_widths
from ipepsrun._plot.curves import draw_curve
from ipepsrun._plot.errors import PlotError
from ipepsrun._plot.figure import Entry, add_title, colours, draw_figure, finish, grid
from ipepsrun._plot.labels import group_labels, parameters
from ipepsrun._plot.panels import choose_columns
from ipepsrun._spec import Role, keys_with
from ipepsrun._storage import Result

_NOT_OF_THE_CURVE = keys_with(Role.EXTENT, Role.VERDICT)
_AXIS_WORDS = (*AXES, "time", "β", "temperature")


def natural_key(results: Sequence[Result]) -> str | None:
    """The first swept number, if only the last row of each run is its result; or a swept angle."""
    point, is_final = results[0].point if results else {}, all(map(_has_one_result, results))
    swept = (key for key in point if is_final or key.startswith("circuit."))
    return next((k for k in swept if all(_number(r, k) is not None for r in results)), None)


def draw_against(
    results: Sequence[Result],
    key: str,
    observables: Sequence[str] = (),
    *,
    bands: bool = True,
    title: str | None = None,
) -> Figure:
    """Runs that differ in nothing but `key` make one curve. Those that broke down are left out."""
    if key == TEMPERATURE:  # no key of a spec: each run has a whole curve against it
        return draw_figure(results, observables, bands=bands, title=title, against=key)
    _check_key(results, key)
    sound = [result for result in results if result.status != "breakdown"]
    if broken := [result for result in results if result.status == "breakdown"]:
        if not sound:
            raise PlotError("every run broke down before its end, so there is no last row to draw.")
        names = ", ".join(f"{key} = {_number(run, key)}" for run in broken)
        warnings.warn(f"runs that broke down are left out: {names}.", UserWarning, stacklevel=2)
    ends = [replace(r, columns={n: c[-1:] for n, c in r.columns.items()}) for r in sound]
    figure, panels = grid(choose_columns(ends, (), observables))
    groups = _groups(ends, key)
    entries: list[Entry] = []
    for group, label, colour in zip(
        groups, group_labels(groups, key), colours(len(groups)), strict=True
    ):
        at = np.array([_number(run, key) for run in group])
        trusted = np.array([_is_trusted(run) for run in group])
        for column, axes in panels.items():
            values = np.array([float(run[column][0]) for run in group])
            band = np.concatenate([error_widths(run, column) for run in group]) if bands else None
            line = draw_curve(axes, column, at, values, trusted, band, color=colour, marker=".")
        entries += [(line, label)] if label else []
    finish(figure, panels, key, entries, results, all(map(_is_trusted, ends)))
    add_title(figure, results, title)
    return figure


def _check_key(results: Sequence[Result], key: str) -> None:
    """Refuse a key that is not a number in every run, and name only keys that would do."""
    odd = next((result for result in results if _number(result, key) is None), None)
    if odd is None:
        return
    given = parameters(odd) | odd.point
    if key in given:
        cause = f"{key} is not a number in {odd.path}, so it cannot be an axis."
    elif key in _AXIS_WORDS and not natural_key(results):
        cause = f"{key} is not a key of the spec. Without a key, runs are drawn along {odd.axis}."
    else:
        cause = f"{odd.path} has no key {key}."
    numbers = {name: {_number(result, name) for result in results} for name in odd.point or given}
    usable = [name for name, values in numbers.items() if len(values) > 1 and None not in values]
    remedy = f"The last rows can be drawn against {' or '.join(usable)}."
    raise PlotError(
        f"{cause} {remedy if usable else 'No numerical key differs between these runs.'}"
    )


def _groups(results: Sequence[Result], key: str) -> list[list[Result]]:
    groups: dict[str, list[Result]] = {}
    for result in results:
        others = {k: v for k, v in parameters(result).items() if k not in (key, *_NOT_OF_THE_CURVE)}
        is_a_part = key not in parameters(result)  # of a drive or of a start, and so it is swept
        groups.setdefault(repr(result.point | {key: 0} if is_a_part else others), []).append(result)
    return [sorted(group, key=lambda run: _number(run, key) or 0) for group in groups.values()]


def _number(result: Result, key: str) -> float | None:
    value = (parameters(result) | result.point).get(key)
    return value if isinstance(value, int | float) else None


def _has_one_result(result: Result) -> bool:
    return bool(AXES[result.axis].cap or result.spec.get("until"))


def _is_trusted(end: Result) -> bool:
    """A run that has not come to its end, or to rest, has no result to trust."""
    is_at_rest = not end.spec.get("until") or end["steady"][0]
    return bool(end["trusted"][0] and end.status == "finished" and is_at_rest)
