"""The value of the key `cell`: rows of letters, or a size."""

import re
from typing import Annotated
from unicodedata import normalize

from pydantic import PlainValidator

from ipepsrun._core.geometry.pattern import Pattern
from ipepsrun._core.geometry.tiling import MOST_TENSORS
from ipepsrun._spec.names import QUOTES
from ipepsrun._spec.values import OrAbsent, describe
from ipepsrun._wording import counted

_FORMS = "Write its rows as in AB/CD, or its size as in 3x3. A list of cells makes a sweep."
_SIZE = re.compile(r"([0-9]{1,9})[X×*]([0-9]{1,9})")


def pattern_of(value: object) -> Pattern:
    text = normalize("NFKC", value).strip().strip(QUOTES).upper() if isinstance(value, str) else ""
    if size := _SIZE.fullmatch(text.replace(" ", "")):
        return _of_size(int(size[1]), int(size[2]))
    rows = [row.replace(" ", "") for row in re.split(r"/\s*|\n", text)]
    if not all(re.fullmatch("[A-Z]+", row) for row in rows):
        raise ValueError(f"{describe(value)} is not a cell. {_FORMS}")
    if len(rows) == 1 and re.search("[A-Z] +[A-Z]{2}|[A-Z]{2} +[A-Z]", text):
        raise ValueError(f"{describe(value)} may be one row or several. {_FORMS}")
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            lengths = f"{counted(len(rows[0]), 'letter')}, and row {number} has {len(row)}"
            raise ValueError(f"row 1 has {lengths}. Make all rows equally long, as in AB/CD.")
    if rows[0][0] != "A":
        raise ValueError(f"{describe(value)} must begin with A, the site at (0, 0). {_FORMS}")
    try:
        return Pattern.of_rows(rows)
    except ValueError as error:
        raise ValueError(f"{str(error).rstrip('.')}.") from None


def _of_size(width: int, height: int) -> Pattern:
    if not 0 < width * height <= MOST_TENSORS:
        raise ValueError(
            f"{width}x{height} has {width * height} sites, and a cell has from 1 to "
            f"{MOST_TENSORS}. Give a size in that range, as in 3x3."
        )
    return Pattern.of_size(width, height)


def _cell(value: object) -> Pattern | None:
    return value if value is None or isinstance(value, Pattern) else pattern_of(value)


Cell = Annotated[Pattern | None, PlainValidator(_cell), OrAbsent]
