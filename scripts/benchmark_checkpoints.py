"""Show that a checkpoint costs the same however long the run has been going.

Runs the `ipepsrun quench` command for N and 10 N steps of a problem so small that storing a step
is much of its cost, and prints the time, the peak memory and the size of the file.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import h5py

LARGEST_RATIO = 15  # of the times of the two runs
SPEC = "J: 0\nh_x: 1\ninitial: +z\nD: 1\nchi: 1\nmethod: ntu\ndtau: 0.01\n"


class Cost(NamedTuple):
    wall: float
    cpu: float
    memory: int
    file_bytes: int
    data_bytes: int


def run(folder: Path, steps: int) -> Cost:
    spec, output = folder / "spec.yaml", folder / f"{steps}.h5"
    spec.write_text(f"{SPEC}t_max: {steps / 100}\n")
    command = [sys.executable, "-m", "ipepsrun", "quench", spec, "-o", output, "-q", "--threads=1"]
    began = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command).pid, 0)
    wall = time.perf_counter() - began
    if status:
        sys.exit(f"The run of {steps} steps failed.")
    memory = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    cpu = usage.ru_utime + usage.ru_stime
    return Cost(wall, cpu, memory, output.stat().st_size, data_bytes(output))


def data_bytes(path: Path) -> int:
    sizes = []
    with h5py.File(path) as file:
        file.visititems(lambda name, item: sizes.append(getattr(item, "nbytes", 0)))
    return sum(sizes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=1000, help="N, the shorter run")
    parser.add_argument("--folder", help="on the file system to test; by default a temporary one")
    arguments = parser.parse_args()

    print("| Steps | Wall time | CPU time | Peak memory | File | Of which data |")
    print("|---|---|---|---|---|---|")
    costs = []
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        for steps in (arguments.steps, 10 * arguments.steps):
            costs.append(cost := run(Path(folder), steps))
            print(
                f"| {steps:,} | {cost.wall:.1f} s | {cost.cpu:.1f} s | {cost.memory / 1e6:.0f} MB "
                f"| {cost.file_bytes / 1e6:.2f} MB | {cost.data_bytes / cost.file_bytes:.0%} |",
                flush=True,
            )
    short, long = costs
    ratio = long.wall / short.wall
    print(
        f"\nTen times the steps take {ratio:.1f} times the wall time (at most {LARGEST_RATIO}: "
        f"{'met' if ratio <= LARGEST_RATIO else 'MISSED'}) "
        f"and {long.cpu / short.cpu:.1f} times the CPU time."
    )


if __name__ == "__main__":
    main()
