"""Stored runs as arrays."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ipepsrun._analysis.thermodynamics import derived_columns, specific_heat_error, temperatures
from ipepsrun._core.measurement.correlator import PARTS, cell_name
from ipepsrun._kinds import BETA, KINDS, TEMPERATURE
from ipepsrun._spec import Spec
from ipepsrun._storage.errors import FileRefusedError
from ipepsrun._storage.header import Status
from ipepsrun._storage.joined import data_frame
from ipepsrun._storage.reader import LastState, Summary, open_checkpoint
from ipepsrun._storage.sweep_folder import begun_points
from ipepsrun._storage.tables import LATER_COUNTS, Array, names

_CELL = re.compile(r"([A-Z]{2})_(\d+)_\w+")


@dataclass(frozen=True, eq=False)
class Result(Mapping[str, Array]):
    """The measured rows of one run: `result["x"]` is an array with one value a row.

    It is a read-only mapping of its columns, but is always true, and equal only to itself.
    """

    path: Path  # of a run without a file, the one that it would have had
    status: Status
    spec: dict[str, Any] = field(repr=False)  # resolved, as it was last continued
    columns: dict[str, Array] = field(repr=False)  # those of `export`; NaN where undefined
    warnings: tuple[str, ...] = field(repr=False)
    point: dict[str, int | float | str] = field(default_factory=dict)  # a sweep's swept keys
    _state: LastState | None = field(default=None, repr=False)  # of a run without a file
    # By their letters, the columns of `export --correlator`.
    correlators: dict[str, dict[str, Array]] = field(default_factory=dict, repr=False)

    @property
    def axis(self) -> str:
        """The column along which the run advances: `t`, `beta` or `iteration`."""
        return KINDS[self.spec["kind"]].axis.name

    @property
    def _has_temperature(self) -> bool:
        """Whether the column T is 1/β, and not an observable of that name."""
        if self.axis != BETA.name or TEMPERATURE not in self.columns:
            return False
        return bool(
            np.array_equal(self[TEMPERATURE], temperatures(self[BETA.name]), equal_nan=True)
        )

    def correlator(self, letters: str) -> dict[str, Array]:
        """One of `correlators`, or else a refusal that says how to get it."""
        if letters not in self.correlators:
            raise FileRefusedError(
                f"{self.path} has stored no correlator {letters}. Run it with `correlators: "
                f"{{{letters}: 10}}`, or use `ipepsrun measure --correlator {letters}` for its "
                "last state."
            )
        return self.correlators[letters]

    def to_dataframe(self) -> Any:
        """The rows as a pandas DataFrame, with the columns of `export`."""
        return data_frame([self])

    def __getitem__(self, column: str) -> Array:
        if column not in self.columns:
            raise KeyError(f"there is no column {column!r}; the run has {', '.join(self.columns)}")
        return self.columns[column]

    def __contains__(self, column: object) -> bool:
        return column in self.columns

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)

    def __bool__(self) -> bool:
        return True

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        """One object. NumPy would make an array of names from `np.array(results)` otherwise."""
        whole = np.empty((), object)
        whole[()] = self
        return whole


def load_result(path: Path) -> Result:
    with open_checkpoint(path) as checkpoint:
        return result_of(path, checkpoint.summary, checkpoint.rows())


def result_of(path: Path, summary: Summary, rows: Array) -> Result:
    columns = {}
    for name in (name for name in names(rows.dtype) if not _CELL.fullmatch(name)):
        columns[name] = rows[name].copy()
        if name == "log_z":
            columns |= derived_columns(rows["beta"], rows["energy"], rows["log_z"])
        if name == "energy_error" and "specific_heat" in columns:
            columns["specific_heat_error"] = specific_heat_error(columns)
    for name in LATER_COUNTS:
        columns.setdefault(name, np.full(len(rows), np.nan))
    if summary.spec.axis is BETA:  # an observable that is named T keeps its column
        columns.setdefault(TEMPERATURE, temperatures(rows["beta"]))
    warnings = tuple(text for _, text in summary.warnings)
    stored = _correlators(rows, summary.spec)
    spec, momentum = summary.spec.to_dict(), summary.spec.momentum
    point = momentum.columns if momentum else {}
    return Result(path, summary.status, spec, columns, warnings, point, correlators=stored)


def _correlators(rows: Array, spec: Spec) -> dict[str, dict[str, Array]]:
    """One entry for each row and distance that has a value."""
    cells = filter(None, map(_CELL.fullmatch, names(rows.dtype)))
    found = {}
    for letters, reach in {cell[1]: int(cell[2]) for cell in cells}.items():
        distances = range(1, reach + 1)
        table = {spec.axis.name: rows[spec.axis.name][:, None], "r": np.array(distances)}
        for part in PARTS:
            table[part] = np.column_stack([rows[cell_name(letters, r, part)] for r in distances])
        table["trusted"] = rows["trusted"][:, None] * (table["error"] <= spec.tolerance)
        stored = np.isfinite(table["value"])
        found[letters] = {n: np.broadcast_to(c, stored.shape)[stored] for n, c in table.items()}
    return found


def load_results(path: Path) -> list[Result]:
    """The run in a file, or those points of a sweep folder that have begun."""
    loaded = ((load_result(file), values) for file, values in begun_points(path))
    return [replace(result, point=values or result.point) for result, values in loaded]
