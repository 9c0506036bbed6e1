"""What can be had from a run afterwards: its rows, and new measurements."""

import re
import warnings

import numpy as np

from ipepsrun._api.arguments import PathLike, require_choice, require_counts
from ipepsrun._core.base.threads import use_threads
from ipepsrun._core.measurement.columns import Row
from ipepsrun._core.measurement.correlator import Correlator
from ipepsrun._run import correlator_of, remeasure
from ipepsrun._spec import input_path
from ipepsrun._storage import (
    Array,
    CriticalPoint,
    LastState,
    Result,
    critical_point,
    load_result,
    load_results,
    read_state,
)


def load(path: PathLike) -> Result:
    """The measured rows of a run, which may still be under way."""
    return load_result(input_path(path))


def load_sweep(folder: PathLike) -> list[Result]:
    """The points of a sweep that have begun. Each has its swept keys in `point`."""
    return load_results(input_path(folder))


def critical(folder: PathLike) -> CriticalPoint:
    """The fit of `ipepsrun critical`, with `beta_c`, `T_c` and an `_error` of each."""
    found = critical_point(input_path(folder))
    for note in found.warnings:
        warnings.warn(note, RuntimeWarning, stacklevel=2)
    return found


def measure(run: PathLike | Result, chi: int | None = None, *, threads: int | None = None) -> Row:
    """The observables of the last state, contracted again as by `ipepsrun measure`."""
    return _remeasured(run, chi, None, threads)[0]


def correlator(
    run: PathLike | Result,
    operators: str,
    distance: int = 10,
    *,
    sublattice: str | None = None,
    direction: str = "row",
    chi: int | None = None,
    threads: int | None = None,
) -> dict[str, Array]:
    """The columns of `ipepsrun measure --correlator`, for `operators` such as "ZZ"."""
    if not (isinstance(operators, str) and re.fullmatch("[A-RT-Z]{2}", operators)):
        raise ValueError(f"operators must be two capital letters, as in ZZ, not {operators!r}")
    if sublattice is not None and not re.fullmatch("[A-Z]", str(sublattice)):
        raise ValueError(f"sublattice must be one capital letter, as in A, not {sublattice!r}")
    require_choice("direction", direction, ("row", "column"))
    require_counts(distance=distance)
    wanted = correlator_of(operators, int(distance), sublattice, direction)
    lines = _remeasured(run, chi, wanted, threads)
    return {name: np.array([line[name] for line in lines]) for name in lines[0]}


def last_state(run: PathLike | Result) -> LastState:
    if isinstance(run, Result):
        return run._state or read_state(run.path)
    return read_state(input_path(run))


def _remeasured(
    run: PathLike | Result, chi: int | None, wanted: Correlator | None, threads: int | None
) -> list[Row]:
    chi, threads = require_counts(chi=chi, threads=threads)
    with use_threads(threads):
        lines, complaint = remeasure(last_state(run), chi, wanted)
        if complaint:
            warnings.warn(f"the state is not trusted: {complaint}.", RuntimeWarning, stacklevel=3)
        return list(lines)
