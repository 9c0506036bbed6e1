"""`ipepsrun measure`."""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import click

from ipepsrun._cli import options
from ipepsrun._cli.tables import Line, beside, format_option, write_table
from ipepsrun._signals import exit_on_signal

_DEFAULT_DISTANCE = 10


def _pauli_pair(context: click.Context, option: click.Parameter, text: str | None) -> str | None:
    if text is not None and not re.fullmatch("[XYZ]{2}", text.upper()):
        raise click.BadParameter(f"{text!r} is not two of the letters X, Y and Z, as in ZZ.")
    return text and text.upper()


@click.command()
@click.argument("path", type=options.PATH)
@click.option(
    "--chi", type=click.IntRange(1, 10**6), metavar="N", help="By default, that of the run."
)
@click.option(
    "--correlator",
    metavar="PQ",
    callback=_pauli_pair,
    help="Print this correlator along a row instead, such as ZZ.",
)
@click.option(
    "--distance",
    type=click.IntRange(min=1),
    metavar="R",
    help=f"The correlator's largest distance.  [default: {_DEFAULT_DISTANCE}]",
)
@format_option
@options.threads
def measure(
    path: Path,
    chi: int | None,
    correlator: str | None,
    distance: int | None,
    form: str,
    threads: int | None,
) -> None:
    """Contract the last stored state again, and print its observables.

    The file is not changed. For a sweep, every point that has begun is measured.
    """
    if distance and not correlator:
        raise click.UsageError("--distance needs --correlator, as in --correlator ZZ.")

    from ipepsrun._core.threads import keep_freed_memory, use_threads
    from ipepsrun._storage import FileRefusedError, begun_points

    lines = (
        point | {beside(point, name): value for name, value in line.items()}
        for file, point in begun_points(path)
        for line in _measured(file, chi, correlator, distance or _DEFAULT_DISTANCE)
    )
    keep_freed_memory()
    with exit_on_signal(), use_threads(threads):
        if (first := next(lines, None)) is None:
            raise FileRefusedError(f"no point of {path} has begun, so there is nothing to measure.")
        write_table(form, list(first), chain([first], lines))


def _measured(path: Path, chi: int | None, letters: str | None, distance: int) -> Iterator[Line]:
    from ipepsrun._core.solver import Solver
    from ipepsrun._spec import check_resources
    from ipepsrun._storage import open_checkpoint

    with open_checkpoint(path) as checkpoint:
        stored, snapshot = checkpoint.hold(), checkpoint.snapshot()
    spec = stored.spec
    check_resources(spec.model_copy(update={"chi": chi or spec.chi}))
    solver = Solver(spec.problem(), spec.settings(), snapshot)
    if letters:
        for r, value, connected in solver.correlator(letters, distance, chi):
            yield {"r": r, "value": value, "connected": connected}
    else:
        yield {"step": stored.step, spec.axis: stored.time, **solver.remeasure(stored.time, chi)}
    if not solver.converged:
        click.echo(
            f"warning: the contraction of {path} did not converge; try another --chi.", err=True
        )
