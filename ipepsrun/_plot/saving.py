"""Writing a figure to a file, whole or not at all."""

import os
from io import BytesIO
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from ipepsrun._storage import FileRefusedError, write_atomically

# Without dates and random names, the same figure gives the same file.
_METADATA: dict[str, dict[str, None]] = {
    ".png": {},
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
}


def check_destination(path: Path) -> None:
    """Refuse a path that `save_figure` cannot write."""
    if path.suffix.lower() not in _METADATA:
        raise FileRefusedError(f"{path} names no format of figure: end it in .png, .pdf or .svg.")
    if not path.parent.is_dir():
        raise FileRefusedError(f"cannot write {path}: there is no folder {path.parent}.")
    if not os.access(path.parent, os.W_OK | os.X_OK):
        raise FileRefusedError(f"cannot write {path}: no permission to write in {path.parent}.")
    if path.exists() and not path.is_file():
        raise FileRefusedError(f"cannot write {path}: it exists and is not a file.")


def save_figure(figure: Figure, path: Path, dpi: int = 150) -> None:
    """Write the format that the suffix names, in place of any earlier figure."""
    check_destination(path)
    suffix, content = path.suffix.lower(), BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "ipepsrun"}):
        figure.savefig(content, format=suffix[1:], dpi=dpi, metadata=_METADATA[suffix])
    write_atomically(path, content.getvalue())
