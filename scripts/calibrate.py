"""Hold the error bars against exact values that their constants were not chosen on.

Those are the odd seeds of tests/accuracy/calibration_cases.py. It also prices the automatic choice
of settings against the cheapest fixed ones.
"""

import argparse
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from typing import NamedTuple

import numpy as np

import ipepsrun
from scripts.common import markdown_table
from tests.accuracy.calibration import verdicts
from tests.accuracy.calibration.case import Case, Quantity
from tests.accuracy.calibration.records import Record, planned, recorded
from tests.accuracy.calibration_cases import FAMILIES

PRICED = ("quench", "thermal")  # the families on which the automatic choice is priced
HEADER = ("Run", "Method", "Rows", "Covered", "Median slack", "Nine of ten", "Worst trusted")
OWN_HEADER = ("Quantity", *HEADER[2:6])
LEAST_COVERED, MEDIAN, NINE_OF_TEN, WORST_TRUSTED, MEDIAN_COST = 0.98, 4, 15, 2, 3
OWN_MEDIAN = 5  # of the error bars that single columns have
# Where `error` is known to be looser, these take the place of MEDIAN and NINE_OF_TEN. They apply to
# a family or to one of its lines, and docs/errors.md says why.
LOOSER = {
    "boson_quench `variational`": (MEDIAN, 30),
    "boson_thermal automatic": (5, NINE_OF_TEN),
    "cell_quench": (12, 40),
    "cold_thermal": (10, 100),
    "cold_ising all fixed": (MEDIAN, 25),
    "long_quench": (8, NINE_OF_TEN),
    "thermal_spectrum": (15, 300),
    "ground_spectrum": (25, 100),
    "steady": (12, 40),
}


class Line(NamedTuple):
    """One line of a table, and whether it is within its limits."""

    labels: list[str]
    figures: list[object]
    holds: bool


def summary(
    rows: Sequence[verdicts.Verdict], median: float, most: float
) -> tuple[list[object], bool]:
    """The figures that both tables have, and whether they are within these limits on the ratios."""
    covered, ratios = np.mean([row.is_covered for row in rows]), verdicts.ratios(rows)
    holds = covered >= LEAST_COVERED and not any(ratios > (median, most))
    return [len(rows), f"{covered:.1%}", *(f"{ratio:.1f}" for ratio in ratios)], holds


def error_lines(records: Sequence[Record]) -> Iterator[Line]:
    """The column `error`, for each family and method."""
    groups = defaultdict(list)
    for record in (record for record in records if record.case.columns):
        fixed = "all fixed" if record.case.is_pooled else f"`{record.method}`"
        label = "automatic" if record.method == "automatic" else fixed
        groups[record.case.name, label] += verdicts.of_error(record)
    for (family, label), rows in groups.items():
        if rows:
            usual = LOOSER.get(family, (MEDIAN, NINE_OF_TEN))
            figures, holds = summary(rows, *LOOSER.get(f"{family} {label}", usual))
            worst = max(row.trusted * row.miss for row in rows) / FAMILIES[family].tolerance
            yield Line(
                [family, label], [*figures, f"{worst:.2f}"], holds and worst <= WORST_TRUSTED
            )


def own_lines(records: Sequence[Record]) -> Iterator[Line]:
    """The columns NAME_error, for each kind of quantity over all families and methods."""
    groups = defaultdict(list)
    for record in records:
        for name, quantity in record.case.quantities.items():
            groups[quantity] += verdicts.of_own_bar(record, name)
    for quantity in Quantity:
        if groups[quantity]:
            yield Line([quantity], *summary(groups[quantity], OWN_MEDIAN, np.inf))


def seconds_if_trusted(keys: dict[str, object]) -> float:
    began = time.process_time()
    with warnings.catch_warnings(action="ignore"), suppress(ipepsrun.BreakdownError):
        steps = ipepsrun.iterate(keys | {"tolerance": Case.tolerance}, save=False, threads=1)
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
    runs = [run for name in given.families for run in planned(FAMILIES[name], given.even)]
    priced = dict.fromkeys(case for case, _ in runs if case.name in PRICED)
    poor = []
    with ProcessPoolExecutor(given.workers) as pool:
        records = list(pool.map(recorded, *zip(*runs, strict=True)))
        for header, table in (HEADER, error_lines), (OWN_HEADER, own_lines):
            if lines := list(table(records)):
                print(
                    markdown_table(header, (line.labels + line.figures for line in lines)),
                    flush=True,
                )
            poor += [" ".join(line.labels) for line in lines if not line.holds]
        ratios = list(pool.map(cost_ratio, priced))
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
