"""Parts of a run alone, on one thread: a cold contraction, an iteration of it, and a step."""

import time
from collections.abc import Callable
from functools import cache
from itertools import islice

import numpy as np
from threadpoolctl import threadpool_limits

from ipepsrun import contract, iterate, run, tensors
from scripts.common import H0, markdown_table

TIME, STEP = 0.4, 0.01  # of the quench to the critical field whose state is contracted
GROWING, TIMED = 5, 4  # iterations until χ is full, and after that


@cache
def quenched(bond: int) -> tuple[np.ndarray, ...]:
    keys = {"h_x": H0, "method": "ntu", "D": bond, "chi": 8, "dtau": STEP, "t_max": TIME}
    return tensors(run(keys | {"measure_every": "never", "tolerance": 1}, save=False))


def best_time(task: Callable[[], object], repeats: int = 3) -> float:
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        task()
        seconds.append(time.process_time() - began)
    return min(seconds)


def cold_contraction(bond: int, chi: int) -> tuple[float, float]:
    """The CPU time from the traced boundary to a residual of 1e-8, and x."""
    sites, found = quenched(bond), []
    return best_time(lambda: found.append(contract(sites, chi, threads=1))), found[0]["x"]


@cache
def iteration_time(bond: int, chi: int) -> float:
    def seconds(iterations: int) -> float:
        options = {"tolerance": -1, "max_iterations": iterations, "threads": 1}
        return best_time(lambda: contract(quenched(bond), chi, **options))

    return (seconds(GROWING + TIMED) - seconds(GROWING)) / TIMED


def exponent(sizes: list[int], seconds: list[float]) -> str:
    return f"{np.polyfit(np.log(sizes), np.log(seconds), 1)[0]:.1f}"


def scaling() -> str:
    """The time of an iteration against D and χ, with the exponents of a power law in each."""
    bonds, chis = [3, 4, 5, 6], [16, 24, 36]
    with threadpool_limits(1):
        times = np.array([[iteration_time(bond, chi) for chi in chis] for bond in bonds])
    rows: list[list[object]] = [
        [f"D = {bond}", *(f"{1e3 * t:.0f} ms" for t in row), exponent(chis, row)]
        for bond, row in zip(bonds, times, strict=True)
    ]
    rows.append(["Exponent of D", *(exponent(bonds, column) for column in times.T), ""])
    header = ["One iteration", *(f"χ = {chi}" for chi in chis), "Exponent of χ"]
    return markdown_table(header, rows)


def steps() -> str:
    """The time of a step of the quench, once the bonds of its one tensor are full."""
    keys = {"h_x": H0, "ansatz": "single_site", "dtau": 0.02, "t_max": 2, "tolerance": 1}
    keys |= {"measure_every": "never", "bond_cutoff": 1e-12}

    def seconds(method: str, bond: int) -> str:
        made = iterate(keys | {"method": method, "D": bond}, save=False, threads=1)
        clock = [time.process_time() for _ in islice(made, 41)]
        return f"{1e2 * (clock[-1] - clock[-11]):.0f} ms"

    bonds = 8, 14, 20
    rows = ([f"`{name}`", *(seconds(name, bond) for bond in bonds)] for name in ("simple", "ntu"))
    return markdown_table(["One step", *(f"D = {bond}" for bond in bonds)], rows)
