"""Reading a checkpoint, also while it is being written. Readers take no locks."""

import os
import stat
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from io import FileIO
from pathlib import Path
from typing import NamedTuple, TypeVar

import h5py
import numpy as np

from ipepsrun._core.geometry.unit_cell import CHECKERBOARD, SYMMETRIC, UnitCell
from ipepsrun._spec import Spec, spec_from_yaml
from ipepsrun._storage.errors import FileRefusedError
from ipepsrun._storage.faults import is_system_fault, read_afresh
from ipepsrun._storage.format_1 import SNAPSHOT_GROUPS
from ipepsrun._storage.header import FORMAT_VERSION, PROGRAM, Header, Status
from ipepsrun._storage.lock import live_writer
from ipepsrun._storage.migration import from_format_1
from ipepsrun._storage.tables import (
    ENVIRONMENT,
    Array,
    Entry,
    Table,
    as_entry,
    checksum,
    split_off_environment,
)
from ipepsrun._version import __version__

_T = TypeVar("_T")

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HDF5_FAILURES = (OSError, LookupError, ValueError, TypeError, RuntimeError, OverflowError)


@dataclass(frozen=True)
class Summary:
    """Where a run stands. Reading it costs the same however long the run is."""

    header: Header
    spec: Spec
    step: int
    time: float
    seconds: float  # of wall time, over all sittings
    last_row: dict[str, float | int]

    @property
    def status(self) -> Status:
        return self.header.status

    @property
    def message(self) -> str:
        return self.header.message

    @property
    def warnings(self) -> tuple[tuple[int, str], ...]:
        return self.header.warnings

    def has_finished(self, spec: Spec) -> bool:
        """Whether it has all that `spec` asks for."""
        is_done = self.time >= spec.end or spec.goal.is_met(self.last_row)
        return self.status == "finished" and is_done


class LastState(NamedTuple):
    """All that it takes to measure a run again."""

    summary: Summary
    snapshot: Mapping[str, Array]


class Checkpoint:
    """An open file at one step. A writer may go on meanwhile: it only adds to the tables."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._handles: ExitStack | None = None
        self._snapshot: dict[str, Array] = {}
        self._read(lambda: self._move_to(*self._progress()))

    def hold(self) -> Summary:
        """Read the tensors, once. `summary` and `tables` move on to their step and stay there."""
        while not self._snapshot:
            self._snapshot = self._read(self._whole_snapshot)
        return self.summary

    def snapshot(self) -> dict[str, Array]:
        """All that the solver needs to go on."""
        self.hold()
        return self._snapshot

    def cell(self) -> UnitCell:
        """That of the stored tensors, without reading them."""

        def read() -> UnitCell:
            if (slots := self._file.get("state/cell")) is None:
                return CHECKERBOARD if "state/B" in self._file else SYMMETRIC
            return UnitCell(*map(int, slots[self.summary.step % len(slots)]))

        return self._read(read)

    def rows(self) -> Array:
        return self.tables["rows"].read(0, self.tables["rows"].count)

    def close(self) -> None:
        handles, self._handles = self._handles, None
        if handles:
            with suppress(OSError):  # nothing was written
                handles.close()

    def _read(self, read: Callable[[], _T]) -> _T:
        def attempt() -> _T:
            try:
                with _refusing_damage(self._path):
                    if self._handles is None:
                        self._open()
                    return read()
            except BaseException:
                self.close()
                raise

        return read_afresh(self._path, attempt)

    def _open(self) -> None:
        being_written = live_writer(self._path) is not None
        self._handles = ExitStack()
        # Given an open file, HDF5 neither locks it nor mistakes it for one it has open already.
        stream = self._handles.enter_context(_open_stream(self._path))
        _check_signature(self._path, stream)
        self._file = self._handles.enter_context(h5py.File(stream, "r"))
        _check_format(self._path, self._file)
        self._header = Header.from_attributes(self._file.attrs, being_written=being_written)
        self._spec = spec_from_yaml(self._header.segments[-1].spec)

    def _progress(self) -> tuple[int, int]:
        step, rows = self._file["progress"][()].item()  # opened anew, so not from HDF5's cache
        return step, rows

    def _whole_snapshot(self) -> dict[str, Array]:
        """Empty if a live writer overtook the read."""
        progress, arrays = self._read_slot()
        self._move_to(*progress)
        # Any other group is a later part of the solver, or a user's own: the checksum tells which.
        known = {name: array for name, array in arrays.items() if _is_known(name)}
        record = as_entry(self._file["steps"][progress[0]])
        for snapshot in (known, arrays):
            if self._file.attrs["format_version"] == 1:
                if snapshot and checksum(snapshot) == record["checksum"]:
                    return from_format_1(snapshot)
            elif _fits(snapshot, record):
                return snapshot
        if self._progress() == progress:
            raise ValueError("its tensors fail their checksum")
        return {}

    def _read_slot(self) -> tuple[tuple[int, int], dict[str, Array]]:
        # Opening the datasets is the slow part, and comes before the race with a writer begins.
        slots = len(self._file["memory/log_scale"])
        datasets = {
            name: dataset
            for name, dataset in _grouped_datasets(self._file).items()
            if dataset.ndim and len(dataset) == slots and dataset.dtype.kind in "biufc"
        }
        step, rows = self._progress()
        kept = int(as_entry(self._file["steps"][step]).get("environment_slot", step))
        arrays = {
            name: np.asarray(data[(kept if name.startswith(ENVIRONMENT) else step) % slots])
            for name, data in datasets.items()
        }
        return (step, rows), arrays

    def _move_to(self, step: int, rows: int) -> None:
        record, row = as_entry(self._file["steps"][step]), as_entry(self._file["rows"][rows - 1])
        if record["step"] != step or rows < 1 or row["step"] > step:
            raise ValueError("its stored rows do not match its count of steps")
        self.tables = {
            name: self._table(name, count, record)
            for name, count in (("steps", step + 1), ("rows", rows))
        }
        time, seconds = record[self._spec.axis.name], record["seconds"]
        self.summary = Summary(self._header, self._spec, step, time, seconds, row)

    def _table(self, name: str, count: int, record: Entry) -> Table:
        first_file, step = self._file, int(record["step"])

        def read(start: int, stop: int) -> Array:
            if self._file is not first_file:  # opened again: is it still the same run?
                same_step = map(as_entry, self._file["steps"][step : step + 1])
                if list(same_step) != [record]:
                    cause = f"{self._path} was replaced while it was being read"
                    raise FileRefusedError(f"{cause}. Read it again.")
            entries: Array = self._file[name][start:stop]
            return entries

        dtype = self._file[name].dtype
        return Table(dtype, count, lambda start, stop: self._read(lambda: read(start, stop)))


@contextmanager
def open_checkpoint(path: Path) -> Iterator[Checkpoint]:
    with closing(Checkpoint(path)) as checkpoint:
        yield checkpoint


def read_summary(path: Path) -> Summary:
    with open_checkpoint(path) as checkpoint:
        return checkpoint.summary


def read_state(path: Path) -> LastState:
    with open_checkpoint(path) as checkpoint:
        return LastState(checkpoint.hold(), checkpoint.snapshot())


def _open_stream(path: Path) -> FileIO:
    try:
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):
            kind = "a folder" if stat.S_ISDIR(mode) else "a device or a pipe"
            raise FileRefusedError(f"{path} is {kind}, not the file of one run.")
        return FileIO(path)
    except FileNotFoundError:
        raise FileRefusedError(f"{path} does not exist.") from None


def _check_signature(path: Path, stream: FileIO) -> None:
    start = os.pread(stream.fileno(), len(_SIGNATURE), 0)
    if start == _SIGNATURE:
        return
    if not start:
        raise FileRefusedError(f"{path} is empty, not a checkpoint of {PROGRAM}.")
    message = f"{path} is not a checkpoint of {PROGRAM}: it is not an HDF5 file."
    if path.suffix in (".yaml", ".yml"):
        message += " Give the output of a run, not its spec."
    raise FileRefusedError(message)


def _check_format(path: Path, file: h5py.File) -> None:
    program = file.attrs.get("program")
    if not isinstance(program, str) or program != PROGRAM:
        raise FileRefusedError(f"{path} is an HDF5 file, but not a checkpoint of {PROGRAM}.")
    if (found := int(file.attrs["format_version"])) > FORMAT_VERSION:
        raise FileRefusedError(
            f"{path} has the newer format {found}, and {PROGRAM} {__version__} reads up to "
            f"format {FORMAT_VERSION}. Upgrade {PROGRAM}."
        )


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except FileRefusedError:
        raise
    except _HDF5_FAILURES as error:
        if is_system_fault(error):
            raise
        if "truncated file" in str(error):
            message = f"{path} is truncated: its end is missing. Copy it again from its source."
        else:
            message = f"{path} is damaged or truncated: {' '.join(str(error).split()).rstrip('.')}."
        raise FileRefusedError(message) from error


def _is_known(name: str) -> bool:
    return name.partition("/")[0] in (*SNAPSHOT_GROUPS, "metric", "start")


def _fits(snapshot: dict[str, Array], record: Entry) -> bool:
    sums = [record["checksum"], record["environment_checksum"]]
    return bool(snapshot) and list(map(checksum, split_off_environment(snapshot))) == sums


def _grouped_datasets(file: h5py.File) -> dict[str, h5py.Dataset]:
    datasets = {}

    def collect(name: str, member: h5py.HLObject) -> None:
        if "/" in name and isinstance(member, h5py.Dataset):
            datasets[name] = member

    file.visititems(collect)
    return datasets
