"""A run without a file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np

from ipepsrun._storage.header import Header
from ipepsrun._storage.reader import LastState, Summary
from ipepsrun._storage.results import Result, result_of
from ipepsrun._storage.tables import EMPTY, Array, Entry, packed, widened


class MemoryWriter:
    """Takes the place of a `Writer`, and keeps the rows and the last snapshot."""

    def __init__(self) -> None:
        self._rows: list[Entry] = []
        self._snapshot: Mapping[str, Array] = {}

    def save(
        self,
        header: Header,
        snapshot: Mapping[str, Array],
        record: Entry | None = None,
        row: Entry | None = None,
        revised: Sequence[Entry] = (),
    ) -> None:
        self._snapshot = snapshot
        self._rows[len(self._rows) - len(revised) :] = [*revised, *([row] if row else [])]

    def close(self) -> None:
        """Nothing is open."""

    def result(self, path: Path, summary: Summary) -> Result:
        dtype = reduce(widened, self._rows, EMPTY.dtype)
        rows = np.frombuffer(b"".join(packed(dtype, row) for row in self._rows), dtype)
        return replace(result_of(path, summary, rows), _state=LastState(summary, self._snapshot))
