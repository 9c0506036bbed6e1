"""Small sweeps, and ways to look at their folders and processes."""

import time
from functools import cache
from pathlib import Path

import psutil

import ipepsrun
from ipepsrun._storage import read_summary
from tests.small_runs import ENDLESS, QUENCH, assert_same_rows

SWEEP = {**QUENCH, "h_x": [1, 2]}
ENDLESS_SWEEP = {**ENDLESS, "h_x": [1, 2, 3]}


def stamps(folder):
    """What changes when a point's file is written or replaced, even with the same bytes."""
    stats = {path.name: path.stat() for path in Path(folder).glob("*.h5")}
    return {name: (stat.st_ino, stat.st_mtime_ns) for name, stat in stats.items()}


def statuses(folder):
    return {path.name: read_summary(path).status for path in Path(folder).glob("*.h5")}


def assert_like_single_runs(folder, keys):
    """Every point of a sweep over h_x has the rows of an unbroken run on its own."""
    results = ipepsrun.load_sweep(folder)
    assert [result.point["h_x"] for result in results] == keys["h_x"]
    for result in results:
        assert_same_rows(result, _single_run(**keys | result.point))


@cache
def _single_run(**keys):
    return ipepsrun.run(keys, "alone.h5", mode="force")


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return value


def is_dead(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
