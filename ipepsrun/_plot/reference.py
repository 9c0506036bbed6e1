"""Tables of values from elsewhere, to lay over the curves."""

import codecs
import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ipepsrun._storage import Array, FileRefusedError, reason

_AXES = ("t", "beta")


@dataclass(frozen=True, eq=False)
class Reference:
    """Columns against `axis`, `t` or `beta`. The column `x_err` is the uncertainty of `x`."""

    path: Path
    axis: str
    columns: dict[str, Array]


def read_reference(path: Path) -> Reference:
    """Read a CSV file with one header line. `#` starts a comment line; an empty cell is NaN."""
    lines = _split_lines(path)
    if len(lines) < 2:
        raise FileRefusedError(f"{path} is not a table: it needs a header line and rows below it.")
    (header_number, header), *rows = lines
    names = [name.lower() for name in header]
    axis = next((name for name in names if name in _AXES), None)
    if axis is None:
        raise FileRefusedError(
            f"{path}, line {header_number}: the header names no column t or beta. "
            "Write it with commas, as in t,x,x_err."
        )
    for number, cells in rows:
        if len(cells) != len(names):
            raise FileRefusedError(
                f"{path}, line {number}: {len(cells)} cells, but the header has {len(names)}."
            )
    columns = {}
    for index, name in enumerate(names):
        if names.count(name) > 1:
            raise FileRefusedError(f"{path}, line {header_number}: two columns are named {name}.")
        values = [_number(cells[index]) for _, cells in rows]
        if name != axis and all(value is None for value in values):
            continue  # text, such as the `method` of an exported sweep
        if None in values:
            number, cells = rows[values.index(None)]
            raise FileRefusedError(
                f"{path}, line {number}: {cells[index]!r} in the column {name} is not a number."
            )
        columns[name] = np.array(values, float)
    return Reference(path, axis, columns)


def _split_lines(path: Path) -> list[tuple[int, list[str]]]:
    """The number and the cells of each line that is neither blank nor a comment."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise FileRefusedError(f"cannot read {path}: {reason(error)}.") from error
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    if "\0" in text:
        raise FileRefusedError(f"{path} is not a CSV table: it is not text.")
    try:
        return [
            (number, [cell.strip() for cell in next(csv.reader([line]))])
            for number, line in enumerate(text.splitlines(), start=1)
            if line.strip() and not line.lstrip().startswith("#")
        ]
    except csv.Error as error:
        raise FileRefusedError(f"{path} is not a CSV table: {error}.") from error


def _number(cell: str) -> float | None:
    try:
        return float(cell.replace("−", "-") or "nan")
    except ValueError:
        return None
