"""Rows on standard output, as CSV or JSON, one at a time and in full precision."""

import csv
import json
import sys
from collections.abc import Iterable, Mapping, Sequence

import click

Cell = int | float | str | None
Line = Mapping[str, Cell]

format_option = click.option(
    "--format",
    "form",
    type=click.Choice(["csv", "json"], case_sensitive=False),
    default="csv",
    show_default=True,
    help="JSON is a list of row objects.",
)


def write_table(form: str, columns: Sequence[str], lines: Iterable[Line]) -> None:
    """A cell that is missing or NaN is left empty, or null."""
    cells = ([_defined(line.get(name)) for name in columns] for line in lines)
    if form == "csv":
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(cells)
        return
    sys.stdout.write("[")
    for index, row in enumerate(cells):
        sys.stdout.write(
            f"{',' if index else ''}\n{json.dumps(dict(zip(columns, row, strict=True)))}"
        )
    sys.stdout.write("\n]\n")


def beside(swept: Mapping[str, object], column: str) -> str:
    """The name of a column next to the swept keys: a swept `chi` is asked for, a row's is used."""
    return f"{column}_used" if column in swept else column


def _defined(cell: Cell) -> Cell:
    return None if cell != cell else cell
