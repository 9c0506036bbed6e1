"""Run a spec, and compare its rows with an exact table."""

import warnings

import numpy as np
import pytest

import ipepsrun
from tests.exact.tables import Table

SPIN_COLUMNS = ("x", "y", "z", "z_stag", "xx", "yy", "zz")

METHODS = ("variational", "full", "ntu")
CHECKERBOARD = [pytest.param({"method": method}, id=method) for method in METHODS]
ALGORITHMS = [*CHECKERBOARD, pytest.param({"ansatz": "single_site"}, id="single_site")]

_TABLE_PRECISION = 1e-8
_NEGLIGIBLE = 3e-4  # an `error` this small is never too loose


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


def quench(**keys):
    return _rows_of(kind="quench", **keys)


def thermal(**keys):
    return _rows_of(kind="thermal", **keys)


def ground(**keys):
    """The last row."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the result is not trusted")
        return {name: cells[-1] for name, cells in _rows_of(kind="ground", **keys).columns.items()}


def deviation(run, exact, name):
    """How far the run's column lies from the exact one, at each of the exact table's times."""
    return abs(run.at(exact.times)[name] - exact[name])


def assert_within(run, exact, **limits):
    """Each named column is within its limit at every time of the exact table."""
    worst = {name: deviation(run, exact, name).max() for name in limits}
    print("largest deviations:", ", ".join(f"{name} {size:.1e}" for name, size in worst.items()))
    assert all(worst[name] <= limits[name] for name in limits), f"{worst} against {limits}"


def assert_error_covers(run, exact, names, looseness=30):
    """In every row, `error` is at least the deviation beyond the table's own uncertainty.

    Nor may it be useless: at its largest, it is within `looseness` times the largest deviation.
    """
    error = run.at(exact.times)["error"]
    worst = max((deviation(run, exact, name) + exact.uncertainty(name)).max() for name in names)
    assert error.max() <= looseness * worst + _NEGLIGIBLE, f"`error` is {error.max() / worst:.0f}×"
    for name in names:
        certain = deviation(run, exact, name) - exact.uncertainty(name) - _TABLE_PRECISION
        np.testing.assert_array_less(certain, error, err_msg=f"`error` does not cover {name}")


def assert_own_errors_cover(run, exact, *names):
    """Each column is within its `NAME_error`, beyond the table's own uncertainty."""
    for name in names:
        miss, bar = deviation(run, exact, name), run.at(exact.times)[f"{name}_error"]
        print(f"{name} is off by up to {miss.max():.1e}, with a bar of up to {bar.max():.1e}")
        certain = miss - exact.uncertainty(name) - _TABLE_PRECISION
        assert (certain < bar).all(), f"{name} is off by {certain}, but its bar is {bar}"


def _rows_of(**keys):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "rows are not trusted")  # `trusted` says the same
        result = ipepsrun.run(keys, save=False, threads=1)
    return Table(result.axis, result.columns)
