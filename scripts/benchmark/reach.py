"""What the methods cost, and how close they come to the exact tables."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from ipepsrun import Result, estimate
from ipepsrun.plot import Reference, read_reference
from scripts.benchmark.timing import Keys, config, timed_run, timed_spec
from scripts.common import H0, TABLES, exact_table, markdown_table, misses, short

TENTHS = {"from": 0.1, "to": 0.6, "step": 0.1}
THERMAL = {"h_z": 0.01, "measure_at": [0.2, 0.4, 0.6, 0.8, 1.0, 1.2]}
HEADER = ["Work", "CPU", "Memory", "D, χ", "Trusted until", "Largest `error`", "Largest miss"]


def measured(work: str, keys: Keys, table: Reference | None = None) -> list[object]:
    cost, result = timed_run(keys)
    trusted = result[result.axis][result["trusted"] == 1][-1]
    sizes = f"{result['D'].max()}, {result['chi'].max()}"
    figures = [f"{cost.cpu:.0f} s", f"{cost.memory / 1e6:.0f} MB", sizes, f"{trusted:g}"]
    return [work, *figures, short(result["error"].max()), largest_miss(result, table)]


def largest_miss(result: Result, table: Reference | None) -> str:
    times, found = misses(result, table or exact_table(result))
    return f"{short(found.max())} (up to {times[-1]:g})"


def fixed() -> Iterator[list[object]]:
    for name, field in ("h0", "h0"), ("2h0", "2 h0"), ("h0_over_10", "h0/10"):
        yield measured(f"`ntu`, `single_site`, {field}", config(f"reach/{name}"))
    quench = {"h_x": H0, "t_max": 0.6, "measure_at": TENTHS}
    for method in "simple", "ntu":
        yield measured(f"`{method}`, h0", quench | {"method": method, "D": 8})
    yield measured("`variational`, h0", quench | {"D": 6})
    strong = {"h_x": 2 * H0, "D": 4, "t_max": 0.5, "measure_every": 2}
    for method in "ntu", "variational":
        yield measured(f"`{method}`, 2 h0", strong | {"method": method})


def table() -> str:
    return markdown_table(HEADER, fixed())


def automatic_table() -> str:
    neel = {"model": "xxz", "initial": "neel", "t_max": 0.8, "measure_at": [0.2, 0.4, 0.6]}
    cases = {
        "Quench to h0, 1e-3": {"h_x": H0, "t_max": 0.6, "measure_at": TENTHS, "tolerance": 1e-3},
        "Heisenberg from Néel, 2e-3": neel | {"tolerance": 2e-3},
        "Thermal, h_x = 2.5, 3e-3": THERMAL | {"h_x": 2.5, "beta_max": 1.2, "tolerance": 3e-3},
        "Thermal, h_x = 2.9, 5e-3": THERMAL | {"h_x": 2.9, "beta_max": 1.6, "tolerance": 5e-3},
    }
    tabulated = {
        "Kicked Ising circuit, 1e-3": "circuit_kicked_ising",
        "Bose-Hubbard quench, 3e-3": "quench_bose_hubbard",
    }
    lines = [measured(work, keys) for work, keys in cases.items()]
    for work, name in tabulated.items():
        table = read_reference(TABLES / f"{name}.csv")
        lines.append(measured(work, config(f"benchmark/{name}"), table))
    return markdown_table(HEADER, lines)


def open_table() -> str:
    """Jumps, random fields and a stored start, each against its table."""
    decay = {"h_x": 1.5, "initial": "+z", "jumps": {"decay": 2}, "dtau": 0.025, "t_max": 1}
    dephasing = {"h_x": H0, "jumps": {"dephasing": 0.5}, "dtau": 0.0125, "t_max": 0.5}
    neel = {"model": "xxz", "initial": "neel", "disorder": {"h_z": [-2, 2]}, "dtau": 0.05}
    with tempfile.TemporaryDirectory() as folder:
        timed_spec({"kind": "ground", "h_x": 6, "D": 3}, start := Path(folder) / "start.h5")
        from_ground = {"initial": {"from": str(start)}, "h_x": H0, "t_max": 0.6, "D": 8}
        cases = {
            "Ising with decay": (decay | {"D": 8}, "lindblad_ising_decay"),
            "Ising with dephasing": (dephasing | {"D": 8}, "lindblad_ising_dephasing"),
            "Néel in a random field": (neel | {"D": 6, "t_max": 0.6}, "disorder_heisenberg_neel"),
            "From the ground state at h_x = 6": (from_ground, "quench_from_ground_hx_6_to_h0"),
        }
        lines = []
        for work, (keys, name) in cases.items():
            table = read_reference(TABLES / f"{name}.csv")
            lines.append(measured(work, keys | {"measure_at": table.columns["t"].tolist()}, table))
    return markdown_table(HEADER, lines)


def memory_table() -> str:
    """The estimate behind `--dry-run` against the peak of the process."""
    quench = {"h_x": H0, "dtau": 0.05, "t_max": 0.35, "measure_every": 100, "ctm_max_sweeps": 6}
    thermal = {"h_x": 2.5, "dbeta": 0.1, "beta_max": 0.5, "measure_every": 9, "ctm_max_sweeps": 6}
    cases = [
        quench | {"method": "ntu", "D": 6, "chi": 40},
        quench | {"method": "variational", "D": 5, "chi": 20},
        thermal | {"method": "full", "D": 6, "chi": 32},
        quench | {"method": "ntu", "ansatz": "single_site", "D": 16, "chi": 32, "t_max": 0.8},
    ]
    lines = []
    for keys in cases:
        cost, result = timed_run(keys, threads=None)
        work = "{kind}, `{method}`, `{ansatz}`, D = {D}, χ = {chi}".format_map(result.spec)
        sizes = (f"{size / 1e6:.0f} MB" for size in (estimate(keys).memory, cost.memory))
        lines.append([work, *sizes])
    return markdown_table(["Run", "Estimate", "Peak"], lines)
