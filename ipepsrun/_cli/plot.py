"""`ipepsrun plot`."""

import re
from functools import partial
from pathlib import Path

import click

from ipepsrun._cli import options
from ipepsrun._cli.figures import DPI, figure_path, write_figure
from ipepsrun._kinds import AXES, TEMPERATURE


@click.command()
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=Path)
@click.option(
    "-o",
    "--output",
    metavar="FIGURE",
    required=True,
    type=options.OUTPUT,
    help="The file to write: .png, .pdf or .svg; or FOLDER/ for a PNG in it.",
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
    help="A table with a column t, beta or T, to lay over the curves. Repeatable.",
)
@click.option(
    "--against",
    metavar="KEY",
    help="Draw the last row of each run against this key; or thermal curves against T or beta.",
)
@options.stored_correlator
@click.option("--bands/--no-bands", default=True, help="Shade the error around each curve.")
@click.option("--title", help="Default: the model and the couplings that all runs share.")
@click.option("--dpi", type=click.IntRange(20, 1200), default=DPI, help="Resolution of a PNG.")
def plot(
    paths: tuple[Path, ...],
    output: str,
    observables: tuple[str, ...],
    tables: tuple[Path, ...],
    against: str | None,
    correlator: str | None,
    bands: bool,
    title: str | None,
    dpi: int,
) -> None:
    """Draw observables against t, β or T, one curve a run.

    Each PATH is the file of a run or the folder of a sweep. Curves lie in their error bands, and
    are dashed where they are not trusted. A sweep of ground or steady states is drawn against
    its first swept key, and one of circuits against its angle; `--against t` draws their curves.
    Runs that were specified by temperature are drawn against T, on a logarithmic axis.
    A spectrum is drawn as a map of its intensity; `--against t` draws its correlations.
    """
    against = {"temperature": TEMPERATURE, "β": "beta"}.get(against or "", against)
    draws_curves = against in (*AXES, TEMPERATURE)
    if sum(map(bool, (tables, against, correlator))) > 1 and (correlator or not draws_curves):
        raise click.UsageError(
            "--reference, --against and --correlator each make their own figure: pick one."
        )
    if correlator and observables:
        raise click.UsageError(
            "--correlator draws a light cone, which has no panels for -y: pick one."
        )
    figure = figure_path(output, paths[0])
    from ipepsrun import _plot
    from ipepsrun._spec.offsets import whole_names
    from ipepsrun._storage import load_results, read_summary
    from ipepsrun._storage.history import settings_used

    results = [result for path in paths for result in load_results(path)]
    typed = re.sub(r"\(.*?\)", lambda offset: offset[0].replace(" ", ""), " ".join(observables))
    columns = whole_names(typed.replace(",", " ").split())
    axis = results[0].axis if results else None
    key = against or (None if tables else _plot.natural_key(results))
    if correlator:
        draw = partial(_plot.draw_light_cones, results, correlator)
    elif _plot.is_spectrum(results) and not (columns or against or tables):
        draw = partial(_plot.draw_spectrum, results)
    elif key and key not in (axis, TEMPERATURE) and not tables:
        draw = partial(_plot.draw_against, results, key, columns, bands=bands)
    else:
        histories = [settings_used(read_summary(result.path)) for result in results]
        own = [name for result in results for name in result.spec.get("observables", ())]
        references = [_plot.read_reference(table, axis, observables=own) for table in tables]
        draw = partial(
            _plot.draw_figure,
            results,
            columns,
            references,
            bands=bands,
            histories=histories,
            against=key,
        )
    write_figure(partial(draw, title=title), figure, dpi)
