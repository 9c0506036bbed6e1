"""`ipepsrun measure`."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from ipepsrun._cli import options
from ipepsrun._cli.figures import figure_path
from ipepsrun._cli.tables import Line, format_option, write_table
from ipepsrun._signals import exit_on_signal
from ipepsrun._wording import beside

if TYPE_CHECKING:
    from ipepsrun._core.measurement.correlator import Correlator

Tables = Iterable[tuple[Line, Iterable[Line]]]  # for each run, its swept keys and its lines


def _direction(
    context: click.Context, option: click.Parameter, text: str | None
) -> str | tuple[int, int] | None:
    if text is None or text.lower() in ("row", "column"):
        return text and text.lower()
    typed = "".join(text.split()).replace("−", "-")
    inner = typed[1:-1] if typed.startswith("(") and typed.endswith(")") else typed
    if not (found := re.fullmatch(r"([-+]?\d{1,6}),([-+]?\d{1,6})", inner)):
        raise click.BadParameter(
            f"{text!r} is no direction. Give row, column, or two whole numbers, as in 1,-1."
        )
    if (offset := (int(found[1]), int(found[2]))) == (0, 0):
        raise click.BadParameter("the offset 0,0 leads to no other site. Give one such as 1,1.")
    return offset


@click.command()
@click.argument("path", type=options.PATH)
@click.option(
    "--chi", type=click.IntRange(1, 10**6), metavar="N", help="By default, that of the run."
)
@click.option(
    "--correlator",
    metavar="PQ",
    callback=options.two_operators,
    help="Print this correlator instead, such as ZZ.",
)
@click.option(
    "--distance",
    type=click.IntRange(min=1),
    metavar="R",
    help="The correlator's largest distance.  [default: 10]",
)
@click.option(
    "--sublattice",
    metavar="LETTER",
    callback=options.one_letter,
    help="The site of the cell where the correlator starts.  [default: the mean over all]",
)
@click.option(
    "--direction",
    metavar="row|column|DX,DY",
    callback=_direction,
    help="Whether it runs to the right, downwards, or in steps such as 1,1.  [default: row]",
)
@click.option(
    "--structure-factor",
    metavar="PQ",
    callback=options.two_operators,
    help="Print this structure factor instead, such as ZZ, over the whole Brillouin zone.",
)
@click.option(
    "--points",
    type=click.IntRange(2, 256),
    metavar="N",
    help="The structure factor's momenta along each axis.  [default: 12]",
)
@click.option(
    "-o",
    "--output",
    metavar="FIGURE",
    type=options.OUTPUT,
    help="Draw the structure factor: .png, .pdf or .svg. With --format, it is printed too.",
)
@format_option
@options.threads
def measure(
    path: Path,
    chi: int | None,
    correlator: str | None,
    distance: int | None,
    sublattice: str | None,
    direction: str | tuple[int, int] | None,
    structure_factor: str | None,
    points: int | None,
    output: str | None,
    form: str,
    threads: int | None,
) -> None:
    """Contract the last stored state again, and print its observables.

    The file is not changed. For a sweep, every point that has begun is measured.
    """
    if correlator and structure_factor:
        raise click.UsageError(
            "--correlator and --structure-factor each make their own table: pick one."
        )
    of_a_line = {"--distance": distance, "--sublattice": sublattice, "--direction": direction}
    _require("--correlator", correlator, of_a_line)
    _require("--structure-factor", structure_factor, {"--points": points, "-o": output})
    figure = None if output is None else figure_path(output, path)

    from ipepsrun._cli.zones import check_panels, measured_zones, write_zone_figure
    from ipepsrun._core.base.threads import keep_freed_memory, use_threads
    from ipepsrun._run import correlator_of
    from ipepsrun._storage import FileRefusedError, begun_points

    if not (runs := begun_points(path)):
        raise FileRefusedError(f"no point of {path} has begun, so there is nothing to measure.")
    wanted = correlator_of(correlator, distance, sublattice, direction) if correlator else None
    keep_freed_memory()
    with exit_on_signal(), use_threads(threads):
        if not structure_factor:
            _print(form, ((point, _measured(file, chi, wanted)) for file, point in runs))
            return
        if figure:
            check_panels(path, runs)
        zones = list(measured_zones(runs, chi, structure_factor, points))
        source = click.get_current_context().get_parameter_source("form")
        if not figure or source is not ParameterSource.DEFAULT:
            _print_whole(form, [(zone.point, zone.lines) for zone in zones])
        if figure:
            write_zone_figure(zones, structure_factor, figure)


def _require(main: str, value: str | None, dependents: Mapping[str, object]) -> None:
    given = [flag for flag, setting in dependents.items() if setting is not None]
    if given and not value:
        raise click.UsageError(f"{given[0]} needs {main}, as in {main} ZZ.")


def _labelled(tables: Tables) -> Iterator[Line]:
    for point, lines in tables:
        for line in lines:
            yield {**point, **{beside(point, name): value for name, value in line.items()}}


def _print(form: str, tables: Tables) -> None:
    """Line by line, as they are measured."""
    lines = _labelled(tables)
    first = next(lines)
    write_table(form, list(first), chain([first], lines))


def _print_whole(form: str, tables: Tables) -> None:
    """With the columns of all points, of which only some may have an imaginary part."""
    lines = list(_labelled(tables))
    fullest = max(lines, key=len)
    write_table(form, list(fullest), lines)


def _measured(path: Path, chi: int | None, correlator: "Correlator | None") -> Iterator[Line]:
    from ipepsrun._run import remeasure
    from ipepsrun._storage import read_state

    lines, complaint = remeasure(read_state(path), chi, correlator)
    if complaint:
        click.echo(f"warning: {path} is not trusted: {complaint}.", err=True)
    return lines
