"""`ipepsrun plot`. It loads matplotlib only when it runs, so its help works without."""

from importlib.util import find_spec
from pathlib import Path

import click


class _CannotPlot(click.ClickException):
    exit_code = 2

    def show(self, file: object = None) -> None:
        click.echo(f"error: {self.message}", err=True)


@click.command()
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=Path)
@click.option(
    "-o",
    "--output",
    metavar="FIGURE",
    required=True,
    type=Path,
    help="The file to write: .png, .pdf or .svg.",
)
@click.option(
    "-y",
    "--observables",
    metavar="NAMES",
    multiple=True,
    help="Columns to draw, a panel each, as in x,zz,xi. Default: the spin values that differ "
    "from zero, the energy and the error.",
)
@click.option(
    "--reference",
    "tables",
    metavar="CSV",
    multiple=True,
    type=Path,
    help="A table with a column t or beta, to lay over the curves. Repeatable.",
)
@click.option("--bands/--no-bands", default=True, help="Shade the error around each curve.")
@click.option("--title", help="Default: the model and the couplings that all runs share.")
@click.option("--dpi", type=click.IntRange(20, 1200), default=150, help="Resolution of a PNG.")
def plot(
    paths: tuple[Path, ...],
    output: Path,
    observables: tuple[str, ...],
    tables: tuple[Path, ...],
    bands: bool,
    title: str | None,
    dpi: int,
) -> None:
    """Draw observables against t or β, one curve a run.

    Each PATH is the file of a run or the folder of a sweep. Curves lie in their error bands, and
    are dashed where they are no longer trusted.
    """
    if find_spec("matplotlib") is None:
        raise _CannotPlot("plot needs matplotlib. Install it with: pip install 'ipepsrun[plot]'")
    from ipepsrun import _plot
    from ipepsrun._storage import load_results

    _plot.check_destination(output)
    results = [result for path in paths for result in load_results(path)]
    references = [_plot.read_reference(table) for table in tables]
    columns = " ".join(observables).replace(",", " ").split()
    try:
        figure = _plot.draw_figure(results, columns, references, bands=bands, title=title)
    except _plot.PlotError as error:
        raise _CannotPlot(str(error)) from error
    _plot.save_figure(figure, output, dpi)
