"""The memory and the cores that this process may use, which can be far less than its node has."""

import math
import os
import re
import resource
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path, PurePosixPath
from typing import NamedTuple

_PROC = Path("/proc/self")
_ULIMITS = {"ulimit -v": resource.RLIMIT_AS, "ulimit -d": resource.RLIMIT_DATA}


class MemoryLimit(NamedTuple):
    size: int  # bytes
    source: str = ""  # what sets it, in a user's words; empty for the physical memory


_imposed: ContextVar[MemoryLimit | None] = ContextVar("imposed", default=None)


def machine_memory() -> int:
    """Bytes that one run may use."""
    return memory_limit().size


def pooled_memory() -> int:
    """Bytes that this process and its children may use together. A ulimit is for each alone."""
    return min(_pooled_limits()).size


def memory_limit() -> MemoryLimit:
    """The tightest limit on one run."""
    ulimits = (MemoryLimit(resource.getrlimit(kind)[0], name) for name, kind in _ULIMITS.items())
    finite = (limit for limit in ulimits if limit.size != resource.RLIM_INFINITY)
    return min(filter(None, [*_pooled_limits(), *finite, _imposed.get()]))


@contextmanager
def limited_memory(limit: MemoryLimit | None) -> Iterator[None]:
    """Add, for this thread, a limit that the system knows nothing of, such as a Dask worker's."""
    token = _imposed.set(limit)
    try:
        yield
    finally:
        _imposed.reset(token)


def available_cores() -> int:
    """The cores in the affinity mask, or fewer in a SLURM job or under a CPU quota, rounded up."""
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()]
    counts.append(_from_slurm("CPUS_ON_NODE"))
    for group in _cgroups("cpu"):
        match _numbers(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            case [quota, period] if quota > 0:
                counts.append(math.ceil(quota / period))
    return min(filter(None, counts), default=1)


def blas_threads(threads: int) -> int:
    """The threads of each BLAS call in a run on `threads`, which makes two calls at a time."""
    return max(threads // 2, 1)


def blas_variables(threads: int) -> dict[str, str]:
    """The environment in which a process that runs on `threads` should load NumPy."""
    return {
        # OpenBLAS starts a spinning thread a core as it loads. A run raises the count later.
        "OPENBLAS_NUM_THREADS": "1",
        # Apple's Accelerate is beyond the reach of threadpoolctl, so its count is set for good.
        "VECLIB_MAXIMUM_THREADS": str(blas_threads(threads)),
    }


def _pooled_limits() -> Iterator[MemoryLimit]:
    yield MemoryLimit(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for group in _cgroups("memory"):
        for size in _numbers(group, "memory.max", "memory.limit_in_bytes"):
            yield MemoryLimit(size, "the memory limit of the job or container")
    if size := _slurm_memory():
        yield MemoryLimit(size, "the SLURM job's --mem or --mem-per-cpu")


def _slurm_memory() -> int:
    """Bytes of the job on this node, or 0. Many sites do not put this limit into a cgroup."""
    cpus = _from_slurm("CPUS_ON_NODE")
    if not cpus:  # the shell of `salloc` knows the job's memory, but is not on its node
        return 0
    # A job submitted by another job can inherit the variable that is not its own.
    return max(_from_slurm("MEM_PER_NODE"), cpus * _from_slurm("MEM_PER_CPU")) * 2**20


def _from_slurm(name: str) -> int:
    text = os.environ.get(f"SLURM_{name}", "")
    return int(text) if text.isdecimal() else 0


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroups, v1 or v2, and of their ancestors, which bind too."""
    for fields in map(str.split, _lines(_PROC / "mountinfo")):
        kind, options = fields[fields.index("-") + 1], fields[-1].split(",")
        if kind == "cgroup2" or (kind == "cgroup" and controller in options):
            root, mount_point = map(_unescaped, fields[3:5])
            group = _membership("" if kind == "cgroup2" else controller)
            # A container mounts only its own part of the tree.
            visible = group.is_relative_to(root) and ".." not in group.parts
            below = group.relative_to(root) if visible else PurePosixPath()
            yield from (Path(mount_point, level) for level in (below, *below.parents))


def _membership(controller: str) -> PurePosixPath:
    """This process's place in the tree of a v1 controller or, without a name, in that of v2."""
    for line in _lines(_PROC / "cgroup"):
        _, controllers, path = line.split(":", 2)
        if controller in controllers.split(","):
            return PurePosixPath(path)
    return PurePosixPath("/")


def _numbers(group: Path, *names: str) -> list[int]:
    """The numbers in those of the files that exist. No limit is "max", -1 or a huge number."""
    words = (word for name in names for line in _lines(group / name) for word in line.split())
    return [int(word) for word in words if word.isdecimal()]


def _lines(path: Path) -> list[str]:
    with suppress(OSError):
        return [os.fsdecode(line) for line in path.read_bytes().splitlines()]
    return []


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), field)
