"""Tables of values from elsewhere, to lay over the curves."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ipepsrun._core.measurement.columns import COLUMNS, Trait, columns_with
from ipepsrun._plot.delimited import Line, read_lines, to_number
from ipepsrun._spec.names import DASHES
from ipepsrun._spec.offsets import whole_names
from ipepsrun._storage import Array, FileRefusedError

# The columns that give each axis, the best first. T is the temperature.
_SOURCES = {"t": ("t",), "beta": ("beta", "T")}
_AXIS_OF = {source: axis for axis, sources in _SOURCES.items() for source in sources}
_SPELLINGS = {"β": "beta", "temperature": "T", "time": "t", "d": "D", "d_used": "D_used"}
_UNCERTAINTY = re.compile(r"_err(or)?$", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"\D?[1-9]\d{0,2}[.,]\d{3}")
# Text in these is a fault. In others, such as a swept `chi`, it only makes them labels.
_MEASURED = COLUMNS.keys() - columns_with(Trait.SETTING) - set(columns_with(Trait.FLAG))


@dataclass(frozen=True, eq=False)
class Reference:
    """Columns against `axis`, `t` or `beta`. The column `x_err` is the uncertainty of `x`."""

    path: Path
    axis: str
    columns: dict[str, Array]


def read_reference(
    path: str | Path, axis: str | None = None, *, observables: Collection[str] = ()
) -> Reference:
    """Read a table along `axis` if it has that one, or else along its first. Gaps are NaN.

    Names are put into lower case, but for those of the `observables` of the runs.
    """
    path = Path(path)
    lines = read_lines(path, _is_header)
    if len(lines) < 2:
        raise FileRefusedError(
            f"{path} is not a table: it needs a header line and rows below it. "
            "The header names a column t, beta or T, as in t,x,x_err."
        )
    header, *rows = lines
    own = [name + part for name in observables for part in ("", "_imag")]
    names = [_observable(cell, own) or _name(cell) for cell in whole_names(header.cells)]
    _check_widths(path, names, rows)
    axis, source = _choose_axis(path, names, axis)
    measured = _MEASURED.union(own)
    needed = [name == source or _UNCERTAINTY.sub("", name) in measured for name in names]
    _check_decimal_marks(path, rows, needed)

    columns = {}
    for index, name in enumerate(names):
        if needed[index] and names.count(name) > 1:
            cause = f"two columns are named {name}"
            raise FileRefusedError(f"{path}, line {header.number}: {cause}. Rename one of them.")
        if not name:
            continue
        values = [to_number(row.cells[index]) for row in rows]
        if None not in values:
            columns[name] = np.array(values, float)
        elif needed[index]:
            number, cells = rows[values.index(None)]
            raise FileRefusedError(
                f"{path}, line {number}: {cells[index]!r} in the column {name} is not a number. "
                "Correct it, or leave the cell empty."
            )
    for name in columns_with(Trait.SETTING):  # in a sweep over one of these, the rows' own
        if f"{name}_used" in columns:
            columns[name] = columns.pop(f"{name}_used")
    if source == "T":
        columns["beta"] = _inverse_temperatures(path, columns["T"], rows)
        if "T" in own:  # the temperature is not a value of the operator T
            del columns["T"]
    placed = ~np.isnan(columns[axis])
    if not placed.any():
        raise FileRefusedError(f"{path}: the column {source} has no values.")
    return Reference(path, axis, {name: values[placed] for name, values in columns.items()})


def _name(cell: str) -> str:
    """Letter case matters only between the time t and the temperature T."""
    if "@" in cell:  # a term, whose offset may have a sign
        return _plain(cell)
    name = cell if cell == "T" else re.sub(r"[\s-]+", "_", cell.lower())
    return _SPELLINGS.get(name, name)


def _observable(cell: str, own: Sequence[str]) -> str | None:
    """The observable that a cell names. Its case matters only beside a standard column, as zz."""
    typed = _UNCERTAINTY.sub("", cell)
    suffix = cell[len(typed) :].lower()
    if typed in own:
        return typed + suffix
    if _name(typed) in COLUMNS or _name(typed) in _AXIS_OF:
        return None
    return next((name + suffix for name in own if _plain(name) == _plain(typed)), None)


def _plain(term: str) -> str:
    return term.lower().translate(DASHES).replace(" ", "")


def _is_header(cells: Sequence[str]) -> bool:
    """A line such as `beta,0.5` above the table is a note."""
    named = [cell for cell in cells if cell]
    if len(named) == 2 and to_number(named[1]) is not None:
        return False
    return len(named) > 1 and any(_name(cell) in _AXIS_OF for cell in named)


def _check_widths(path: Path, names: Sequence[str], rows: Sequence[Line]) -> None:
    """Only empty columns at the end may be missing from the header or from a row."""
    named = max(index for index, name in enumerate(names, start=1) if name)
    for number, cells in rows:
        if len(cells) < named or any(cells[len(names) :]):
            raise FileRefusedError(
                f"{path}, line {number}: the row has {len(cells)} cells, but the header has "
                f"{len(names)}. Check its separators."
            )


def _choose_axis(path: Path, names: Sequence[str], wanted: str | None) -> tuple[str, str]:
    """The axis, and the column that gives it."""
    axes = [_AXIS_OF[name] for name in names if name in _AXIS_OF]
    axis = wanted if wanted is not None and wanted in axes else axes[0]
    source = next(name for name in _SOURCES[axis] if name in names)
    if wanted == "t" and source == "T":
        raise FileRefusedError(
            f"{path}: its column T is a temperature, and a quench runs along t. "
            "If it is the time, name it t."
        )
    return axis, source


def _check_decimal_marks(path: Path, rows: Sequence[Line], needed: Sequence[bool]) -> None:
    """Beside a decimal point, the comma of 1,234 may group thousands, and the other way round."""
    cells = [
        (number, cell)
        for number, row in rows
        for cell, is_needed in zip(row, needed, strict=False)
        if is_needed
    ]
    marks = {mark for _, cell in cells for mark in re.findall(r"[.,](?=\d)", cell)}
    for number, cell in cells:
        if len(marks) > 1 and _MAYBE_THOUSANDS.fullmatch(cell):
            raise FileRefusedError(
                f"{path}, line {number}: {cell!r} is ambiguous, as the table has both points and "
                "commas in its numbers. Use one decimal mark, and no separator of thousands."
            )


def _inverse_temperatures(path: Path, temperatures: Array, rows: Sequence[Line]) -> Array:
    if (negative := temperatures < 0).any():
        number = rows[int(negative.argmax())].number
        raise FileRefusedError(f"{path}, line {number}: the temperature T is negative.")
    with np.errstate(divide="ignore", over="ignore"):  # T = 0 lies beyond the end of every run
        return 1 / np.abs(temperatures)
