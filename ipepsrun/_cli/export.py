"""`ipepsrun export`."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ipepsrun._cli import options
from ipepsrun._cli.tables import Line, format_option, write_table
from ipepsrun._wording import beside

if TYPE_CHECKING:
    from ipepsrun._storage import Result, SpectrumTable

_BLOCK = 1024  # rows turned into Python numbers at a time


@click.command()
@click.argument("paths", metavar="PATH...", type=options.PATH, nargs=-1, required=True)
@options.stored_correlator
@click.option("--last", is_flag=True, help="Only the last row of each run, or point of a sweep.")
@click.option("--spectrum", is_flag=True, help="Of a spectrum: S(q, ω), with its resolution.")
@click.option("--peaks", is_flag=True, help="Of a spectrum: its peaks, with their uncertainty.")
@format_option
def export(
    paths: tuple[Path, ...],
    correlator: str | None,
    last: bool,
    spectrum: bool,
    peaks: bool,
    form: str,
) -> None:
    """Write the measured rows of runs or sweeps to standard output.

    A sweep's swept keys are the first columns. With several paths, the column `file` is added.
    """
    if spectrum + peaks + bool(correlator or last) > 1:
        raise click.UsageError("--spectrum and --peaks each make a table of their own: pick one.")
    from ipepsrun._storage import at_its_end, joined_columns, peak_table, spectrum_table

    results = [result for path in paths for result in _load(path)]
    if spectrum or peaks:
        if len(paths) > 1:
            results = [replace(r, point=r.point | {"file": str(r.path)}) for r in results]
        _write(form, (spectrum_table if spectrum else peak_table)(results))
        return
    if correlator:
        results = [replace(result, columns=result.correlator(correlator)) for result in results]
    if last:
        results = list(map(at_its_end, results))
    columns = joined_columns(results, with_file=len(paths) > 1)
    if not results and not correlator:
        columns.insert(0, "step")
    write_table(form, columns, (line for result in results for line in _lines(result)))


def _write(form: str, table: "SpectrumTable") -> None:
    for warning in table.warnings:
        click.echo(f"warning: {warning}", err=True)
    names = list(table.columns)
    rows = zip(*(column.tolist() for column in table.columns.values()), strict=True)
    write_table(form, names, (dict(zip(names, row, strict=True)) for row in rows))


def _load(path: Path) -> list["Result"]:
    from ipepsrun._storage import load_results, read_plan

    results = load_results(path)
    if path.is_dir() and (planned := len(read_plan(path).points)) > len(results):
        missing = planned - len(results)
        click.echo(
            f"warning: {missing} of the {planned} points of {path} have not begun yet.", err=True
        )
    return results


def _lines(result: "Result") -> Iterator[Line]:
    from ipepsrun._storage import as_cell

    names = [beside(result.point, name) for name in result.columns]
    labels = {**result.point, "file": str(result.path)}
    for start in range(0, len(result[result.axis]), _BLOCK):
        block = (column[start : start + _BLOCK].tolist() for column in result.columns.values())
        for row in zip(*block, strict=True):
            yield labels | dict(zip(names, map(as_cell, result.columns, row), strict=True))
