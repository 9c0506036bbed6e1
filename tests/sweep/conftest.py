"""Fixtures that change where or how the points of a sweep run."""

import pytest

from ipepsrun._sweep import sweep, worker
from ipepsrun._sweep.point import run_point


@pytest.fixture
def without_workers(monkeypatch):
    """Run the points in this process, which saves the start of an interpreter for each sweep."""

    def run_in_turn(tasks, jobs, threads):
        for task in tasks:
            yield from run_point(task, 1)

    monkeypatch.setattr(sweep, "run_here", run_in_turn)


@pytest.fixture
def in_each_worker(tmp_path_factory, monkeypatch):
    """Give code that each worker runs before its own program."""

    def prepare(code):
        folder = tmp_path_factory.mktemp("worker")
        program = f"import runpy; runpy.run_module({worker._PROGRAM!r}, run_name='__main__')"
        (folder / "prepared_worker.py").write_text(f"{code}\n{program}\n")
        monkeypatch.syspath_prepend(folder)
        monkeypatch.setattr(worker, "_PROGRAM", "prepared_worker")

    return prepare
