"""Numbers and runs in words, for people."""

import math
import shlex
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from pathlib import Path


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(words: Sequence[str], conjunction: str) -> str:
    """As in "a, b or c"."""
    return f" {conjunction} ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def size(count: int) -> str:
    if count >= 1e18:  # a float would overflow for an absurd D
        return f"{Decimal(count) / 10**9:.1e} GB"
    return f"{count / 1e6:.0f} MB" if count < 1e9 else f"{count / 1e9:.1f} GB"


def duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def values(row: Mapping[str, float | int], names: Iterable[str]) -> str:
    """Each with its own error, if the row has one. That is not listed again."""
    shown = (name for name in names if name in row and not is_error_column(name))
    return ", ".join(f"{name} = {_rounded(name, row[name])}{_bar(row, name)}" for name in shown)


def error_column(column: str) -> str:
    """The name of a column's own error. An imaginary part shares that of the real part."""
    return f"{column.removesuffix('_imag')}_error"


def is_error_column(column: str) -> bool:
    return column.endswith("_error")


def resume_command(path: Path) -> str:
    """A command that a shell takes as it is printed."""
    name = str(path)
    return f"ipepsrun resume {shlex.quote(f'./{name}' if name.startswith('-') else name)}"


def _rounded(name: str, value: float | int) -> str:
    if name in ("error", "infidelity"):
        return f"{value:.2g}"
    return f"{round(value, 6):z.9g}"


def _bar(row: Mapping[str, float | int], name: str) -> str:
    error = row.get(error_column(name), math.nan)
    return "" if math.isnan(error) else f" ± {error:.2g}"


def beside(swept: Mapping[str, object], column: str) -> str:
    """The name of a column next to the swept keys: `chi` is asked for, `chi_used` is the row's."""
    return f"{column}_used" if column in swept else column
