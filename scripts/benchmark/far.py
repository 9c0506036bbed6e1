"""Automatic runs that go far: to low temperatures, to long times, and to steady states."""

import tempfile
from pathlib import Path

import numpy as np
from scipy.optimize import curve_fit

from ipepsrun import Result
from scripts.benchmark.timing import Cost, config, timed_run, timed_spec
from scripts.common import markdown_table, short
from tests.exact.torus import Torus

HEADER = ["CPU", "Memory", "D", "Last `error`", "Trusted"]
STEADY_FIELDS = 0.5, 1, 1.5, 4, 5


def figures(cost: Cost, result: Result) -> list[object]:
    sizes = f"{cost.cpu:.0f} s", f"{cost.memory / 1e6:.0f} MB", result["D"][-1]
    return [*sizes, short(result["error"][-1]), "yes" if result["trusted"][-1] else "no"]


def cold_table() -> str:
    lines = []
    for end in 2, 3:
        rows = {"from": end / 4, "to": end, "step": end / 4}
        keys = {"model": "heisenberg", "beta_max": end, "measure_at": rows, "tolerance": 0.01}
        cost, result = timed_run(keys | {"max_minutes": 10})
        reached = f"{result['beta'][-1]:g}", f"{result['energy'][-1]:.4f}"
        lines.append([end, *figures(cost, result), *reached])
    return markdown_table(["To β", *HEADER, "β reached", "Energy"], lines)


def ringing_table() -> str:
    """The ground state in a weak field along z, released from that field."""
    with tempfile.TemporaryDirectory() as folder:
        start = Path(folder) / "start.h5"
        timed_spec({"kind": "ground", "h_x": 5, "h_z": 0.05, "D": 3}, start)
        keys = {"initial": {"from": str(start)}, "h_x": 5, "t_max": 6, "tolerance": 0.1}
        cost, result = timed_run(keys)
    guess = result["z"][0], 5.4
    (_, omega), _ = curve_fit(lambda t, z, w: z * np.cos(w * t), result["t"], result["z"], guess)
    return markdown_table([*HEADER, "Frequency"], [[*figures(cost, result), f"{omega:.3f}"]])


def steady_table() -> str:
    lines = []
    for field in STEADY_FIELDS:
        keys = config("examples/steady_states") | {"h_x": field}
        cost, result = timed_run(keys)
        torus = Torus(8, 3).after_decay({"ZZ": 1.25, "X": -field}, 1, result["t"][-1])
        miss = max(abs(result[name][-1] - value) for name, value in torus.items())
        rests = "yes" if result["steady"][-1] else "no"
        lines.append([field, *figures(cost, result), rests, f"{result['z'][-1]:.4f}", short(miss)])
    return markdown_table(["h_x", *HEADER, "Steady", "z", "Distance from the torus"], lines)
