"""The cost of whole processes."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import yaml

from ipepsrun import Result, load
from scripts.common import COMMAND, CONFIGS, ROOT

ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}

# A child inherits the peak memory of its parent, so a small process has to start the command.
STOPWATCH = """
import os, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
wall, cpu = time.perf_counter() - began, usage.ru_utime + usage.ru_stime
print("\\n", wall, cpu, usage.ru_maxrss, file=sys.stderr)
sys.exit(status != 0)
"""

Keys = Mapping[str, object]


class Cost(NamedTuple):
    wall: float
    cpu: float
    memory: int  # peak, in bytes
    output: str


def config(name: str) -> dict[str, object]:
    return yaml.safe_load((CONFIGS / f"{name}.yaml").read_text())


def timed(*command: object, one_thread: bool = True) -> Cost:
    environment = {name: value for name, value in os.environ.items() if name not in ONE_THREAD}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    environment |= ONE_THREAD if one_thread else {}
    arguments = [sys.executable, "-S", "-c", STOPWATCH, *map(str, command)]
    done = subprocess.run(arguments, capture_output=True, text=True, env=environment, cwd=ROOT)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    wall, cpu, memory = map(float, done.stderr.split()[-3:])
    return Cost(wall, cpu, int(memory) * (1 if sys.platform == "darwin" else 1024), done.stdout)


def timed_spec(keys: Keys, output: Path, *options: str) -> Cost:
    """Run a spec, by default on one thread."""
    spec = output.with_suffix(".yaml")
    spec.write_text(yaml.safe_dump(dict(keys), sort_keys=False))  # a circuit's layers are in order
    kind = keys.get("kind", "quench" if "t_max" in keys else "thermal")
    return timed(*COMMAND, kind, spec, "-o", output, "--quiet", *options, one_thread=False)


def timed_run(keys: Keys, *, threads: int | None = 1) -> tuple[Cost, Result]:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "run.h5"
        cost = timed_spec(keys, output, *([f"--threads={threads}"] if threads else []))
        return cost, load(output)
