"""Which point runs when, and on how many threads."""

from pathlib import Path

import pytest

from ipepsrun._spec import load_plan
from ipepsrun._sweep import local
from ipepsrun._sweep.events import Outcome
from ipepsrun._sweep.tasks import survey
from tests.small_runs import QUENCH, run_until, write_spec
from tests.sweep.sweeps import SWEEP

# In a worker: notes the threads of each BLAS during a step, and those that Accelerate would have.
NOTES_BLAS_THREADS = """
import os
accelerate = os.environ["VECLIB_MAXIMUM_THREADS"]
from threadpoolctl import threadpool_info
from ipepsrun._core.solvers.solver import FixedSolver

advance = FixedSolver.advance

def noting(solver, start, length):
    with open("threads", "a") as file:
        print(accelerate, *(library["num_threads"] for library in threadpool_info()), file=file)
    return advance(solver, start, length)

FixedSolver.advance = noting
"""

# Prints the limit that Accelerate would find, at the moment when the command loads NumPy.
STOPS_AT_NUMPY = """
import os, sys
from ipepsrun._cli import main

def stop(event, details):
    if event == "import" and details[0] == "numpy":
        print(os.environ["VECLIB_MAXIMUM_THREADS"], flush=True)
        os._exit(0)

sys.addaudithook(stop)
main()
"""


def tasks_of(keys):
    return survey(load_plan(keys).with_output(Path("run"))).tasks


def test_the_longest_points_come_first(here):
    names = [task.name for task in tasks_of({**QUENCH, "D": [2, 8], "t_max": [1, 2]})]
    assert names == ["D=8_t_max=2.0.h5", "D=8_t_max=1.0.h5", "D=2_t_max=2.0.h5", "D=2_t_max=1.0.h5"]


def test_only_the_steps_that_are_left_count(here):
    run_until(3, {**QUENCH, "t_max": 0.05}, "run/t_max=0.05.h5")
    tasks = tasks_of({**QUENCH, "t_max": [0.05, 0.04]})
    assert [(task.spec.end, task.start) for task in tasks] == [(0.04, 0), (0.05, 0.03)]
    assert tasks[0].cost == 2 * tasks[1].cost


@pytest.mark.parametrize(
    ("jobs", "threads", "points", "cores", "expected"),
    [
        (None, None, 9, 2, (2, 1)),
        (2, None, 9, 2, (2, 1)),
        (1, None, 9, 2, (1, 2)),
        (1, 1, 9, 2, (1, 1)),
        (8, None, 9, 2, (8, 1)),
        (None, None, 3, 16, (3, 2)),
        (None, 4, 9, 16, (4, 4)),
        (None, 4, 9, 2, (1, 4)),
    ],
)
def test_workers_share_the_cores(jobs, threads, points, cores, expected):
    assert local.share_cores(jobs, threads, points, cores) == expected


@pytest.mark.parametrize(("room", "together"), [(1.5, False), (2, True)])
@pytest.mark.slow
def test_points_run_together_only_if_they_fit_into_memory(here, monkeypatch, room, together):
    tasks = tasks_of({**SWEEP, "t_max": 0.1})
    monkeypatch.setattr(local, "pooled_memory", lambda: int(room * tasks[0].spec.memory_bytes()))
    under_way, most = set(), 0
    for event in local.run_here(tasks, jobs=2, threads=1):
        (under_way.discard if isinstance(event, Outcome) else under_way.add)(event.name)
        most = max(most, len(under_way))
    assert most == (2 if together else 1)


@pytest.mark.slow
@pytest.mark.parametrize(("threads", "each"), [(1, "1"), (4, "2")])
def test_threads_bind_the_blas_of_each_worker(command, in_each_worker, monkeypatch, threads, each):
    for name in "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS":
        monkeypatch.setenv(name, "3")
    in_each_worker(NOTES_BLAS_THREADS)
    command("quench", write_spec(SWEEP | {"t_max": 0.01}), "--jobs", 1, "--threads", threads)
    assert set(Path("threads").read_text().split()) == {each}


@pytest.mark.parametrize(
    ("flags", "each"), [([], "1"), (["--threads", 8], "4"), (["-q", "--threads=6", "--force"], "3")]
)
def test_threads_bind_accelerate_before_the_command_loads_numpy(spawn, flags, each):
    process = spawn("quench", write_spec(QUENCH), *flags, script=STOPS_AT_NUMPY)
    assert process.communicate() == (f"{each}\n", "")
