"""Spectra against the reference tables. Each time is that of the whole command, with one worker."""

import tempfile
from pathlib import Path

import numpy as np

from ipepsrun import Result, load_sweep, peaks
from scripts.benchmark.timing import Keys, timed_spec
from scripts.common import markdown_table, short
from tests.exact.tables import reference_table

HOT = {"pi_pi": [1, 1], "pi_0": [1, 0], "half_half": [0.5, 0.5]}


def spectrum(keys: Keys) -> tuple[str, list[Result]]:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "spectrum"
        cost = timed_spec({"kind": "spectrum", **keys}, output, "--jobs=1", "--threads=1")
        return f"{cost.wall:.0f} s", load_sweep(output)


def name(result: Result) -> str:
    return "({qx:g}, {qy:g})".format_map(result.point)


def peak_lines(model: str, keys: Keys, references: list[str]) -> list[list[object]]:
    seconds, results = spectrum(keys)
    lines: list[list[object]] = []
    for result, reference in zip(results, references, strict=True):
        found, until = peaks(result), result["t"][result["trusted"] == 1][-1]
        both = zip(found["omega"], found["omega_error"], strict=True)
        omega = ", ".join(f"{value:.3f} ± {error:.3f}" for value, error in both)
        first = ["", ""] if lines else [model, seconds]
        lines.append([*first, name(result), f"{until:g}", omega, reference])
    return lines


def table() -> str:
    exact = reference_table("magnon_ising_hx_5")
    momenta = np.column_stack([exact["qx"], exact["qy"]]).tolist()
    ising = {"h_x": 5, "operator": "Z", "momenta": momenta, "t_max": 4}
    neel = {"model": "heisenberg", "operator": "X", "momenta": [[1, 0], [0.5, 0.5]], "t_max": 1.2}
    lines = peak_lines("Ising, h_x = 5", ising, [f"{omega:.2f}" for omega in exact["omega"]])
    lines += peak_lines("Heisenberg", neel, ["", ""])
    return markdown_table(["Model", "Time", "q/π", "Trusted until", "Peak", "Reference"], lines)


def hot_table() -> str:
    exact = reference_table("response_heisenberg_hot")
    keys = {"model": "heisenberg", "beta": 0, "operator": "Z", "t_max": 0.6}
    lines = []
    for column, momentum in HOT.items():
        rows = {"momenta": [momentum], "measure_at": exact.times.tolist()}
        seconds, (result,) = spectrum(keys | rows)
        errors = result["error"].max(), abs(result["correlation"] - exact[column]).max()
        lines.append([name(result), seconds, result["D"][-1], *map(short, errors)])
    return markdown_table(["q/π", "Time", "D", "Largest `error`", "Largest miss"], lines)
