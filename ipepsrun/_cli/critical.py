"""`ipepsrun critical`."""

from pathlib import Path

import click

from ipepsrun._cli import options
from ipepsrun._cli.figures import figure_path, write_figure
from ipepsrun._cli.tables import format_option, write_table

_COLUMNS = ("beta_c", "beta_c_error", "T_c", "T_c_error")


@click.command()
@click.argument("folder", type=options.PATH)
@click.option("-o", "--output", metavar="FIGURE", type=options.OUTPUT, help="Draw the collapse.")
@format_option
def critical(folder: Path, output: str | None, form: str) -> None:
    """Fit the critical point of a thermal sweep over h_z or h_stag.

    The transition must be of the 2D Ising class, and the rows must lie on both sides of it. The
    fit picks those that are close enough.
    """
    from ipepsrun._storage import critical_point

    figure = figure_path(output, folder) if output else None
    found = critical_point(folder)
    for note in found.warnings:
        click.echo(f"warning: {note}", err=True)
    write_table(form, _COLUMNS, [{name: getattr(found, name) for name in _COLUMNS}])
    if figure:
        from ipepsrun._plot import draw_collapse

        write_figure(lambda: draw_collapse(found), figure)
