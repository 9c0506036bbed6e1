"""What can be had from a run afterwards: its rows, and new measurements."""

import os
import re
import warnings
from collections.abc import Iterable
from typing import Any, overload

import numpy as np

from ipepsrun._analysis.extrapolation import Limit
from ipepsrun._api.arguments import PathLike, require_counts, require_direction, require_operators
from ipepsrun._core.base.threads import use_threads
from ipepsrun._core.measurement.columns import Row
from ipepsrun._core.measurement.correlator import Correlator
from ipepsrun._core.observables.structure_factor import ZoneMap
from ipepsrun._run import correlator_of, extrapolated, remeasure, zone_map_of
from ipepsrun._spec import input_path
from ipepsrun._storage import (
    Array,
    CriticalPoint,
    LastState,
    Result,
    SpectrumTable,
    at_its_end,
    critical_point,
    data_frame,
    load_result,
    load_results,
    peak_table,
    read_state,
    spectrum_table,
)


def load(path: PathLike) -> Result:
    """The measured rows of a run, which may still be under way."""
    return load_result(input_path(path))


def load_sweep(folder: PathLike) -> list[Result]:
    """The points of a sweep that have begun. Each has its swept keys in `point`."""
    return load_results(input_path(folder))


def to_dataframe(
    runs: PathLike | Result | Iterable[PathLike | Result], *, last: bool = False
) -> Any:
    """The table of `ipepsrun export` as a pandas DataFrame, for a run, a sweep or several.

    A sweep's swept keys are columns. With `last`, each run gives only its last row.
    """
    results = _results(runs)
    is_one_sweep = all(r.point and r.path.parent == results[0].path.parent for r in results)
    rows = list(map(at_its_end, results)) if last else results
    return data_frame(rows, with_file=len(results) > 1 and not is_one_sweep)


def spectrum(runs: PathLike | Result | Iterable[PathLike | Result]) -> dict[str, Array]:
    """The columns of `ipepsrun export --spectrum`, for the folder or the points of a spectrum."""
    return _with_warnings(spectrum_table(_results(runs)))


def peaks(runs: PathLike | Result | Iterable[PathLike | Result]) -> dict[str, Array]:
    """The columns of `ipepsrun export --peaks`, for the folder or the points of a spectrum."""
    return _with_warnings(peak_table(_results(runs)))


def critical(folder: PathLike) -> CriticalPoint:
    """The fit of `ipepsrun critical`, with `beta_c`, `T_c` and an `_error` of each."""
    found = critical_point(input_path(folder))
    for note in found.warnings:
        warnings.warn(note, RuntimeWarning, stacklevel=2)
    return found


def extrapolate(run: PathLike | Result) -> list[Limit]:
    """The rows of `ipepsrun extrapolate`: the energy and the order parameters at infinite D."""
    path = run.path if isinstance(run, Result) else input_path(run)
    limits, notes = extrapolated(path, [run] if isinstance(run, Result) else load_results(path))
    for note in notes:
        warnings.warn(note, RuntimeWarning, stacklevel=2)
    return limits


@overload
def measure(
    run: PathLike | Result, chi: int | None = None, *, threads: int | None = None
) -> Row: ...


@overload
def measure(
    run: PathLike | Result,
    chi: int | None = None,
    *,
    structure_factor: str,
    points: int | None = None,
    threads: int | None = None,
) -> dict[str, Array]: ...


def measure(
    run: PathLike | Result,
    chi: int | None = None,
    *,
    structure_factor: str | None = None,
    points: int | None = None,
    threads: int | None = None,
) -> Row | dict[str, Array]:
    """The observables of the last state, contracted again as by `ipepsrun measure`.

    With a `structure_factor` such as "ZZ", the columns of its table over the Brillouin zone
    instead, as arrays, on a grid of `points` momenta along each axis.
    """
    if structure_factor is None:
        if points is not None:
            raise ValueError('points needs a structure_factor, as in structure_factor="ZZ"')
        return _remeasured(run, chi, None, threads)[0]
    require_operators("structure_factor", structure_factor)
    (points,) = require_counts(points=points, least=2)
    return _columns(_remeasured(run, chi, zone_map_of(structure_factor, points), threads))


def correlator(
    run: PathLike | Result,
    operators: str,
    distance: int = 10,
    *,
    sublattice: str | None = None,
    direction: str | tuple[int, int] = "row",
    chi: int | None = None,
    threads: int | None = None,
) -> dict[str, Array]:
    """The columns of `ipepsrun measure --correlator`, for `operators` such as "ZZ".

    `direction` is "row", "column", or the offset (dx, dy) from each site to the next.
    """
    require_operators("operators", operators)
    if sublattice is not None and not re.fullmatch("[A-Z]", str(sublattice)):
        raise ValueError(f"sublattice must be one capital letter, as in A, not {sublattice!r}")
    direction = require_direction(direction)
    require_counts(distance=distance)
    wanted = correlator_of(operators, int(distance), sublattice, direction)
    return _columns(_remeasured(run, chi, wanted, threads))


def last_state(run: PathLike | Result) -> LastState:
    if isinstance(run, Result):
        return run._state or read_state(run.path)
    return read_state(input_path(run))


def _results(runs: PathLike | Result | Iterable[PathLike | Result]) -> list[Result]:
    is_one = isinstance(runs, str | os.PathLike | Result) or not isinstance(runs, Iterable)
    given: Any = [runs] if is_one else runs
    results: list[Result] = []
    for run in given:
        if not isinstance(run, str | os.PathLike | Result):
            raise TypeError(f"runs must be a Result, a path or a list of these, not {run!r}")
        results += [run] if isinstance(run, Result) else load_results(input_path(run))
    return results


def _with_warnings(table: SpectrumTable) -> dict[str, Array]:
    for text in table.warnings:
        warnings.warn(text, RuntimeWarning, stacklevel=3)
    return table.columns


def _columns(lines: list[Row]) -> dict[str, Array]:
    return {name: np.array([line[name] for line in lines]) for name in lines[0]}


def _remeasured(
    run: PathLike | Result,
    chi: int | None,
    wanted: Correlator | ZoneMap | None,
    threads: int | None,
) -> list[Row]:
    chi, threads = require_counts(chi=chi, threads=threads)
    with use_threads(threads):
        lines, complaint = remeasure(last_state(run), chi, wanted)
        if complaint:
            warnings.warn(f"the state is not trusted: {complaint}.", RuntimeWarning, stacklevel=3)
        return list(lines)
