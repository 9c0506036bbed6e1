"""What the scripts share: folders, the command line, the exact tables and Markdown output."""

import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ipepsrun import Result
from ipepsrun.plot import Reference, read_reference

ROOT = Path(__file__).parents[1]
CONFIGS = ROOT / "configs"
RESULTS = ROOT / "results"
TABLES = ROOT / "tests" / "reference"
COMMAND = (sys.executable, "-m", "ipepsrun")

H0 = 3.04438  # the critical field of the ground state
QUENCH_TABLES = {6.08876: "quench_hx_2h0", H0: "quench_hx_h0", 0.304438: "quench_hx_h0_over_10"}
THERMAL_TABLES = {2.5: "thermal_hx_2.5", 2.9: "thermal_hx_2.9"}

_BREAKDOWN = 3
_LOCAL_VALUES = ("x", "y", "z", "z_stag", "xx", "zz", "n2", "hopping")


def ipepsrun(*arguments: object, may_break_down: bool = False) -> None:
    """Run a command, and end the script if it fails."""
    code = subprocess.run([*COMMAND, *map(str, arguments)], check=False).returncode
    if code and not (may_break_down and code == _BREAKDOWN):
        sys.exit(code)


def results_folder(name: str) -> Path:
    folder = RESULTS / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def exact_table(result: Result) -> Reference:
    """The table for an Ising run at one of the tabulated fields, or for the Heisenberg quench."""
    if result.spec["model"] == "xxz":
        return read_reference(TABLES / "quench_heisenberg_neel.csv")
    tables = QUENCH_TABLES if result.axis == "t" else THERMAL_TABLES
    return read_reference(TABLES / f"{tables[result.spec['h_x']]}.csv")


def common_rows(result: Result, table: Reference) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The numbers of the rows at equal times, in the run and in the table."""
    ours, theirs = np.nonzero(abs(result[result.axis][:, None] - table.columns[table.axis]) < 1e-9)
    return ours, theirs


def deviation(result: Result, table: Reference, column: str) -> NDArray[np.float64]:
    """|run − table| in their common rows."""
    ours, theirs = common_rows(result, table)
    return np.abs(result[column][ours] - table.columns[column][theirs])


def misses(result: Result, table: Reference) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The times of their common rows, and there the largest deviation of any local value."""
    names = [name for name in _LOCAL_VALUES if name in table.columns]
    largest = np.max([deviation(result, table, name) for name in names or ["energy"]], axis=0)
    return result[result.axis][common_rows(result, table)[0]], largest


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def short(number: float) -> str:
    """Two digits and a bare exponent, as in 1.2e-3."""
    mantissa, exponent = f"{number:.1e}".split("e")
    return f"{mantissa}e{int(exponent)}"
