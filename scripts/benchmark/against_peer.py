"""The jobs that YASTN does too. Its columns stay empty where it cannot be imported."""

import json
import sys
from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np

from scripts.benchmark import kernels
from scripts.benchmark.timing import Cost, Keys, config, timed, timed_run
from scripts.common import H0, deviation, exact_table, markdown_table, short

NEEL = {"model": "heisenberg", "initial": "neel"}
JOBS = {
    "quench": {"h_x": H0, "t_max": 0.6, "measure_at": [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]},
    "thermal": {"h_x": 2.5, "h_z": 0.01, "beta_max": 1.2, "measure_at": [0.6, 0.7, 0.8, 1.2]},
    "Heisenberg from Néel": NEEL | {"t_max": 0.8, "measure_at": [0.4, 0.8]},
    "J1-J2 from Néel": NEEL | {"J2": 0.5, "t_max": 0.4, "measure_at": [0.2, 0.4]},
}
OBSERVABLE = {"quench": "x", "thermal": "z"}
ACCURACY = {"quench": 1e-3, "thermal": 5e-3}
FIXED_WORK = {
    "quench": {"D": 6, "chi": 24, "dtau": 0.01},
    "thermal": {"D": 5, "chi": 20, "dbeta": 0.02},
    "Heisenberg from Néel": {"D": 10, "chi": 16, "dtau": 0.05},
    "J1-J2 from Néel": {"D": 6, "chi": 8, "dtau": 0.05},
}
PEER_CONVERGENCE = {"Heisenberg from Néel": {"ctm_tol": 1e-5}, "J1-J2 from Néel": {"ctm_tol": 1e-4}}
PEER_CHEAPEST = {
    "quench": {"D": 6, "chi": 8, "dtau": 0.02},
    "thermal": {"D": 5, "chi": 4, "dbeta": 0.02},
}


def peer(job: str, keys: Keys) -> Cost | None:
    if find_spec("yastn") is None:
        return None
    return timed(sys.executable, "-m", "scripts.benchmark.peer", job, json.dumps(keys))


def row(work: str, ours: float, theirs: float | None, check: str) -> list[object]:
    compared = ["", ""] if theirs is None else [f"{theirs:.1f} s", f"{theirs / ours:.1f}×"]
    return [work, f"{ours:.1f} s", *compared, check]


def fixed_work(kind: str) -> list[object]:
    keys, name = JOBS[kind] | FIXED_WORK[kind], OBSERVABLE.get(kind, "z_stag")
    ours, result = timed_run(keys | {"method": "ntu"})
    theirs = peer("whole", keys | PEER_CONVERGENCE.get(kind, {}))
    check = ""
    if theirs:
        apart = np.abs(result[name][1:] - json.loads(theirs.output)).max()
        check = f"{name} differs by {short(apart)}"
    work = f"{kind[0].upper()}{kind[1:]} at D = {keys['D']}, χ = {keys['chi']}"
    return row(work, ours.cpu, theirs and theirs.cpu, check)


def cheapest(kind: str) -> list[object]:
    keys = config(f"benchmark/{kind}")
    (ours, result), name = timed_run(keys), OBSERVABLE[kind]
    theirs = peer("whole", JOBS[kind] | PEER_CHEAPEST[kind])
    error = deviation(result, exact_table(result), name).max()
    work = f"{kind.capitalize()} to {short(ACCURACY[kind])}, cheapest; ours `{keys['ansatz']}`"
    check = f"{name} is off by {short(error)}"
    return row(work, ours.cpu, theirs and theirs.cpu, check)


def cold_contraction() -> list[object]:
    keys = {"h_x": H0, "D": 4, "chi": 32, "dtau": kernels.STEP, "measure_at": [kernels.TIME]}
    (seconds, x), theirs = kernels.cold_contraction(4, 32), peer("contraction", keys)
    found = json.loads(theirs.output) if theirs else {"seconds": None, "x": x}
    apart = abs(x - found["x"])
    check = f"x differs by {short(apart)}" if theirs else ""
    work = "Cold contraction, D = 4, χ = 32"
    return row(work, seconds, found["seconds"], check)


def rows() -> Iterator[list[object]]:
    yield from map(fixed_work, JOBS)
    yield from map(cheapest, PEER_CHEAPEST)
    yield cold_contraction()


def table() -> str:
    return markdown_table(["Work", "ipepsrun", "YASTN", "Ratio", "Values"], rows())
