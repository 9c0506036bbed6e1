"""Tables of exact values: the project's own, and those of other authors where they are present."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

REFERENCE = Path(__file__).parents[1] / "reference"
OUTSIDE = Path(__file__).parents[3] / "shared" / "reference" / "outside"

H0 = 3.04438  # the critical field of the ground state


@dataclass(frozen=True)
class Table:
    """Columns against `axis`, "t" or "beta". The column `x_err` is the uncertainty of `x`."""

    axis: str
    columns: dict[str, np.ndarray]

    def __getitem__(self, name):
        return self.columns[name]

    @property
    def times(self):
        return self.columns[self.axis]

    def uncertainty(self, name):
        return self.columns.get(f"{name}_err", np.zeros(len(self.times)))

    def rows(self, selection):
        return Table(self.axis, {name: column[selection] for name, column in self.columns.items()})

    def renamed(self, **names):
        """With other names for some columns, and for their uncertainties."""
        names |= {f"{old}_err": f"{new}_err" for old, new in names.items()}
        return Table(self.axis, {names.get(name, name): c for name, c in self.columns.items()})

    def until(self, end):
        return self.rows(self.times <= end + 1e-9)

    def at(self, times):
        """The rows at `times`, all of which must be in the table."""
        nearest = abs(self.times - np.asarray(times)[:, None]).argmin(axis=1)
        np.testing.assert_allclose(self.times[nearest], times, rtol=0, atol=1e-9)
        return self.rows(nearest)


def read_table(path):
    """A CSV file whose first column is the axis; lines that start with # are comments."""
    header, *rows = (line for line in path.read_text("utf-8").splitlines() if line[:1] != "#")
    names = header.split(",")
    values = np.loadtxt(rows, delimiter=",", ndmin=2)
    return Table(names[0], dict(zip(names, values.T, strict=True)))


def reference_table(name):
    return read_table(REFERENCE / f"{name}.csv")


def outside_file(filename):
    """The path of another author's file. The calling test is skipped if it is absent."""
    path = OUTSIDE / filename
    if not path.is_file():
        pytest.skip(f"{filename} is not distributed with the project, and is not in {OUTSIDE}")
    return path


def outside_table(name):
    return read_table(outside_file(f"{name}.csv"))
