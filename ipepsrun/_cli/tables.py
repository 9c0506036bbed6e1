"""Rows on standard output, as CSV or JSON, one at a time and in full precision."""

import csv
import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence

import click

BySide = int | float | str | None
Line = Mapping[str, BySide]

format_option = click.option(
    "--format",
    "form",
    type=click.Choice(["csv", "json", "spreadsheet"], case_sensitive=False),
    default="csv",
    show_default=True,
    help="json is a list of row objects; spreadsheet is CSV in which +x is text, not a formula.",
)


def write_table(form: str, columns: Sequence[str], lines: Iterable[Line]) -> None:
    """A cell that is missing or NaN is left empty. In JSON it is null, and so is an infinity."""
    cells = ([_defined(line.get(name)) for name in columns] for line in lines)
    if form == "json":
        _write_json(columns, cells)
        return
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows((map(_no_formula, row) for row in cells) if form == "spreadsheet" else cells)


def _write_json(columns: Sequence[str], rows: Iterable[Sequence[BySide]]) -> None:
    sys.stdout.write("[")
    for index, row in enumerate(rows):
        finite = (None if _is_infinite(cell) else cell for cell in row)
        text = json.dumps(dict(zip(columns, finite, strict=True)), allow_nan=False)
        sys.stdout.write(f"{',' if index else ''}\n{text}")
    sys.stdout.write("\n]\n")


def _no_formula(cell: BySide) -> BySide:
    """Text that a spreadsheet would evaluate becomes ="text", which evaluates to that text."""
    text = str(cell) if _is_infinite(cell) else cell
    if isinstance(text, str) and text.lstrip().startswith(("=", "+", "-", "@")):
        return '="{}"'.format(text.replace('"', '""'))
    return cell


def _is_infinite(cell: BySide) -> bool:
    return isinstance(cell, float) and math.isinf(cell)


def _defined(cell: BySide) -> BySide:
    return None if cell != cell else cell
