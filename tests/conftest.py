"""Fixtures for every test that drives ipepsrun as its users do."""

import os
import signal
import subprocess
import sys

# Before numpy loads: the tests' matrices are small, and test processes share the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from click.testing import CliRunner

from ipepsrun._cli import cli
from ipepsrun._sweep import sweep
from ipepsrun._sweep.point import run_point

# Under nohup, the processes that tests start would ignore hangups too. A handler is not inherited.
if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
    signal.signal(signal.SIGHUP, lambda *_: None)


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def command(here):
    """Run a command line in this process, and check its exit code."""

    def invoke(*arguments, code=0):
        result = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return invoke


@pytest.fixture
def spawn(here):
    """Start a command line, or a `script` with it, in a process that ends with the test."""
    processes = []

    def start(*arguments, script=None, **options):
        program = ["-c", script] if script else ["-m", "ipepsrun"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        line = [sys.executable, *program, *map(str, arguments)]
        processes.append(subprocess.Popen(line, **pipes | options))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()


@pytest.fixture
def without_workers(monkeypatch):
    """Run the points in this process, which saves the start of an interpreter for each sweep."""

    def run_in_turn(tasks, jobs, threads):
        for task in tasks:
            yield from run_point(task, 1)

    monkeypatch.setattr(sweep, "run_here", run_in_turn)
