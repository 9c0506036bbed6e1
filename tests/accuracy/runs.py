"""Run a spec, and compare its rows with an exact table."""

import numpy as np
import pytest

from ipepsrun._core.solver import Solver
from ipepsrun._core.thermodynamics import derived_columns
from ipepsrun._spec import Schedule, spec_from_yaml
from tests.exact.tables import Table

SPIN_COLUMNS = ("x", "y", "z", "z_stag", "xx", "yy", "zz")

METHODS = ("variational", "full", "ntu")
CHECKERBOARD = [pytest.param({"method": method}, id=method) for method in METHODS]
ALGORITHMS = [*CHECKERBOARD, pytest.param({"ansatz": "single_site"}, id="single_site")]


def quench(**keys):
    return _rows_of(kind="quench", **keys)


def thermal(**keys):
    return _rows_of(kind="thermal", **keys)


def deviation(run, exact, name):
    """How far the run's column lies from the exact one, at each of the exact table's times."""
    return abs(run.at(exact.times)[name] - exact[name])


def assert_within(run, exact, **limits):
    """Each named column is within its limit at every time of the exact table."""
    worst = {name: deviation(run, exact, name).max() for name in limits}
    print("WORST", {k: f"{v:.1e}" for k, v in worst.items()}, f"err {run['error'][-1]:.1e}", "unc", f"{max(exact.uncertainty(n).max() for n in limits):.1e}")
    assert all(worst[name] <= limits[name] for name in limits), f"{worst} against {limits}"


def assert_error_covers(run, exact, names):
    """In every row, `error` is at least the deviation that the table's uncertainty cannot explain."""
    error = run.at(exact.times)["error"]
    for name in names:
        certain = deviation(run, exact, name) - exact.uncertainty(name) - _TABLE_PRECISION
        np.testing.assert_array_less(certain, error, err_msg=f"`error` does not cover {name}")


_TABLE_PRECISION = 1e-8


def _rows_of(**keys):
    spec = spec_from_yaml(__import__("json").dumps(keys), "x")
    solver, schedule = Solver(spec.problem(), spec.settings()), Schedule(spec)
    rows = [{spec.axis: 0.0, **solver.measure(0.0)}]
    for n in range(1, schedule.last_step + 1):
        start, length, end = schedule.step(n)
        solver.advance(start, length)
        if schedule.is_measured(n):
            rows.append({spec.axis: end, **solver.measure(end)})
    c = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    if spec.thermal:
        c |= derived_columns(c["beta"], c["energy"], c["log_z"])
    return Table(spec.axis, c)
