"""Checkpoint files: one writer that loses nothing, and readers that disturb nothing."""

from ipepsrun._storage.critical import CriticalPoint, critical_point
from ipepsrun._storage.errors import MACHINE_FAULTS, BusyError, FileRefusedError, WriteError
from ipepsrun._storage.faults import UnreadableError
from ipepsrun._storage.files import reason, require_writable, write_atomically
from ipepsrun._storage.header import FORMAT_VERSION, Header, Segment, Status
from ipepsrun._storage.joined import at_its_end, data_frame, joined_columns
from ipepsrun._storage.lock import WriterLock, abandon_locks
from ipepsrun._storage.memory import MemoryWriter
from ipepsrun._storage.reader import (
    Checkpoint,
    LastState,
    Summary,
    open_checkpoint,
    read_state,
    read_summary,
)
from ipepsrun._storage.results import Result, load_result, load_results
from ipepsrun._storage.spectra import SpectrumTable, correlation_of, peak_table, spectrum_table
from ipepsrun._storage.sweep_folder import SWEEP_FILE, begun_points, read_plan
from ipepsrun._storage.tables import Array, as_cell
from ipepsrun._storage.writer import Writer

__all__ = [
    "FORMAT_VERSION",
    "MACHINE_FAULTS",
    "SWEEP_FILE",
    "Array",
    "BusyError",
    "Checkpoint",
    "CriticalPoint",
    "FileRefusedError",
    "Header",
    "LastState",
    "MemoryWriter",
    "Result",
    "Segment",
    "SpectrumTable",
    "Status",
    "Summary",
    "UnreadableError",
    "WriteError",
    "Writer",
    "WriterLock",
    "abandon_locks",
    "as_cell",
    "at_its_end",
    "begun_points",
    "correlation_of",
    "critical_point",
    "data_frame",
    "joined_columns",
    "load_result",
    "load_results",
    "open_checkpoint",
    "peak_table",
    "read_plan",
    "read_state",
    "read_summary",
    "reason",
    "require_writable",
    "spectrum_table",
    "write_atomically",
]
