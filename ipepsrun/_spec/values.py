"""The types of a spec's values, each read from text as people type it."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, PlainValidator

from ipepsrun._spec.errors import excerpt
from ipepsrun._spec.names import DASHES, QUOTES, Vocabulary, fold
from ipepsrun._spec.text import UNREADABLE

_Item = TypeVar("_Item")

_LARGEST = 1e300  # leaves room to double a step
_DIGITS = "[0-9]+(?:_[0-9]{3})*"
_NUMBER = re.compile(rf"[+-]?(?:{_DIGITS}(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?")
_COMMA_NUMBER = re.compile(r"[+-]?[0-9]*,[0-9]+(?:[eE][+-]?[0-9]+)?")


def describe(value: object) -> str:
    if isinstance(value, dict | list | tuple):
        return "a mapping" if isinstance(value, dict) else "a list"
    return "an empty value" if value in (None, "") else f"'{excerpt(str(value))}'"


def number(value: object) -> float:
    text = "" if isinstance(value, dict | list) else str(value)
    if not text.isascii():
        text = text.translate(DASHES).strip(QUOTES)
    text = text.strip()
    if len(text) > 400 or not _NUMBER.fullmatch(text):
        raise ValueError(_not_a_number(value, text[:400]))
    result = float(text.lower().replace("d", "e")) + 0.0  # the sum turns -0.0 into 0.0
    if abs(result) > _LARGEST:
        raise ValueError(f"{describe(value)} is too large. Give a number below {_LARGEST:g}.")
    return result


def complex_number(value: object) -> complex:
    """Written as in Python, Julia or Mathematica: 2, -1j, 0.5+0.5i, 1im, 2*I."""
    text = "" if isinstance(value, dict | list) else str(value)[:400].translate(DASHES)
    text = re.sub(r"\*?(im|[ij])(?![a-z])", "j", text.strip(QUOTES).replace(" ", "").lower())
    if "j" not in text:
        return number(value)
    with suppress(ValueError):
        if abs((result := complex(text)).real) + abs(result.imag) <= _LARGEST:
            return result + 0.0
    raise ValueError(f"{describe(value)} is not a number. Write a complex one as in 0.5-1j.")


def _not_a_number(value: object, text: str) -> str:
    if _COMMA_NUMBER.fullmatch(text):
        whole, rest = text.split(",")
        return (
            f"the comma in {describe(value)} could be a decimal comma or separate two values. "
            f"Write {whole}.{rest} for one number, or [{whole}, {rest}] for a list."
        )
    if UNREADABLE in text:
        remedy = "It holds a character that is not UTF-8: save the file as UTF-8."
    elif "," in text or ";" in text:
        remedy = "Write decimals with a point, and a list in brackets, as in [1.5, 2]."
    elif "#" in text:
        remedy = "Put a space before the # of a comment."
    elif re.fullmatch(r"[\d.e+ -]*[ij]", text):
        remedy = "Give a real number. Only `operators` and `amplitudes` take complex ones."
    elif re.search(r"[*^π√]|pi|sqrt|\d.*/|/.*\d", text):
        remedy = "Formulas are not evaluated: write the result, as in 1.5708."
    else:
        remedy = "Write a finite number, such as 2, 0.5 or 1e-3."
    return f"{describe(value)} is not a number. {remedy}"


def _whole(holds: Callable[[int], bool], wanted: str) -> BeforeValidator:
    def read(value: object) -> int:
        if isinstance(value, str) and _COMMA_NUMBER.fullmatch(value):
            raise ValueError(
                f"the comma in {describe(value)} could be a decimal comma or separate two values. "
                "Write one whole number, or a list in brackets, as in [2, 4]."
            )
        result = number(value)
        below, above = math.floor(result), math.ceil(result)
        if not (holds(below) and holds(above)):
            raise ValueError(f"{result:g} is out of range. Give {wanted}.")
        if below != above:
            raise ValueError(f"{result} is not a whole number. Write {below} or {above}.")
        return int(Decimal(repr(result)))

    return BeforeValidator(read)


def bounded(holds: Callable[[float], bool], wanted: str) -> AfterValidator:
    def check(value: float) -> float:
        if not holds(value):
            raise ValueError(f"{value:g} is out of range. Give {wanted}.")
        return value

    return AfterValidator(check)


def _absent(value: object) -> object:
    words = ("auto", "never", "none", "null")
    return None if isinstance(value, str) and fold(value) in words else value


def one_of(names: Iterable[str], **synonyms: str) -> Any:
    """The type of a choice among names, each under any spelling."""
    vocabulary = Vocabulary(names)

    def read(value: object) -> str:
        return (isinstance(value, str) and synonyms.get(fold(value))) or choose(vocabulary, value)

    return Annotated[str, BeforeValidator(read)]


def choose(vocabulary: Vocabulary, value: object, also: str = "") -> str:
    if isinstance(value, str) and (name := vocabulary.find(value)):
        return name
    choices = f"The choices are {', '.join(vocabulary.names)}{also}."
    if value in (None, ""):
        raise ValueError(f"has no value. {choices}")
    guess = vocabulary.advice(value, " ") if isinstance(value, str) else ""
    raise ValueError(f"{describe(value)} is not known. {f'{guess} {choices}'.strip()}")


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [] if value is None else [value]


OrAbsent = BeforeValidator(_absent)
Number = Annotated[float, BeforeValidator(number)]
Count = Annotated[int, _whole(lambda n: n >= 1, "a whole number of at least 1")]
Complex = Annotated[complex, PlainValidator(complex_number)]
Whole = Annotated[int, _whole(lambda n: n >= 0, "a whole number of at least 0")]
Positive = Annotated[Number, bounded(lambda x: x > 0, "a number above 0")]
NonNegative = Annotated[Number, bounded(lambda x: x >= 0, "a number of at least 0")]
Cutoff = Annotated[Number, bounded(lambda x: 0 <= x < 1, "a number of at least 0 and below 1")]
Kick = Annotated[Number, bounded(lambda x: 1e-4 <= x <= 0.25, "a number from 1e-4 to 0.25")]
Order = Annotated[int, _whole(lambda n: n in (2, 4), "2 or 4")]
Levels = Annotated[int, _whole(lambda n: 2 <= n <= 16, "a whole number from 2 to 16")]
Shells = Annotated[int, _whole(lambda n: 1 <= n <= 3, "1, 2 or 3 shells of neighbours")]
BosonLimit = Annotated[int, _whole(lambda n: 1 <= n <= 15, "a whole number from 1 to 15")]
ListOf = Annotated[tuple[_Item, ...], BeforeValidator(_as_list)]
Moments = Annotated[ListOf[NonNegative], AfterValidator(lambda times: tuple(sorted(set(times))))]


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


def require_rising(
    what: str, key: str, times: Sequence[float], values: Sequence[float], form: str
) -> None:
    """Check a table of values against the times under `key`."""
    if len(times) != len(values) or not times:
        raise ValueError(
            f"the lists {key} and value have the lengths {len(times)} and {len(values)}. "
            f"Give one value for each time of the {what}, as in {form}."
        )
    for earlier, later in pairwise(times):
        if later <= earlier:
            raise ValueError(
                f"the time {later:g} follows {earlier:g} in the {what}. List strictly rising times."
            )


def path_of(value: object) -> Path | None:
    if value is None or isinstance(value, Path):
        return value
    if not isinstance(value, str) or not value.strip() or re.search("[\0-\x1f]", value):
        raise ValueError(f"{describe(value)} is not a path. Give the name of one file or folder.")
    if UNREADABLE in value:
        raise ValueError("the path holds a character that is not UTF-8. Save the file as UTF-8.")
    return Path(value)


Output = Annotated[Path | None, PlainValidator(path_of)]
