"""`ipepsrun extrapolate`."""

from pathlib import Path

import click

from ipepsrun._cli import options
from ipepsrun._cli.figures import figure_path, write_figure
from ipepsrun._cli.tables import format_option, write_table

_COLUMNS = ("quantity", "limit", "error", "scaling", "D", "last_value")


@click.command()
@click.argument("path", type=options.PATH)
@click.option("-o", "--output", metavar="FIGURE", type=options.OUTPUT, help="Draw the fits.")
@format_option
def extrapolate(path: Path, output: str | None, form: str) -> None:
    """Extrapolate a ground state to infinite D.

    It prints a row for the energy and for each order parameter that is not zero, from the
    finished D of a run or a sweep. A gapped state that has converged keeps its last values.
    """
    from ipepsrun._run import extrapolated
    from ipepsrun._storage import load_results

    figure = figure_path(output, path) if output else None
    limits, notes = extrapolated(path, load_results(path))
    for note in notes:
        click.echo(f"warning: {note}", err=True)
    lines = (each.point | {name: getattr(each, name) for name in _COLUMNS} for each in limits)
    write_table(form, [*limits[0].point, *_COLUMNS], lines)
    if figure:
        from ipepsrun._plot import draw_limits

        write_figure(lambda: draw_limits(limits), figure)
