"""The tables of a stored spectrum: S(q, ω), and its peaks."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ipepsrun._analysis.spectra import Correlation, Peak
from ipepsrun._storage.errors import FileRefusedError
from ipepsrun._storage.results import Result
from ipepsrun._storage.tables import Array

_FEWEST_TIMES = 3


class SpectrumTable(NamedTuple):
    columns: dict[str, Array]  # the swept keys first
    warnings: list[str]


def correlation_of(result: Result) -> Correlation | None:
    """Its rows up to the first that is not trusted, if these are enough for a spectrum."""
    if (kind := result.spec["kind"]) != "spectrum":
        raise FileRefusedError(
            f"{result.path} holds a {kind} run, which has no spectrum. Run `ipepsrun spectrum`."
        )
    kept = np.logical_and.accumulate(result["trusted"] == 1)
    if kept.sum() < _FEWEST_TIMES:
        return None
    beta = float(result["state_beta"][0]) if "state_beta" in result else None
    return Correlation(result["t"][kept], result["correlation"][kept], result["error"][kept], beta)


def spectrum_table(results: Sequence[Result]) -> SpectrumTable:
    def columns(result: Result, correlation: Correlation) -> dict[str, Array]:
        omega = correlation.frequencies(result.spec["t_max"])
        resolution = np.full(len(omega), correlation.resolution)
        return dict(zip(names, (omega, *correlation.spectrum(omega), resolution), strict=True))

    names = "omega", "S", "S_error", "resolution"
    return _table(results, names, columns)


def peak_table(results: Sequence[Result]) -> SpectrumTable:
    def columns(result: Result, correlation: Correlation) -> dict[str, Array]:
        peaks = np.reshape(correlation.peaks(), (-1, len(Peak._fields)))
        return dict(zip(Peak._fields, peaks.T, strict=True))

    return _table(results, Peak._fields, columns)


def _table(
    results: Sequence[Result],
    names: Sequence[str],
    columns: Callable[[Result, Correlation], dict[str, Array]],
) -> SpectrumTable:
    keys = dict.fromkeys(key for result in results for key in result.point)
    cells: dict[str, list[object]] = {name: [] for name in (*keys, *names)}
    warnings = []
    for result in results:
        correlation = correlation_of(result)
        own = columns(result, correlation) if correlation else {name: np.zeros(0) for name in names}
        count = len(own[names[0]])
        warnings += [f"{result.path.name} {text}" for text in _doubts(result, correlation, count)]
        for name, column in cells.items():
            column += own[name].tolist() if name in own else [result.point.get(name)] * count
    return SpectrumTable({name: np.array(column) for name, column in cells.items()}, warnings)


def _doubts(result: Result, correlation: Correlation | None, lines: int) -> Iterator[str]:
    is_cut_short = not result["trusted"].all()
    remedy = "Raise the tolerance, and run it anew" if is_cut_short else "Resume to a later t_max"
    if not correlation:
        yield f"has fewer than {_FEWEST_TIMES} trusted times, and is left out. {remedy}."
        return
    if not lines:
        yield (
            f"shows no sharp peak up to its last trusted time, t = {correlation.times[-1]:g}. "
            f"It may have none. {remedy} to look for one."
        )
    if correlation.nyquist < result["omega_max"][0]:
        yield (
            f"has so few rows that frequencies above {correlation.nyquist:.3g} appear as lower "
            "ones. Leave measure_at and measure_every out."
        )
