"""Writing a figure from a command. matplotlib loads only then, so the help works without it."""

import os
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DPI = 150


class _CannotPlot(click.ClickException):
    exit_code = 2

    def show(self, file: object = None) -> None:
        click.echo(f"error: {self.message}", err=True)


def figure_path(output: str, source: Path) -> Path:
    """Where the figure of `source` goes, once it is known that it can be drawn and written."""
    _load_matplotlib()
    from ipepsrun._plot import check_destination
    from ipepsrun._spec import output_path

    path = output_path(output, f"{source.resolve().name if source.is_dir() else source.stem}.png")
    check_destination(path)
    return path


def write_figure(draw: Callable[[], "Figure"], path: Path, dpi: int = DPI) -> None:
    from ipepsrun._plot import PlotError, draw_and_save

    try:
        notes = draw_and_save(draw, path, dpi)
    except PlotError as error:
        raise _CannotPlot(str(error)) from error
    for note in notes:
        click.echo(f"warning: {note}", err=True)


def _load_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise _CannotPlot("plot needs matplotlib. Install it with: pip install 'ipepsrun[plot]'")
    # No back end is used, but the import fails on one that is not installed, such as Jupyter's.
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        import_module("matplotlib.figure")
    except UnicodeDecodeError as error:
        raise _CannotPlot("matplotlib cannot read its matplotlibrc. Save it as UTF-8.") from error
    except (ImportError, OSError, ValueError) as error:
        raise _CannotPlot(f"matplotlib does not load ({error}). Install it again.") from error
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
