"""The two tables that grow with a run, as structured arrays that are never held whole."""

import math
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipepsrun._storage.format_1 import STEP_COUNTS

Array = NDArray[Any]
Entry = Mapping[str, float | int]

# Which step a file holds, and how many of its rows are valid. Eight bytes are written as one.
PROGRESS = np.dtype([("step", "<i4"), ("rows", "<i4")])
TABLES = ("steps", "rows")

# Columns of whole numbers that old rows lack. They are floats in such a file, to hold NaN.
LATER_COUNTS = ("D",)
_WHOLE = (*LATER_COUNTS, "branch", "order", "steady", "trapped")

# Only a measurement changes this group of a snapshot, so it has its own slot and checksum.
ENVIRONMENT = "environment/"

_BLOCK = 4096  # entries copied at a time


@dataclass(frozen=True)
class Table:
    """`count` entries that lie in a file; `read(start, stop)` fetches some."""

    dtype: np.dtype[Any]
    count: int
    read: Callable[[int, int], Array]

    def blocks(self, dtype: np.dtype[Any]) -> Iterator[tuple[int, Array]]:
        """All entries in pieces, each with its first index, widened to `dtype`."""
        for start in range(0, self.count, _BLOCK):
            old = self.read(start, min(start + _BLOCK, self.count))
            yield start, _filled(dtype, len(old), {name: old[name] for name in names(self.dtype)})


EMPTY = Table(np.dtype([]), 0, lambda start, stop: np.empty(0, []))


def names(dtype: np.dtype[Any]) -> tuple[str, ...]:
    return dtype.names or ()


def widened(dtype: np.dtype[Any], entry: Entry) -> np.dtype[Any]:
    """The type that holds `entry` too. A column of whole numbers with a gap becomes floats."""
    columns = {name: dtype[name].str for name in names(dtype)}
    gaps = (columns.keys() ^ entry.keys()) - set(STEP_COUNTS) if columns and entry else set()
    for name, value in entry.items():
        whole = isinstance(value, int | np.integer) and columns.get(name) != "<f8"
        columns[name] = "<i8" if whole else "<f8"
    columns |= dict.fromkeys(gaps, "<f8")
    return np.dtype(list(columns.items()))


def packed(dtype: np.dtype[Any], entry: Entry) -> bytes:
    return _filled(dtype, 1, entry).tobytes()


def as_entry(record: np.void) -> dict[str, float | int]:
    """The values that are defined."""
    values = zip(names(record.dtype), record.item(), strict=True)
    return {name: as_cell(name, value) for name, value in values if not math.isnan(value)}


def as_cell(column: str, value: float | int) -> float | int:
    """A count as a whole number, also if its column has gaps."""
    return int(value) if column in _WHOLE and not math.isnan(value) else value


def split_off_environment(snapshot: Mapping[str, Array]) -> tuple[dict[str, Array], ...]:
    """The arrays that change with every step, and those of the environment."""
    environment = {name: array for name, array in snapshot.items() if name.startswith(ENVIRONMENT)}
    return {name: array for name, array in snapshot.items() if name not in environment}, environment


def checksum(snapshot: Mapping[str, Array]) -> int:
    crc = 0
    for name in sorted(snapshot):
        crc = zlib.crc32(snapshot[name].tobytes(), crc)
    return crc


def _filled(dtype: np.dtype[Any], count: int, columns: Mapping[str, Any]) -> Array:
    entries = np.empty(count, dtype)
    for name in names(dtype):
        entries[name] = columns.get(name, np.nan if dtype[name].kind == "f" else 0)
    return entries
