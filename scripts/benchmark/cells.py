"""Larger cells and further neighbours: their exact tables, and their cost by size."""

from collections.abc import Iterator

from ipepsrun.plot import read_reference
from scripts.benchmark.reach import HEADER, measured
from scripts.benchmark.timing import Keys, timed_run
from scripts.common import TABLES, markdown_table

J1_J2: Keys = {"model": "heisenberg", "J2": 0.5}
CASES: dict[str, tuple[str, float, float, Keys]] = {
    "J1-J2 from Néel": ("quench_j1j2_neel", 0.4, 2e-3, J1_J2 | {"initial": "neel"}),
    "Triangular Ising": (
        "quench_triangular_ising",
        0.3,
        2e-3,
        {"lattice": "triangular", "J": -1, "h_x": 2},
    ),
    "Rydberg array": (
        "quench_rydberg",
        0.7,
        3e-3,
        {"model": "rydberg", "Omega": 2, "detuning": 1, "V": 6},
    ),
    "Thermal J1-J2": ("thermal_j1j2", 0.5, 3e-3, J1_J2),
}
SIZES = (2, 2), (4, 2), (4, 4), (6, 4), (6, 6)


def table() -> str:
    return markdown_table(HEADER, _automatic_runs())


def _automatic_runs() -> Iterator[list[object]]:
    for work, (name, end, tolerance, keys) in CASES.items():
        exact = read_reference(TABLES / f"{name}.csv")
        axis = "t" if "t" in exact.columns else "beta"
        times = [time for time in exact.columns[axis].tolist() if time <= end]
        keys = keys | {f"{axis}_max": end, "measure_at": times, "tolerance": tolerance}
        yield measured(f"{work}, {tolerance:g}", keys, exact)


def scaling() -> str:
    """The same run, written on ever larger cells."""
    keys = J1_J2 | {"initial": "neel", "method": "ntu", "D": 4, "chi": 12, "dtau": 0.05}
    keys |= {"t_max": 0.3, "measure_every": 3, "tolerance": 1}
    lines = []
    for width, height in SIZES:
        cost, _ = timed_run(keys | {"cell": f"{width}x{height}"})
        size = width * height
        figures = f"{cost.cpu:.1f} s", f"{cost.cpu / size:.2f} s", f"{cost.memory / 1e6:.0f} MB"
        lines.append([size, *figures])
    return markdown_table(["Tensors", "CPU", "CPU for each", "Memory"], lines)
