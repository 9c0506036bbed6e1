"""How the error bars of a run's rows compare with their true errors."""

from typing import NamedTuple

import numpy as np

SMALLEST_ERROR = 1e-4  # a smaller bar says nothing about how tight it is
# An expansion that is less certain than this, relative to a value above 1, no longer converges.
LARGEST_DOUBT = 0.02


class Verdict(NamedTuple):
    bar: float
    trusted: bool
    miss: float  # beyond twice the uncertainty of the reference
    largest_miss: float  # so far, without that allowance

    @property
    def is_covered(self):
        return self.miss <= self.bar + 1e-9


def of_error(record):
    """The column `error`, against the largest miss of each row."""
    rows = (
        (row.values["error"], row, *record.case.misses(row.values, row.time)) for row in record.rows
    )
    return list(_verdicts(rows))


def of_own_bar(record, name):
    """The column NAME_error. A value that is undefined is left out, and a missing bar is 0."""
    rows = []
    for row in record.rows:
        miss, doubt = abs(row.values[name] - row.exact[name]), row.doubts[name]
        if np.isfinite(miss) and doubt <= LARGEST_DOUBT * max(1, abs(row.exact[name])):
            bar = np.nan_to_num(row.values.get(f"{name}_error", 0.0))
            rows.append((bar, row, np.array([miss]), np.array([doubt])))
    return list(_verdicts(rows))


def ratios(verdicts):
    """The median of the bar over the largest miss so far, and the ratio of nine rows of ten."""
    found = [each.bar / each.largest_miss for each in verdicts if each.bar > SMALLEST_ERROR]
    return np.quantile(found, [0.5, 0.9]) if found else np.full(2, np.nan)


def _verdicts(rows):
    largest = SMALLEST_ERROR
    for bar, row, misses, doubts in rows:
        largest = max(largest, misses.max())
        if doubts.max() <= 3 * max(misses.max(), SMALLEST_ERROR):  # or the reference cannot judge
            yield Verdict(bar, bool(row.values["trusted"]), (misses - 2 * doubts).max(), largest)
