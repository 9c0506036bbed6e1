"""Reading a checkpoint, also while it is being written. Readers take no locks."""

import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from io import FileIO
from pathlib import Path

import h5py
import numpy as np

from ipepsrun._spec import Spec, spec_from_yaml
from ipepsrun._storage.errors import FileRefusedError
from ipepsrun._storage.files import reason
from ipepsrun._storage.header import FORMAT_VERSION, PROGRAM, Header, Status
from ipepsrun._storage.lock import live_writer
from ipepsrun._storage.tables import Array, Table, as_entry, checksum
from ipepsrun._version import __version__

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SNAPSHOT_GROUPS = ("state", "environment", "memory", "unmeasured")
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


class Checkpoint:
    """An open file at one step. A writer may go on meanwhile: it only adds to the tables."""

    def __init__(self, path: Path, file: h5py.File, header: Header) -> None:
        self._path, self._file, self._header = path, file, header
        self._spec = spec_from_yaml(header.segments[-1].spec)
        self._snapshot: dict[str, Array] = {}
        self._move_to(*self._progress())

    def hold(self) -> Summary:
        """Read the tensors, once. `summary` and `tables` move on to their step and stay there."""
        with _refusing_damage(self._path):
            while not self._snapshot:
                progress, arrays = self._read_slot()
                self._move_to(*progress)
                if arrays and checksum(arrays) == self._file["steps"][progress[0]]["checksum"]:
                    self._snapshot = arrays
                elif self._progress() == progress:  # or else a live writer overtook the read
                    raise ValueError("its tensors fail their checksum")
        return self.summary

    def snapshot(self) -> dict[str, Array]:
        """All that the solver needs to go on."""
        self.hold()
        return self._snapshot

    def rows(self) -> Array:
        with _refusing_damage(self._path):
            return self.tables["rows"].read(0, self.tables["rows"].count)

    def _progress(self) -> tuple[int, int]:
        step, rows = self._file["progress"][()].item()  # opened anew, so not from HDF5's cache
        return step, rows

    def _read_slot(self) -> tuple[tuple[int, int], dict[str, Array]]:
        # Opening the datasets is the slow part, and comes before the race with a writer begins.
        datasets = {
            dataset.name.lstrip("/"): dataset
            for name, group in self._file.items()
            if name in _SNAPSHOT_GROUPS
            for dataset in _datasets(group)
        }
        step, rows = self._progress()
        arrays = {name: np.asarray(data[step % len(data)]) for name, data in datasets.items()}
        return (step, rows), arrays

    def _move_to(self, step: int, rows: int) -> None:
        self.tables = {"steps": self._table("steps", step + 1), "rows": self._table("rows", rows)}
        record, row = as_entry(self._file["steps"][step]), as_entry(self._file["rows"][rows - 1])
        if record["step"] != step or rows < 1 or row["step"] > step:
            raise ValueError("its tables do not match its progress")
        time, seconds = record[self._spec.axis], record["seconds"]
        self.summary = Summary(self._header, self._spec, step, time, seconds, row)

    def _table(self, name: str, count: int) -> Table:
        return Table(
            self._file[name].dtype, count, lambda start, stop: self._file[name][start:stop]
        )


@contextmanager
def open_checkpoint(path: Path) -> Iterator[Checkpoint]:
    being_written = live_writer(path) is not None
    with ExitStack() as stack:
        # Given an open file, HDF5 neither locks it nor mistakes it for one it has open already.
        stream = stack.enter_context(_open_hdf5_stream(path))
        with _refusing_damage(path):
            file = stack.enter_context(h5py.File(stream, "r"))
            _check_format(path, file)
            header = Header.from_attributes(file.attrs, being_written=being_written)
            checkpoint = Checkpoint(path, file, header)
        yield checkpoint


def read_summary(path: Path) -> Summary:
    with open_checkpoint(path) as checkpoint:
        return checkpoint.summary


def _open_hdf5_stream(path: Path) -> FileIO:
    try:
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):
            kind = "a folder" if stat.S_ISDIR(mode) else "a device or a pipe"
            raise FileRefusedError(f"{path} is {kind}, not the file of one run.")
        stream = FileIO(path)
    except FileNotFoundError:
        raise FileRefusedError(f"{path} does not exist.") from None
    except OSError as error:
        raise FileRefusedError(f"cannot read {path}: {reason(error)}.") from error
    start = os.pread(stream.fileno(), len(_SIGNATURE), 0)
    if start == _SIGNATURE:
        return stream
    stream.close()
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
        if "truncated file" in str(error):
            message = f"{path} is truncated: its end is missing. Copy it again from its source."
        else:
            message = f"{path} is damaged or truncated: {' '.join(str(error).split()).rstrip('.')}."
        raise FileRefusedError(message) from error


def _datasets(group: h5py.Group) -> Iterator[h5py.Dataset]:
    for member in group.values():
        yield from _datasets(member) if isinstance(member, h5py.Group) else [member]
