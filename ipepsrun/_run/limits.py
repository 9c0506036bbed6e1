"""The limits of infinite D of stored searches."""

from collections.abc import Sequence
from dataclasses import replace
from math import isfinite
from pathlib import Path
from typing import NamedTuple

from ipepsrun._analysis.extrapolation import (
    ENERGY,
    Limit,
    Row,
    changed_order,
    has_converged,
    last_value,
    scaled_limit,
)
from ipepsrun._core.geometry.lattice import LATTICES
from ipepsrun._core.operators.terms import TermName
from ipepsrun._spec.observables import observed_term
from ipepsrun._storage import FileRefusedError, Result
from ipepsrun._wording import listed

_ORDERS = ("x", "y", "z", "x_stag", "y_stag", "z_stag", "n_stag", "b")
_BOND_KEYS = ("D", "D_max")
_ZERO, _NOT_ZERO = 1e-4, 0.02  # between these, an order parameter must exceed `error`


class Extrapolated(NamedTuple):
    limits: list[Limit]
    warnings: list[str]


def extrapolated(path: Path, results: Sequence[Result]) -> Extrapolated:
    """A point of a sweep that has no limit is left out with a warning, unless none has one."""
    if not results:
        raise FileRefusedError(f"no point of {path} has begun, so there is nothing to extrapolate.")
    if (kind := results[0].spec["kind"]) != "ground":
        raise FileRefusedError(
            f"{path} holds a {kind} run, and only a ground state can be extrapolated in D."
        )
    groups: dict[tuple[tuple[str, int | float | str], ...], list[Result]] = {}
    for result in results:
        point = tuple(item for item in result.point.items() if item[0] not in _BOND_KEYS)
        groups.setdefault(point, []).append(result)
    found = Extrapolated([], [])
    for point, group in groups.items():
        where = ", ".join(f"{key} = {value}" for key, value in point)
        try:
            limits, notes = _of_one_model(group, f"{path} at {where}" if where else str(path))
        except FileRefusedError as error:
            limits, notes = [], [str(error)]
        found.limits.extend(replace(limit, point=dict(point)) for limit in limits)
        found.warnings.extend(notes)
    if not found.limits:
        raise FileRefusedError("\n".join(found.warnings))
    return found


def _of_one_model(results: Sequence[Result], name: str) -> Extrapolated:
    rows = _finished_rows(results)
    if rows and rows[-1].get("trapped") == 1:
        raise FileRefusedError(
            f"{name} is a trapped search, whose limit would not be that of the ground state. "
            "`ipepsrun info` shows the cause."
        )
    columns = _order_columns(results[0])
    orders = [key for key in columns if rows and isfinite(rows[-1].get(key, float("nan")))]
    known = [key for key in orders if all(isfinite(row.get(key, float("nan"))) for row in rows)]
    rows, change = _since_last_change(rows, known)
    if rows and has_converged(rows, known):
        return Extrapolated([last_value(rows, key) for key in _shown(rows[-1], orders)], [])
    if len(rows) < 2:
        bonds = listed([f"D = {row['D_done']:g}" for row in rows], "and") or "none"
        cause = change or f"an extrapolation needs two finished D above 1, and it has {bonds}"
        raise FileRefusedError(
            f"{name} cannot be extrapolated: {cause}. Resume it with a larger D."
        )
    dimensions = 2 if LATTICES[results[0].spec["lattice"]].has_loops else 1
    scaled = (scaled_limit(rows, key, dimensions) for key in _shown(rows[-1], known))
    if not (limits := list(filter(None, scaled))):
        raise FileRefusedError(
            f"{name} cannot be extrapolated: it has not converged, and yet its correlation length "
            "does not grow with D, nor does its variance fall. Resume it with a larger D."
        )
    notes = [f"in {name}, {change}. The fit leaves out the smaller D."] if change else []
    return Extrapolated(limits, notes)


def _finished_rows(results: Sequence[Result]) -> list[Row]:
    """By rising D above 1. Where several files have finished a D, the lowest energy counts."""
    rows = [
        {key: float(column[index]) for key, column in result.items()}
        for result in results
        for index in (result["D_done"] > 1).nonzero()[0]
    ]
    best = {row["D_done"]: row for row in sorted(rows, key=lambda row: -row[ENERGY])}
    return [best[bond] for bond in sorted(best)]


def _order_columns(result: Result) -> list[str]:
    terms = {typed: observed_term(typed) for typed in result.spec.get("observables", ())}
    on_sites = (typed for typed, term in terms.items() if term and not TermName.of(term).on_pairs)
    return [*_ORDERS, *(typed + part for typed in on_sites for part in ("", "_imag"))]


def _shown(last: Row, orders: Sequence[str]) -> list[str]:
    least = min(max(last["error"], _ZERO), _NOT_ZERO)
    return [ENERGY, *(key for key in orders if abs(last[key]) > least)]


def _since_last_change(rows: list[Row], orders: Sequence[str]) -> tuple[list[Row], str | None]:
    """The rows that share the order of the last, and what sets the one before them apart."""
    for first in range(len(rows) - 1, 0, -1):
        before, after = rows[first - 1], rows[first]
        if before.get("trapped") == 1:
            return rows[first:], f"the search was trapped at D = {before['D_done']:g}"
        if key := changed_order(before, after, orders):
            old, new = (f"{row[key]:z.2f} at D = {row['D_done']:g}" for row in (before, after))
            return rows[first:], f"the winning order changes, as {key} is {old} and {new}"
    return rows, None
