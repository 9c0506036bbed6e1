"""`ipepsrun measure`."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ipepsrun._cli import options
from ipepsrun._cli.tables import Line, format_option, write_table
from ipepsrun._signals import exit_on_signal
from ipepsrun._wording import beside

if TYPE_CHECKING:
    from ipepsrun._core.measurement.correlator import Correlator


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
    type=click.Choice(["row", "column"], case_sensitive=False),
    help="Whether it runs to the right or downwards.  [default: row]",
)
@format_option
@options.threads
def measure(
    path: Path,
    chi: int | None,
    correlator: str | None,
    distance: int | None,
    sublattice: str | None,
    direction: str | None,
    form: str,
    threads: int | None,
) -> None:
    """Contract the last stored state again, and print its observables.

    The file is not changed. For a sweep, every point that has begun is measured.
    """
    given = {"--distance": distance, "--sublattice": sublattice, "--direction": direction}
    if not correlator and (flag := next((flag for flag in given if given[flag]), None)):
        raise click.UsageError(f"{flag} needs --correlator, as in --correlator ZZ.")

    from ipepsrun._core.base.threads import keep_freed_memory, use_threads
    from ipepsrun._run import correlator_of
    from ipepsrun._storage import FileRefusedError, begun_points

    wanted = correlator_of(correlator, distance, sublattice, direction) if correlator else None
    lines = (
        point | {beside(point, name): value for name, value in line.items()}
        for file, point in begun_points(path)
        for line in _measured(file, chi, wanted)
    )
    keep_freed_memory()
    with exit_on_signal(), use_threads(threads):
        if (first := next(lines, None)) is None:
            raise FileRefusedError(f"no point of {path} has begun, so there is nothing to measure.")
        write_table(form, list(first), chain([first], lines))


def _measured(path: Path, chi: int | None, correlator: "Correlator | None") -> Iterator[Line]:
    from ipepsrun._run import remeasure
    from ipepsrun._storage import read_state

    lines, complaint = remeasure(read_state(path), chi, correlator)
    if complaint:
        click.echo(f"warning: {path} is not trusted: {complaint}.", err=True)
    return lines
