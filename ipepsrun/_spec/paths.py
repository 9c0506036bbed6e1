"""From an output as it was typed to the path that is written."""

import os
import re
from pathlib import Path

from ipepsrun._spec.errors import Fault, Place, SpecError, excerpt

_DOLLAR = re.compile(r"\$(?:(\$)|([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\}|[{(])", re.ASCII)
_LITERAL = "Write $$ for a dollar sign."


def output_path(typed: str, name: str | None, place: Place | None = None) -> Path:
    """The path with `~` and variables expanded. If it ends like a folder, the file `name` in it."""
    try:
        text = expanded(typed)
    except ValueError as error:
        fault = Fault(place, "output", str(error)) if place else f"output: {error}"
        raise SpecError(fault) from None
    is_folder = text.rpartition("/")[2] in ("", ".", "..")
    return Path(text, name) if name and is_folder else Path(text)


def input_path(typed: str | os.PathLike[str]) -> Path:
    """Where an output that was typed like this has gone, unless a file has this very name."""
    text = os.fspath(typed)
    try:
        return Path(text if os.path.lexists(text) else expanded(text))
    except ValueError:
        return Path(text)


def expanded(typed: str) -> str:
    """`os.path.expandvars` would leave an unset variable standing, as the name of a folder."""
    if not typed:
        raise ValueError("the path is empty. Give the name of one file or folder.")
    text = _DOLLAR.sub(_value, typed)
    if not typed.startswith("~"):
        return text
    text = os.path.expanduser(text)  # noqa: PTH111 - pathlib drops a last slash
    home, slash, _ = text.partition("/")
    if home.startswith("~") and slash:
        raise ValueError(f"{excerpt(home)} names no known user. Write ~/ for your own home folder.")
    return text


def escaped(path: Path) -> Path:
    """What to type for this path."""
    return Path(str(path).replace("$", "$$"))


def _value(match: re.Match[str]) -> str:
    dollar, name = match[1], match[2] or match[3]
    if dollar:
        return dollar
    if not name:
        raise ValueError(f"only $NAME and ${{NAME}} are expanded. {_LITERAL}")
    if not os.environ.get(name):
        state = "empty" if name in os.environ else "not set"
        raise ValueError(
            f"the environment variable {excerpt(name)} is {state}. "
            f"Export it, or give another path. {_LITERAL}"
        )
    return os.environ[name]
