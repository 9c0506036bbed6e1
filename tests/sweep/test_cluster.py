"""Sweeps on a real Dask scheduler and workers, all of them processes on loopback."""

import json
import os
import platform
import signal
import socket
import subprocess
import sys
from pathlib import Path

import h5py
import psutil
import pytest
from distributed import Client

import ipepsrun
from ipepsrun._storage import WriterLock, read_summary
from ipepsrun._storage.lock import live_writer
from tests.small_runs import QUENCH, THERMAL, wait_for_step, write_spec
from tests.sweep.sweeps import ENDLESS_SWEEP, SWEEP, assert_like_single_runs, statuses, wait_until

# Even without a dashboard there is an HTTP server, which by default can listen on every interface.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
FIRST = Path("run/h_x=1.0.h5")

# In a worker: the point with D = 3 kills it in its first step. The other's first step lasts for
# as long as both are under way, so that it stands still beside the killer.
KILLED_BY_D_3 = """
import os, signal, time
from ipepsrun._core.solvers.solver import FixedSolver

advance, killers = FixedSolver.advance, []

def deadly(solver, start, length):
    if solver.observer.settings.D == 3:
        killers.append(solver)
    time.sleep(0.5)
    if killers:
        os.kill(os.getpid(), signal.SIGKILL)
    return advance(solver, start, length)

FixedSolver.advance = deadly
"""

KILLED_BY_ANY_TASK = """
import os, signal
from ipepsrun._sweep import cluster_worker

cluster_worker.get_worker = lambda: os.kill(os.getpid(), signal.SIGKILL)
"""

# In a worker: notes how far each run may raise its χ.
NOTES_LARGEST_CHI = """
from ipepsrun._core.solvers.solver import FixedSolver

advance = FixedSolver.advance

def noting(solver, start, length):
    with open({path!r}, "w") as file:
        print(solver.observer.policy.largest, file=file)
    return advance(solver, start, length)

FixedSolver.advance = noting
"""

# In a worker: each step takes and frees 200 MB twice. Notes the page faults, and what it holds.
NOTES_PAGE_FAULTS = """
import psutil, resource
from ipepsrun._core.solvers.solver import FixedSolver

advance = FixedSolver.advance

def page_faults():
    before = resource.getrusage(resource.RUSAGE_THREAD).ru_minflt
    blocks = [b"x" * size for size in 200 * [2**20]]
    return resource.getrusage(resource.RUSAGE_THREAD).ru_minflt - before

def noting(solver, start, length):
    with open({path!r}, "w") as file:
        print(page_faults(), page_faults(), psutil.Process().memory_info().rss, file=file)
    return advance(solver, start, length)

FixedSolver.advance = noting
"""


class Cluster:
    """Its processes work in a folder of their own, so relative paths mean nothing to them."""

    def __init__(self, folder):
        self._folder, self.processes = folder, []

    def start(self, workers, allowed_failures=3):
        self._environment = os.environ | {
            "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": str(allowed_failures),
            "DASK_TEMPORARY_DIRECTORY": str(self._folder),
        }
        self.scheduler = self._launch("scheduler", "--port", "0")
        for _ in range(workers):
            self.add_worker()
        file = self._folder / "scheduler.json"
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        return json.loads(file.read_text())["address"]

    def add_worker(self, *options):
        return self._launch("worker", "--nthreads", "1", "--no-nanny", *options)

    def keep_a_worker(self, until, *options):
        """Replace the worker whenever it dies, as a nanny does, while `until` runs."""
        workers = [self.add_worker(*options)]

        def has_ended():
            if workers[-1].poll() is not None:
                workers.append(self.add_worker(*options))
            return until.poll() is not None

        wait_until(has_ended)
        return workers

    def preload(self, code):
        """The options that run `code` in a worker. Dask would run a file of its own twice."""
        (self._folder / "patches.py").write_text(code)
        (self._folder / "preload.py").write_text("import patches")
        return "--preload", "preload.py"

    def _launch(self, role, *options):
        line = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *options]
        line += ["--scheduler-file", "scheduler.json"]
        self.processes.append(subprocess.Popen(line, cwd=self._folder, env=self._environment))
        return self.processes[-1]


@pytest.fixture
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    for process in cluster.processes:
        process.kill()
        process.wait()


def seconds_by_step(path, count):
    """The wall time stored with each step, which a step made again would not repeat."""
    with path.open("rb") as stream, h5py.File(stream) as file:
        return file["steps"][:count]["seconds"].tolist()


@pytest.mark.slow
@pytest.mark.parametrize("allowed_failures", [3, 0], ids=["Dask retries", "Dask gives up"])
def test_the_point_of_a_killed_worker_goes_on_from_its_checkpoint(cluster, spawn, allowed_failures):
    keys = {**SWEEP, "h_x": [1, 0.5, 0.25], "t_max": 0.2}
    address = cluster.start(workers=2, allowed_failures=allowed_failures)
    process = spawn("quench", write_spec(keys), "--scheduler", address)
    wait_for_step(3, FIRST, process)
    (victim,) = (worker for worker in cluster.processes if worker.pid == live_writer(FIRST).pid)
    victim.send_signal(signal.SIGSTOP)
    stored = read_summary(FIRST)
    before = seconds_by_step(FIRST, stored.step + 1)
    victim.kill()

    errors = process.communicate(timeout=120)[1]
    assert process.returncode == 0, errors
    assert "Traceback" not in errors, errors
    assert 3 <= stored.step < 20
    assert seconds_by_step(FIRST, stored.step + 1) == before
    assert not list(Path("run").glob(".*"))
    assert_like_single_runs("run", keys)


@pytest.mark.slow
def test_the_momenta_of_a_spectrum_run_on_a_cluster_and_resume_there(cluster, here):
    keys = {"lattice": "chain", "h_x": 2, "operator": "Z", "momenta": [[0, 0], [1, 0]]}
    address = cluster.start(workers=2)
    ipepsrun.sweep(keys | {"t_max": 0.5}, "run", scheduler=address)
    runs = ipepsrun.sweep(keys | {"t_max": 1.5}, "run", mode="resume", scheduler=address)
    assert ipepsrun.peaks(runs)["omega"] == pytest.approx([2, 6], rel=5e-3)


@pytest.mark.slow
def test_points_stop_with_their_sweep_and_go_on_with_the_next(cluster, spawn):
    address = cluster.start(workers=1)
    spec = write_spec({**ENDLESS_SWEEP, "h_x": [1]})
    step = 0
    for number in (signal.SIGKILL, signal.SIGINT):
        process = spawn("quench", spec, "--scheduler", address, "--resume")
        wait_for_step(step + 20, FIRST, process)
        process.send_signal(number)
        errors = process.communicate(timeout=60)[1]
        wait_until(lambda: not live_writer(FIRST))
        step = read_summary(FIRST).step
    assert process.returncode == 128 + signal.SIGINT
    assert "h_x=1.0 at t=" in errors
    assert errors.splitlines()[-1].strip() == f"ipepsrun resume run --scheduler {address}"
    assert all(member.poll() is None for member in cluster.processes)


@pytest.mark.slow
def test_points_wait_for_a_worker_and_for_their_file_and_fail_alone(cluster, spawn):
    address = cluster.start(workers=0)
    log = Path("log")
    with WriterLock(FIRST), log.open("w") as stream:
        spec = write_spec({**THERMAL, "h_x": [1e6, 1]})
        process = spawn("thermal", spec, "--scheduler", address, "--quiet", stderr=stream)
        wait_until(lambda: "no workers yet" in log.read_text())
        cluster.add_worker()
        wait_until(lambda: "h_x=1.0.h5 waits: " in log.read_text())
    assert process.wait(timeout=120) == 3
    assert "1 finished, 1 broke down" in log.read_text()
    assert statuses("run") == {"h_x=1000000.0.h5": "breakdown", "h_x=1.0.h5": "finished"}


@pytest.mark.slow
def test_a_sweep_says_when_its_last_worker_has_gone(cluster, spawn):
    address, log = cluster.start(workers=1), Path("log")
    with log.open("w") as stream:
        spec = write_spec(ENDLESS_SWEEP)
        process = spawn("quench", spec, "--scheduler", address, "--quiet", stderr=stream)
    wait_for_step(1, FIRST, process)
    cluster.processes[-1].kill()
    wait_until(lambda: "warning: the cluster has no workers left" in log.read_text())
    assert process.poll() is None


@pytest.mark.slow
@pytest.mark.parametrize("threads", ["1", "2"], ids=["waiting", "running beside it"])
def test_a_point_that_kills_its_workers_fails_alone(cluster, spawn, threads):
    address = cluster.start(workers=0, allowed_failures=0)
    process = spawn("quench", write_spec({**QUENCH, "D": [2, 3]}), "--scheduler", address, "-q")
    cluster.keep_a_worker(process, "--nthreads", threads, *cluster.preload(KILLED_BY_D_3))
    errors = process.communicate()[1]
    assert process.returncode == 1, errors
    assert "error: D=3.h5: its workers keep dying at the same step" in errors
    assert "1 finished, 1 failed" in errors
    assert statuses("run")["D=2.h5"] == "finished"


@pytest.mark.slow
def test_workers_that_die_before_any_point_begins_end_the_sweep(cluster, spawn):
    address = cluster.start(workers=0, allowed_failures=0)
    process = spawn("quench", write_spec({**SWEEP, "h_x": [1]}), "--scheduler", address, "-q")
    cluster.keep_a_worker(process, *cluster.preload(KILLED_BY_ANY_TASK))
    assert process.returncode == 1
    assert "its workers keep dying before it can begin" in process.communicate()[1]


@pytest.mark.slow
def test_a_point_goes_to_a_worker_that_can_hold_it_or_is_refused(cluster, spawn):
    # By the estimate, the second point needs 1.1 GB. Its first steps need next to nothing.
    keys = {**QUENCH, "J": 0, "t_max": 0.01, "chi": [4, 340]}
    address = cluster.start(workers=0)
    small = cluster.add_worker("--memory-limit", "800MB")
    process = spawn("quench", write_spec(keys), "--scheduler", address, "-q")
    errors = process.communicate(timeout=120)[1]
    assert process.returncode == 2, errors
    assert "error: chi=340.h5: no worker has enough memory for it. " in errors
    assert "0.76 GB under the Dask worker's --memory-limit" in errors
    assert statuses("run") == {"chi=4.h5": "finished"}
    assert small.poll() is None

    cluster.add_worker("--memory-limit", "2GB")
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2)
    process = spawn("resume", "run", "--set", "chi=[340, 341, 342, 343]", "--scheduler", address)
    errors = process.communicate(timeout=120)[1]
    assert process.returncode == 0, errors
    assert [result.status for result in ipepsrun.load_sweep("run")] == 4 * ["finished"]


@pytest.mark.slow
def test_an_adaptive_chi_stays_within_the_memory_of_its_worker(cluster, spawn, here):
    keys = {**SWEEP, "h_x": [1], "t_max": 0.01, "chi": None, "chi_max": 2000}
    address = cluster.start(workers=0)
    noting = cluster.preload(NOTES_LARGEST_CHI.format(path=str(here / "chi")))
    cluster.add_worker("--memory-limit", "800MB", *noting)
    assert spawn("quench", write_spec(keys), "--scheduler", address).wait(timeout=120) == 0
    largest = keys | {"chi": int(Path("chi").read_text())}
    assert 300e6 < ipepsrun.estimate(largest).memory <= 400e6


@pytest.mark.slow
@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc's heap is tuned")
def test_a_worker_keeps_freed_memory_until_its_point_ends(cluster, spawn, here, monkeypatch):
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "65536")  # as Dask's nanny does
    address = cluster.start(workers=0)
    noting = cluster.preload(NOTES_PAGE_FAULTS.format(path=str(here / "faults")))
    worker = psutil.Process(cluster.add_worker(*noting).pid)
    spec = write_spec({**SWEEP, "h_x": [1], "t_max": 0.01})
    assert spawn("quench", spec, "--scheduler", address).wait(timeout=120) == 0
    first, second, held = map(int, Path("faults").read_text().split())
    assert second < first / 10
    assert worker.memory_info().rss < held - 100e6


@pytest.mark.slow
def test_a_lost_scheduler_ends_the_sweep(cluster, spawn, monkeypatch):
    address = cluster.start(workers=1)
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "2s")
    process = spawn("quench", write_spec(ENDLESS_SWEEP), "--scheduler", address)
    wait_for_step(1, FIRST, process)
    cluster.scheduler.kill()
    errors = process.communicate(timeout=120)[1]
    assert process.returncode == 1
    assert "the connection to the scheduler was lost" in errors
    assert "Traceback" not in errors, errors
    assert wait_until(lambda: not live_writer(FIRST))


@pytest.mark.slow
def test_an_address_where_nobody_answers_is_refused_before_any_work(spawn, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "0.2s")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        process = spawn("quench", write_spec(SWEEP), "--scheduler", address)
        (line,) = process.communicate(timeout=120)[1].splitlines()
    assert process.returncode == 2
    assert f"no scheduler answers at {address}" in line
    assert not Path("run").exists()


@pytest.mark.parametrize("address", ["", "127.0.0.1", "127.0.0.1:99999", "pigeon://127.0.0.1:1"])
def test_a_malformed_address_is_refused(command, address):
    errors = command("quench", write_spec(SWEEP), "--scheduler", address, code=2).stderr
    assert f"cannot use '{address}'" in errors


def test_without_dask_the_extra_is_named(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    errors = command("quench", write_spec(SWEEP), "--scheduler", "unused", code=2).stderr
    assert "ipepsrun[cluster]" in errors
