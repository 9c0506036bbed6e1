"""The runs of a family, with each row beside its exact values."""

import warnings
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import ipepsrun
from tests.accuracy.calibration.case import BONDS, Case


class Row(NamedTuple):
    time: float
    values: dict[str, float]  # all columns of the run
    exact: dict[str, float]  # those that are judged
    doubts: dict[str, float]  # the uncertainty of each exact value


class Record(NamedTuple):
    case: Case
    method: str  # or "automatic"
    rows: list[Row]


def planned(family, even=False):
    """The case and the method of each run, on the odd seeds or on the even ones."""
    cases = [family(seed) for seed in family.seeds[0 if even else 1 :: 2]]
    fixed = [(case, method) for method in BONDS for case in cases if case.admits(method)]
    return fixed + [(case, "automatic") for case in cases]


def records(family, even=False):
    """Make all runs of a family, one after the other."""
    return [recorded(case, method) for case, method in planned(family, even)]


def recorded(case, method):
    """Make one run. If it breaks down, its earlier rows are kept."""
    spec, rows = case.spec(tolerance=case.tolerance, **case.settings(method)), []
    source = _rows_of_result if "specific_heat" in case.quantities else _rows_of_steps
    with warnings.catch_warnings(action="ignore"):
        for time, values in source(case, spec):
            truths = {name: case.truth(name, time) for name in case.stored_names}
            exact, doubts = ({name: each[i] for name, each in truths.items()} for i in (0, 1))
            rows.append(Row(time, values, exact, doubts))
    return Record(case, method, rows)


def _rows_of_steps(case, spec):
    with suppress(ipepsrun.BreakdownError):
        for step in ipepsrun.iterate(spec, save=False, threads=1):
            if step.row and (time := case.time_of(step)) is not None:
                yield time, dict(step.row)


def _rows_of_result(case, spec):
    """Only a whole result has a specific heat, and only a stored one outlasts a breakdown."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "run.h5"
        with suppress(ipepsrun.BreakdownError):
            ipepsrun.run(spec, path, threads=1)
        columns = ipepsrun.load(path).columns
    for number, beta in enumerate(columns["beta"]):
        if beta > 0:
            yield float(beta), {name: column[number].item() for name, column in columns.items()}
