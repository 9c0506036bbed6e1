"""Writing a figure to a file, whole or not at all."""

import os
import warnings
from collections.abc import Callable
from io import BytesIO
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from ipepsrun._plot.errors import PlotError
from ipepsrun._storage import FileRefusedError, require_writable, write_atomically

# Without dates and random names, the same figure gives the same file.
_METADATA: dict[str, dict[str, None]] = {
    ".png": {},
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
}
_DRAWING_FAILURES = (ValueError, ArithmeticError, RuntimeError, OSError)


def check_destination(path: Path) -> None:
    """Refuse a path that `save_figure` cannot write."""
    if path.suffix.lower() not in _METADATA:
        cause = f"the format of the figure cannot be told from the name {path}"
        raise FileRefusedError(f"{cause}. End it in .png, .pdf or .svg.")
    folder = Path(os.path.realpath(path)).parent if path.is_symlink() else path.parent
    if not folder.is_dir():
        raise FileRefusedError(f"cannot write {path}: there is no folder {folder}.")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise FileRefusedError(f"cannot write {path}: no permission to write in {folder}.")
    require_writable(path)


def save_figure(figure: Figure, path: str | Path, dpi: int = 150) -> None:
    """Write the format that the suffix names, in place of any earlier figure."""
    path = Path(path)
    check_destination(path)
    write_atomically(path, _rendered(figure, path, dpi))


def draw_and_save(draw: Callable[[], Figure], path: Path, dpi: int) -> list[str]:
    """Save a figure in the user's style, or else in the default one. Returns the warnings."""
    check_destination(path)
    try:
        content, notes = _attempt(draw, path, dpi, own_style=True)
    except _DrawingError as failure:
        content, notes = _attempt(draw, path, dpi, own_style=False)
        settings = matplotlib.matplotlib_fname()
        notes.append(
            f"the default style is used, because with the settings in {settings} {failure}"
        )
    write_atomically(path, content)
    return notes


class _DrawingError(PlotError):
    """A failure inside matplotlib."""


def _attempt(
    draw: Callable[[], Figure], path: Path, dpi: int, *, own_style: bool
) -> tuple[bytes, list[str]]:
    with matplotlib.rc_context(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)  # such as a letter that the font lacks
        if not own_style:
            matplotlib.rcdefaults()
        # The labels are written for matplotlib's own formulas, and file names are not LaTeX.
        matplotlib.rcParams.update({"text.usetex": False, "text.parse_math": True})
        try:
            content = _rendered(draw(), path, dpi)
        except PlotError:
            raise
        except _DRAWING_FAILURES as error:
            cause = " ".join(str(error).split()).rstrip(".")
            raise _DrawingError(f"matplotlib cannot draw {path}: {cause}.") from error
    return content, list(dict.fromkeys(str(warning.message) for warning in caught))


def _rendered(figure: Figure, path: Path, dpi: int) -> bytes:
    suffix, content = path.suffix.lower(), BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "ipepsrun"}):
        figure.savefig(content, format=suffix[1:], dpi=dpi, metadata=_METADATA[suffix])
    return content.getvalue()
