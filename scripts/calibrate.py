"""Hold `error` against exact values that its constants were not chosen on.

Those are the odd seeds of tests/accuracy/calibration_cases.py. It also prices the automatic choice
of settings against the cheapest fixed ones.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from typing import NamedTuple

import numpy as np

import ipepsrun
from scripts.common import markdown_table
from tests.accuracy.calibration.case import BONDS, Case
from tests.accuracy.calibration_cases import FAMILIES

PRICED = ("quench", "thermal")  # the families on which the automatic choice is priced
HEADER = ("Run", "Method", "Rows", "Covered", "Median slack", "Nine of ten", "Worst trusted")
TOLERANCE = 3e-3
SMALLEST_ERROR = 1e-4  # rows with a smaller `error` say nothing about how tight it is
LEAST_COVERED, MEDIAN, NINE_OF_TEN, WORST_TRUSTED, MEDIAN_COST = 0.98, 4, 15, 2, 3
# Where `error` is known to be looser, these take the place of MEDIAN and NINE_OF_TEN. They apply to
# a family or to one of its lines, and docs/errors.md says why.
LOOSER = {
    "boson_quench `variational`": (MEDIAN, 30),
    "cell_quench": (12, 40),
    "cold_thermal": (10, 100),
}


class Row(NamedTuple):
    error: float
    trusted: bool
    miss: float  # the largest, beyond twice the uncertainty of the expansion
    largest_miss: float  # so far, without that allowance


def judged(case: Case, keys: dict[str, object]) -> list[Row]:
    rows, largest = [], SMALLEST_ERROR
    steps = ipepsrun.iterate(case.spec(tolerance=TOLERANCE, **keys), save=False, threads=1)
    with warnings.catch_warnings(action="ignore"), suppress(ipepsrun.BreakdownError):
        for step in (step for step in steps if step.row and step.number):
            misses, doubts = case.misses(step.row, step.time)
            largest = max(largest, misses.max())
            if doubts.max() <= 3 * max(misses.max(), SMALLEST_ERROR):  # or it cannot judge
                miss = (misses - 2 * doubts).max()
                rows.append(Row(step.row["error"], bool(step.row["trusted"]), miss, largest))
    return rows


class Line(NamedTuple):
    """The runs that one line of the table judges."""

    family: str
    label: str
    runs: list[tuple[Case, dict[str, object]]]


def lines_of(family: str, cases: Sequence[Case]) -> Iterator[Line]:
    fixed = {m: [(case, case.settings(m)) for case in cases if case.admits(m)] for m in BONDS}
    if FAMILIES[family].is_pooled:
        yield Line(family, "all fixed", [run for runs in fixed.values() for run in runs])
    else:
        yield from (Line(family, f"`{method}`", runs) for method, runs in fixed.items())
    yield Line(family, "automatic", [(case, case.settings("automatic")) for case in cases])


def coverage(line: Line) -> tuple[list[object], bool] | None:
    rows = [row for case, keys in line.runs for row in judged(case, keys)]
    if not rows:
        return None
    covered = np.mean([row.miss <= row.error + 1e-9 for row in rows])
    worst = max(row.trusted * row.miss for row in rows) / TOLERANCE
    slack = [row.error / row.largest_miss for row in rows if row.error > SMALLEST_ERROR]
    median, most = np.quantile(slack, [0.5, 0.9])
    usual = LOOSER.get(line.family, (MEDIAN, NINE_OF_TEN))
    limits = LOOSER.get(f"{line.family} {line.label}", usual)
    holds = covered >= LEAST_COVERED and median <= limits[0] and most <= limits[1]
    figures = [len(rows), f"{covered:.1%}", f"{median:.1f}", f"{most:.1f}", f"{worst:.2f}"]
    return [line.family, line.label, *figures], holds and worst <= WORST_TRUSTED


def seconds_if_trusted(keys: dict[str, object]) -> float:
    began = time.process_time()
    with warnings.catch_warnings(action="ignore"), suppress(ipepsrun.BreakdownError):
        steps = ipepsrun.iterate(keys | {"tolerance": TOLERANCE}, save=False, threads=1)
        if all(step.row["trusted"] for step in steps if step.row):
            return time.process_time() - began
    return np.inf


def cost_ratio(case: Case) -> float:
    """Against `ntu` with the least D, and the longest step, that keep every row trusted."""
    automatic = seconds_if_trusted(case.spec())
    ansatz = "single_site" if case.fits_one_tensor else "checkerboard"
    for bond in range(2, 11):
        fixed = case.spec(method="ntu", ansatz=ansatz, D=bond)
        times = (seconds_if_trusted(fixed | case.step(n)) for n in (1, 2, 4, 8))
        if seconds := next(filter(np.isfinite, times), None):
            return automatic / seconds
    return 1.0 if np.isfinite(automatic) else np.inf


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m scripts.calibrate", description=__doc__)
    parser.add_argument(
        "--families", nargs="+", choices=FAMILIES, default=list(FAMILIES), help="only these"
    )
    parser.add_argument("--even", action="store_true", help="the seeds to choose constants on")
    parser.add_argument("--workers", type=int, help="processes; by default one for each core")
    return parser.parse_args()


def main() -> None:
    given = arguments()
    half = slice(0 if given.even else 1, None, 2)
    cases = {name: list(map(FAMILIES[name], FAMILIES[name].seeds[half])) for name in given.families}
    with ProcessPoolExecutor(given.workers) as pool:
        lines = (line for family in cases for line in lines_of(family, cases[family]))
        results = list(filter(None, pool.map(coverage, lines)))
        print(markdown_table(HEADER, (cells for cells, _ in results)), flush=True)
        ratios = list(pool.map(cost_ratio, [c for name in PRICED for c in cases.get(name, [])]))
    poor = [" ".join(map(str, cells[:2])) for cells, holds in results if not holds]
    if ratios:
        median, most = np.median(ratios), max(ratios)
        print(
            f"Automatic over the cheapest fixed settings: median {median:.1f}, at most {most:.1f}"
        )
        poor += ["the automatic cost"] * bool(median > MEDIAN_COST)
    if poor:
        sys.exit(f"Out of bounds: {', '.join(poor)}.")


if __name__ == "__main__":
    main()
