"""One failed point does not stop the others, and the summary and the exit code report it."""

from pathlib import Path

import pytest

import ipepsrun
from ipepsrun._storage import WriterLock
from tests.small_runs import QUENCH, THERMAL, write_spec
from tests.sweep.sweeps import SWEEP, assert_like_single_runs, statuses

FAILS_ONCE = """
import os
from ipepsrun._core.solvers.solver import FixedSolver
from ipepsrun._storage import WriteError

advance = FixedSolver.advance

def fail_once(solver, start, length):
    if start > 0 and not os.path.exists("failed"):
        os.mkdir("failed")
        raise {fault}
    return advance(solver, start, length)

FixedSolver.advance = fail_once
"""


@pytest.mark.slow
def test_a_breakdown(command):
    spec = write_spec({**THERMAL, "h_x": [1e6, 1]})
    errors = command("thermal", spec, "--jobs", 1, "--quiet", code=3).stderr
    assert "error: h_x=1000000.0.h5: the numerics broke down" in errors
    assert "2 points: 1 finished, 1 broke down.\n  broke down: h_x=1000000.0.h5" in errors
    assert statuses("run") == {"h_x=1000000.0.h5": "breakdown", "h_x=1.0.h5": "finished"}
    assert "1 finished, 1 broke down" in command("resume", "run", code=3).stderr


@pytest.mark.usefixtures("without_workers")
def test_a_foreign_file_in_the_place_of_a_point(command):
    Path("run").mkdir()
    Path("run/h_x=1.0.h5").write_text("mine")
    errors = command("quench", write_spec(SWEEP), "--resume", code=2).stderr
    assert "1 finished, 1 refused.\n  refused: h_x=1.0.h5" in errors
    assert Path("run/h_x=1.0.h5").read_text() == "mine"
    assert ipepsrun.load("run/h_x=2.0.h5").status == "finished"


@pytest.mark.usefixtures("without_workers")
def test_a_finished_run_of_other_physics_does_not_pass_for_a_point(command):
    ipepsrun.run({**QUENCH, "h_x": 1, "J": 2}, "run/h_x=1.0.h5")
    errors = command("quench", write_spec(SWEEP), "--resume", code=2).stderr
    assert "J: the run was started with 2.0, not 1.0" in errors


@pytest.mark.usefixtures("without_workers")
def test_a_point_that_another_process_writes(command):
    with WriterLock(Path("run/h_x=1.0.h5")):
        errors = command("quench", write_spec(SWEEP), code=2).stderr
    assert "1 finished, 1 being written by another process" in errors


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("MemoryError()", "out of memory"),
        ("WriteError('cannot write: no space left')", "no space left"),
        ("KeyError('a bug')", "Traceback"),
        ("SystemExit(7)", "its worker ended with exit code 7"),
    ],
)
def test_an_error_in_a_worker(command, in_each_worker, fault, message):
    in_each_worker(FAILS_ONCE.format(fault=fault))
    errors = command("quench", write_spec(SWEEP), "--jobs", 1, code=1).stderr
    assert message in errors
    assert "1 finished, 1 failed" in errors
    assert "ipepsrun resume run --jobs 1" in errors
    command("resume", "run")
    assert_like_single_runs("run", SWEEP)


@pytest.mark.usefixtures("without_workers")
def test_the_warning_of_a_point_names_it(command):
    errors = command("quench", write_spec({**QUENCH, "tolerance": [1e-12, 1]}), "--quiet").stderr
    (line,) = errors.splitlines()
    assert line.startswith("warning: tolerance=1e-12.h5: rows are not trusted")
