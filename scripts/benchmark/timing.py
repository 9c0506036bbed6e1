"""The cost of whole processes."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import yaml

from ipepsrun import Result, load
from scripts.common import COMMAND, ROOT

ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}

Keys = Mapping[str, object]


class Cost(NamedTuple):
    wall: float
    cpu: float
    memory: int  # peak, in bytes
    output: str


def timed(*command: object, one_thread: bool = True) -> Cost:
    environment = {name: value for name, value in os.environ.items() if name not in ONE_THREAD}
    environment |= ONE_THREAD if one_thread else {}
    arguments = list(map(str, command))
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        process = subprocess.Popen(
            arguments, stdout=output, stderr=errors, env=environment, cwd=ROOT
        )
        _, process.returncode, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - began
        output.seek(0), errors.seek(0)
        if process.returncode:
            sys.exit(f"{' '.join(arguments)} failed:\n{errors.read()}")
        memory = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Cost(wall, usage.ru_utime + usage.ru_stime, memory, output.read())


def timed_spec(keys: Keys, output: Path, *options: str) -> Cost:
    """Run a spec, by default on one thread."""
    spec = output.with_suffix(".yaml")
    spec.write_text(yaml.safe_dump(dict(keys)))
    kind = "quench" if "t_max" in keys else "thermal"
    return timed(*COMMAND, kind, spec, "-o", output, "--quiet", *options, one_thread=False)


def timed_run(keys: Keys, *, threads: int | None = 1) -> tuple[Cost, Result]:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "run.h5"
        cost = timed_spec(keys, output, *([f"--threads={threads}"] if threads else []))
        return cost, load(output)


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"
