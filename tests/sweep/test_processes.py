"""Signals to a sweep and to its workers."""

import os
import shlex
import signal
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from ipepsrun._storage import read_summary
from ipepsrun._storage.lock import live_writer
from tests.small_runs import files, wait_for_step, write_spec
from tests.sweep.sweeps import (
    ENDLESS_SWEEP,
    SWEEP,
    assert_like_single_runs,
    is_dead,
    statuses,
    wait_until,
)

# The command as it runs where the kernel does not end the workers with their parent.
WITHOUT_LINUX = """
import pathlib
from ipepsrun._cli import main
from ipepsrun._sweep import worker

pathlib.Path("elsewhere").mkdir()
pathlib.Path("elsewhere/without_linux.py").write_text('''
import sys, types
from ipepsrun._sweep import worker_program
worker_program.sys = types.SimpleNamespace(platform="darwin", stdin=sys.stdin)
worker_program.Connection.send = lambda *_: None  # or the broken connection would end it
worker_program.serve(*map(int, sys.argv[1:]))
''')
worker.sys.path.append("elsewhere")
worker._PROGRAM = "without_linux"
main()
"""


@pytest.fixture
def under_way(spawn):
    """Start an endless sweep of three points on two workers; gives it and its workers."""
    workers = []

    def start(**options):
        spec = write_spec(ENDLESS_SWEEP)
        process = spawn("quench", spec, "-o", "my run", "-j", 2, start_new_session=True, **options)
        for name in ("h_x=1.0.h5", "h_x=2.0.h5"):
            wait_for_step(1, f"my run/{name}", process)
        workers.extend(psutil.Process(process.pid).children(recursive=True))
        assert len(workers) >= 2
        return process, workers

    yield start
    for worker in workers:
        with suppress(psutil.NoSuchProcess):
            worker.kill()


def workers_first(pid, number):
    """As a queue does that goes through the processes of a job one by one."""
    workers = psutil.Process(pid).children()
    for worker in workers:
        worker.send_signal(number)
    wait_until(lambda: all(map(is_dead, workers)))
    time.sleep(0.2)
    os.kill(pid, number)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("send", "number"),
    [
        pytest.param(os.killpg, signal.SIGINT, id="Ctrl-C"),
        pytest.param(os.kill, signal.SIGTERM, id="kill"),
        pytest.param(os.killpg, signal.SIGTERM, id="a queue"),
        pytest.param(workers_first, signal.SIGTERM, id="a queue, workers first"),
        pytest.param(workers_first, signal.SIGHUP, id="a hangup", marks=pytest.mark.slow),
    ],
)
def test_a_signal_ends_all_and_prints_the_command_that_continues(under_way, send, number):
    process, workers = under_way()
    send(process.pid, number)
    errors = process.communicate(timeout=60)[1]
    assert process.returncode == 128 + number
    assert shlex.split(errors.splitlines()[-1]) == ["ipepsrun", "resume", "my run", "--jobs", "2"]
    assert "Traceback" not in errors
    assert "error" not in errors
    assert all(map(is_dead, workers))
    assert sorted(files("my run")) == ["h_x=1.0.h5", "h_x=2.0.h5", "sweep.yaml"]
    assert set(statuses("my run").values()) == {"interrupted"}


@pytest.mark.parametrize(
    "script", [None, pytest.param(WITHOUT_LINUX, marks=pytest.mark.slow)], ids=["here", "macOS"]
)
@pytest.mark.slow
def test_no_worker_outlives_a_killed_parent(under_way, script):
    process, workers = under_way(script=script)
    process.kill()
    assert wait_until(lambda: all(map(is_dead, workers)))


@pytest.mark.slow
def test_a_killed_sweep_resumes_to_the_rows_of_an_unbroken_one(spawn, command):
    keys = {**SWEEP, "h_x": [1, 2, 3], "t_max": 0.2}
    process = spawn("quench", write_spec(keys), "--jobs", 2)
    wait_for_step(2, "run/h_x=1.0.h5", process)
    process.kill()
    process.communicate()
    wait_until(lambda: "running" not in statuses("run").values())
    assert "interrupted" in statuses("run").values()
    command("resume", "run")
    assert not list(Path("run").glob(".*"))
    assert_like_single_runs("run", keys)


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM], ids=lambda number: number.name)
def test_a_killed_worker_fails_its_point_and_no_other(spawn, command, number):
    keys, first = {**SWEEP, "t_max": 0.2}, Path("run/h_x=1.0.h5")
    process = spawn("quench", write_spec(keys), "--jobs", 1)
    wait_for_step(1, first, process)
    os.kill(live_writer(first).pid, number)
    errors = process.communicate(timeout=120)[1]
    assert process.returncode == 1
    assert f"error: h_x=1.0.h5: its worker was killed by signal {number:d}" in errors
    assert statuses("run") == {"h_x=1.0.h5": "interrupted", "h_x=2.0.h5": "finished"}
    assert read_summary(first).step >= 1
    command("resume", "run")
    assert_like_single_runs("run", keys)
