"""Wall times: of starting up, of a second thread, and of a second worker. Needs two idle cores."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from scripts.benchmark.timing import timed, timed_run, timed_spec
from scripts.common import COMMAND, H0, markdown_table

LARGE = {"h_x": H0, "method": "ntu", "t_max": 0.6, "measure_every": 20}
NEEL = {"model": "heisenberg", "initial": "neel", "method": "ntu", "dtau": 0.05, "measure_every": 8}
THREADED = {
    "`variational`, D = 2": {"h_x": H0, "D": 2, "t_max": 0.2},
    "the checkerboard, D = 10, χ = 16": NEEL | {"D": 10, "chi": 16, "t_max": 0.8},
    "a 2 × 2 cell, D = 8, χ = 16": NEEL | {"cell": "2x2", "D": 8, "chi": 16, "t_max": 0.6},
    "`single_site`, D = 12, χ = 32": LARGE | {"ansatz": "single_site", "D": 12, "chi": 32},
}
SWEEP = {"h_x": [2.0, 2.2, 2.4, 2.6], "method": "full", "D": 3, "chi": 18, "t_max": 0.4}


def rows() -> Iterator[list[object]]:
    seconds = min(timed(*COMMAND, "--help").wall for _ in range(3))
    yield ["`ipepsrun --help`", f"{seconds:.2f} s"]
    for work, keys in THREADED.items():
        one, default = (timed_run(keys, threads=count)[0].wall for count in (1, None))
        measured = f"{default:.1f} s against {one:.1f} s: {one / default:.2f}×"
        yield [f"Two cores against one: {work}", measured]
    with tempfile.TemporaryDirectory() as folder:
        one = timed_spec(SWEEP, Path(folder) / "one", "--jobs=1", "--threads=1").wall
        two = timed_spec(SWEEP, Path(folder) / "two", "--jobs=2").wall
    measured = f"{two:.1f} s against {one:.1f} s: {one / two:.2f}×"
    yield ["`--jobs 2` against one, four points", measured]


def table() -> str:
    return markdown_table(["Work", "Wall time"], rows())
