"""Limits on memory and cores, read from made-up /proc and cgroup trees."""

import os
import resource
from dataclasses import replace

import pytest

from ipepsrun import _machine
from ipepsrun._core.solvers.cost import chi_policy, peak_memory
from ipepsrun._machine import (
    MemoryLimit,
    available_cores,
    limited_memory,
    machine_memory,
    pooled_memory,
)
from tests.core.processes import ALONG_X, process, settings

GB = 1 << 30
NO_LIMIT_V1 = 9223372036854771712
JOB = "system.slice/slurmstepd.scope/job_7"


@pytest.fixture
def node(tmp_path, monkeypatch):
    """Lay out a node of 512 GB and 64 cores. A mount is (root, folder, type, options)."""
    monkeypatch.setattr(_machine, "_PROC", tmp_path)
    monkeypatch.setattr(os, "sysconf", {"SC_PHYS_PAGES": 512, "SC_PAGE_SIZE": GB}.get)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(64)), raising=False)
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (resource.RLIM_INFINITY,) * 2)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)

    def lay_out(memberships, mounts, files):
        lines = ["22 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw"]
        for root, folder, kind, options in mounts:
            point = str(tmp_path / folder).replace(" ", r"\040")
            lines.append(f"30 22 0:26 {root} {point} rw shared:4 - {kind} cgroup {options}")
        texts = {"cgroup": "\n".join(memberships), "mountinfo": "\n".join(lines), **files}
        for name, text in texts.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return lay_out


def test_without_cgroups_the_whole_node_is_there(node):
    assert (machine_memory(), available_cores()) == (512 * GB, 64)


def test_the_limits_of_a_slurm_job_bind_its_tasks_in_cgroup_v2(node):
    files = {
        f"v2/{JOB}/step_0/memory.max": "max",
        f"v2/{JOB}/step_0/cpu.max": "max 100000",
        f"v2/{JOB}/memory.max": 64 * GB,
        f"v2/{JOB}/cpu.max": "250000 100000",
        "v2/system.slice/memory.max": 500 * GB,
        "v2/system.slice/slurmstepd.scope/job_8/memory.max": GB,
    }
    node([f"0::/{JOB}/step_0"], [("/", "v2", "cgroup2", "rw")], files)
    assert (machine_memory(), pooled_memory(), available_cores()) == (64 * GB, 64 * GB, 3)


@pytest.mark.parametrize(
    ("variables", "gigabytes", "cores"),
    [
        pytest.param({"MEM_PER_NODE": 2048, "CPUS_ON_NODE": 4}, 2, 4, id="--mem"),
        pytest.param({"MEM_PER_CPU": 1024, "CPUS_ON_NODE": 3}, 3, 3, id="--mem-per-cpu"),
        pytest.param({"MEM_PER_NODE": 0, "CPUS_ON_NODE": 1}, 512, 1, id="--mem=0"),
        pytest.param({"MEM_PER_NODE": 2048}, 512, 64, id="the shell of salloc"),
        pytest.param({"MEM_PER_NODE": "2G", "CPUS_ON_NODE": 99}, 512, 64, id="set by hand"),
        pytest.param(
            {"MEM_PER_NODE": 200, "MEM_PER_CPU": 1024, "CPUS_ON_NODE": 2}, 2, 2, id="inherited"
        ),
    ],
)
def test_a_slurm_job_binds_without_a_cgroup(node, monkeypatch, variables, gigabytes, cores):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    assert (machine_memory(), pooled_memory()) == (gigabytes * GB, gigabytes * GB)
    assert available_cores() == cores


def test_each_controller_has_a_tree_of_its_own_in_cgroup_v1(node):
    memberships = ["5:cpuset:/x", "4:memory:/slurm/job_7/step_0", "2:cpu,cpuacct:/a/b", "0::/"]
    mounts = [
        ("/", "the memory", "cgroup", "rw,memory"),
        ("/", "cpu", "cgroup", "rw,cpu,cpuacct"),
        ("/", "unified", "cgroup2", "rw"),
    ]
    files = {
        "the memory/memory.limit_in_bytes": NO_LIMIT_V1,
        "the memory/slurm/job_7/memory.limit_in_bytes": 8 * GB,
        "the memory/slurm/job_7/step_0/memory.limit_in_bytes": NO_LIMIT_V1,
        "cpu/a/cpu.cfs_quota_us": 100000,
        "cpu/a/cpu.cfs_period_us": 50000,
        "cpu/a/b/cpu.cfs_quota_us": -1,
        "cpu/a/b/cpu.cfs_period_us": 100000,
    }
    node(memberships, mounts, files)
    assert (machine_memory(), available_cores()) == (8 * GB, 2)


@pytest.mark.parametrize(
    ("group", "root"), [("/", "/"), ("/docker/abc", "/docker/abc"), ("/../other", "/")]
)
def test_a_container_sees_its_own_cgroup_as_the_top(node, group, root):
    files = {"v2/memory.max": 2 * GB, "v2/cpu.max": "50000 100000", "other/memory.max": GB}
    node([f"0::{group}"], [(root, "v2", "cgroup2", "rw")], files)
    assert (machine_memory(), available_cores()) == (2 * GB, 1)


def test_a_quota_adds_no_cores_to_the_mask(node):
    node(["0::/"], [("/", "v2", "cgroup2", "rw")], {"v2/cpu.max": "12800000 100000"})
    assert available_cores() == 64


def test_a_ulimit_binds_each_run_but_not_their_sum(node, monkeypatch):
    unlimited = resource.RLIM_INFINITY
    limits = {resource.RLIMIT_AS: (3 * GB, unlimited), resource.RLIMIT_DATA: (4 * GB, unlimited)}
    monkeypatch.setattr(resource, "getrlimit", limits.get)
    assert (machine_memory(), pooled_memory()) == (3 * GB, 512 * GB)


def test_an_adaptive_chi_stops_at_half_of_an_imposed_limit(node):
    quench, large = process({"ZZ": -1}, ALONG_X), settings("ntu", D=8, chi_max=1000)
    with limited_memory(MemoryLimit(4 * GB, "a worker")):
        chi = chi_policy(quench, large).largest
    needs = [peak_memory(quench, replace(large, chi=each)) for each in (chi, chi + 1)]
    assert needs[0] <= 2 * GB < needs[1]
    assert chi_policy(quench, large).largest > chi
