"""A checkpoint after every step, at a cost that does not grow with the run.

While a run is under way, its file has two slots for the tensors and spare room in its tables.
A step fills the idle slot and the next entries, and then counts them in with one write to
`progress`. The environment changes its slot only when it has changed itself.
Whatever changes the file's structure is written as a new file that replaces it.
"""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from io import FileIO
from typing import NamedTuple

import numpy as np

from ipepsrun._storage.errors import WriteError
from ipepsrun._storage.files import reason, replacement, sync, write_at
from ipepsrun._storage.header import Header
from ipepsrun._storage.lock import WriterLock
from ipepsrun._storage.skeleton import Shapes, lay_out
from ipepsrun._storage.tables import (
    EMPTY,
    PROGRESS,
    TABLES,
    Array,
    Entry,
    Table,
    as_entry,
    checksum,
    packed,
    split_off_environment,
    widened,
)

_LEAST_ROOM = 64  # spare entries; a long table gets a quarter of its length


@dataclass(frozen=True)
class _OpenFile:
    file: FileIO
    header: Header
    shapes: Shapes
    offsets: dict[str, int]

    def put(self, name: str, index: int, data: bytes) -> None:
        """Write at `index` along the first axis of a dataset."""
        shape, dtype = self.shapes[name]
        stride = dtype.itemsize * math.prod(shape[1:])
        write_at(self.file, self.offsets[name] + index * stride, data)

    def fill(
        self,
        arrays: Mapping[str, tuple[int, Array]],
        entries: Mapping[str, Entry],
        counts: Mapping[str, int],
    ) -> None:
        """Write each array into its slot and the last entry of each table, and count them in."""
        for name, (slot, array) in arrays.items():
            self.put(name, slot % self.shapes[name][0][0], array.tobytes())
        for name, entry in entries.items():
            self.put(name, counts[name] - 1, packed(self.shapes[name][1], entry))
        # The order holds through a power cut too: first the data, then the word that it is there.
        sync(self.file.fileno())
        self.put("progress", 0, np.array((counts["steps"] - 1, counts["rows"]), PROGRESS).tobytes())
        sync(self.file.fileno())

    def table(self, name: str, count: int) -> Table:
        dtype = self.shapes[name][1]

        def read(start: int, stop: int) -> Array:
            offset = self.offsets[name] + start * dtype.itemsize
            data = os.pread(self.file.fileno(), (stop - start) * dtype.itemsize, offset)
            return np.frombuffer(data, dtype, stop - start)

        return Table(dtype, count, read)


class _Stored(NamedTuple):
    """The environment that a file holds."""

    arrays: Mapping[str, Array]
    slot: int
    checksum: int

    def is_same(self, arrays: Mapping[str, Array]) -> bool:
        """The solver changes no array in place, so there is no need to look inside."""
        same = (array is arrays.get(name) for name, array in self.arrays.items())
        return len(arrays) == len(self.arrays) and all(same)


class Writer:
    """Writes the file that `lock` guards, going on from the tables of `history` if given."""

    def __init__(self, lock: WriterLock, history: Mapping[str, Table] | None = None) -> None:
        self._lock = lock
        self._tables = dict(history or dict.fromkeys(TABLES, EMPTY))
        self._open: _OpenFile | None = None
        self._environment = _Stored({}, 0, 0)

    def save(
        self,
        header: Header,
        snapshot: Mapping[str, Array],
        record: Entry | None = None,
        row: Entry | None = None,
        revised: Sequence[Entry] = (),
    ) -> None:
        """Store the next step or, without a `record`, the last one again. It is all or nothing.

        The `revised` rows replace as many of the last ones before `row`.
        """
        arrays, environment = split_off_environment(snapshot)
        stored = self._environment
        if not (unchanged := stored.is_same(environment)):
            stored = _Stored(environment, 1 - stored.slot, checksum(environment))
        with self._reporting(), self._lock.writing():
            tables, steps = dict(self._tables), self._tables["steps"]
            if revised:
                tables["rows"] = tables["rows"].with_last(revised)
            if record is None:
                tables["steps"] = replace(steps, count=steps.count - 1)
            step = record or as_entry(steps.read(steps.count - 1, steps.count)[0])
            sums = {"checksum": checksum(arrays), "environment_checksum": stored.checksum}
            entries: dict[str, Entry] = {"steps": {**step, **sums, "environment_slot": stored.slot}}
            entries |= {} if row is None else {"rows": row}
            counts = {name: table.count + (name in entries) for name, table in tables.items()}
            shapes = self._shapes(header, snapshot, tables, entries)
            slots = dict.fromkeys(arrays, counts["steps"] - 1) | dict.fromkeys(
                environment, stored.slot
            )

            def fill(file: _OpenFile, names: Iterable[str]) -> None:
                file.fill({name: (slots[name], snapshot[name]) for name in names}, entries, counts)

            current = self._open
            if current and record and not revised and self._can_extend(current, header, shapes):
                fill(current, arrays if unchanged else snapshot)
            else:
                with self._rewritten(header, shapes, tables) as current:
                    fill(current, snapshot)
        self._tables = {name: current.table(name, count) for name, count in counts.items()}
        self._environment = stored

    def close(self) -> None:
        if self._open:
            with suppress(OSError):  # all that was saved has been synced
                self._open.file.close()

    def _shapes(
        self,
        header: Header,
        snapshot: Mapping[str, Array],
        tables: Mapping[str, Table],
        entries: Mapping[str, Entry],
    ) -> Shapes:
        running = header.status == "running"
        shapes: Shapes = {"progress": ((), PROGRESS)}
        for name, array in snapshot.items():
            shapes[name] = (2 if running else 1, *array.shape), array.dtype
        for name, table in tables.items():
            count = table.count + (name in entries)
            dtype = widened(table.dtype, entries.get(name, {}))
            shapes[name] = (self._capacity(name, count) if running else count,), dtype
        return shapes

    def _capacity(self, name: str, needed: int) -> int:
        present = self._open.shapes[name][0][0] if self._open else 0
        return present if needed <= present else needed + max(needed // 4, _LEAST_ROOM)

    def _can_extend(self, current: _OpenFile, header: Header, shapes: Shapes) -> bool:
        if (current.header, current.shapes) != (header, shapes):
            return False
        try:  # a file that was moved or deleted under the run is written anew
            return os.path.samestat(os.fstat(current.file.fileno()), self._lock.target.stat())
        except FileNotFoundError:
            return False

    @contextmanager
    def _rewritten(
        self, header: Header, shapes: Shapes, tables: Mapping[str, Table]
    ) -> Iterator[_OpenFile]:
        """A new file with these tables, which replaces the old one once the block ends well."""
        skeleton = lay_out(header.to_attributes(), shapes)
        with replacement(self._lock.target) as file:
            for offset, piece in skeleton.pieces:
                write_at(file, offset, piece)
            file.truncate(skeleton.size)
            fresh = _OpenFile(file, header, shapes, skeleton.offsets)
            for name, table in tables.items():
                for start, block in table.blocks(shapes[name][1]):
                    fresh.put(name, start, block.tobytes())
            yield fresh
        self.close()
        self._open = fresh

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except WriteError:
            raise
        except OSError as error:
            message = f"cannot write {self._lock.path}: {reason(error)}."
            if (count := self._tables["steps"].count) and os.access(self._lock.target, os.F_OK):
                message += f" Its checkpoint of step {count - 1} is intact, and can be resumed."
            raise WriteError(message) from error
