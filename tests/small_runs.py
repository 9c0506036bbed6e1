"""Runs that take a moment, and ways to look at what they leave behind."""

import csv
import io
import time
from pathlib import Path

import numpy as np
import yaml

import ipepsrun
from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.solvers.solver import FixedSolver
from ipepsrun._storage import read_summary

_CHEAP = {"D": 2, "chi": 4, "method": "ntu", "tolerance": 1}
QUENCH = {"h_x": 3, "t_max": 0.04, **_CHEAP}
THERMAL = {"h_x": 2.5, "h_z": 0.01, "beta_max": 0.08, **_CHEAP}
# A single spin that precesses for longer than any test waits.
ENDLESS = {**_CHEAP, "J": 0, "h_x": 1, "initial": "+z", "D": 1, "chi": 1, "t_max": 10_000}


def write_spec(keys, name="run.yaml"):
    Path(name).write_text(yaml.safe_dump(keys))
    return name


def run_until(step, keys, path="run.h5"):
    """Leave an unfinished run behind, as an interruption does."""
    steps = ipepsrun.iterate(keys, path)
    while next(steps).number < step:
        pass
    steps.close()
    return Path(path)


def assert_same_rows(result, expected):
    assert list(result.columns) == list(expected.columns)
    for name, column in expected.columns.items():
        np.testing.assert_allclose(result[name], column, rtol=0, atol=1e-10, err_msg=name)


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def files(folder):
    """Every file's bytes, hidden ones too."""
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def wait_for_step(step, path, process):
    deadline = time.monotonic() + 120
    while not Path(path).exists() or read_summary(Path(path)).step < step:
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline, f"{path} never reached step {step}"
        time.sleep(0.01)


def break_down_from(monkeypatch, moment):
    """Let every step fail that starts at `moment` or later."""
    advance = FixedSolver.advance

    def failing(solver, start, length):
        record = advance(solver, start, length)
        if start >= moment:
            raise BreakdownError("the metric vanished; try a smaller dtau")
        return record

    monkeypatch.setattr(FixedSolver, "advance", failing)


def change_rows(monkeypatch, cells_at):
    """Put the cells that a function of the time gives into every measured row."""
    measure = FixedSolver.measure

    def changed(solver, at, **options):
        report = measure(solver, at, **options)
        return report._replace(row=report.row | cells_at(at))

    monkeypatch.setattr(FixedSolver, "measure", changed)
