"""The types of a spec's values, each read from text as people type it."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    model_validator,
)

from ipepsrun._core.hamiltonian import PAULI, Ramp
from ipepsrun._core.problem import ProductState
from ipepsrun._spec.errors import excerpt
from ipepsrun._spec.names import DASHES, QUOTES, Vocabulary, fold
from ipepsrun._spec.text import UNREADABLE

PAULI_STRINGS = (*(a + b for a in PAULI for b in PAULI), *PAULI)
NAMED_STATES = {
    "+x": ProductState(math.pi / 2, 0.0),
    "-x": ProductState(math.pi / 2, math.pi),
    "+y": ProductState(math.pi / 2, math.pi / 2),
    "-y": ProductState(math.pi / 2, -math.pi / 2),
    "+z": ProductState(0.0, 0.0),
    "-z": ProductState(math.pi, 0.0),
    "neel": ProductState(0.0, 0.0, staggered=True),
}

_LARGEST = 1e300  # leaves room to double a step
_DIGITS = "[0-9]+(?:_[0-9]{3})*"
_NUMBER = re.compile(rf"[+-]?(?:{_DIGITS}(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?")
_COMMA_NUMBER = re.compile(r"[+-]?[0-9]*,[0-9]+(?:[eE][+-]?[0-9]+)?")
_UNWRITABLE = re.compile(f"[\0-\x1f\ud800-\udfff{UNREADABLE}]")  # a file's name may hold these
_STATE_NAMES = Vocabulary(NAMED_STATES)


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
    elif re.search(r"[*/^]|pi|π", text):
        remedy = "Formulas are not evaluated: write the result, as in 1.5708."
    else:
        remedy = "Write a finite number, such as 2, 0.5 or 1e-3."
    return f"{describe(value)} is not a number. {remedy}"


def whole_number(value: object) -> int:
    if isinstance(value, str) and _COMMA_NUMBER.fullmatch(value):
        raise ValueError(
            f"the comma in {describe(value)} could be a decimal comma or separate two values. "
            "Write one whole number, or a list in brackets, as in [2, 3]."
        )
    result = number(value)
    if not result.is_integer():
        below = math.floor(result)
        raise ValueError(f"{result} is not a whole number. Write {below} or {below + 1}.")
    return int(Decimal(repr(result)))


def _bounded(holds: Callable[[float], bool], wanted: str) -> AfterValidator:
    def check(value: float) -> float:
        if not holds(value):
            raise ValueError(f"{value:g} is out of range. Give {wanted}.")
        return value

    return AfterValidator(check)


def _absent(value: object) -> object:
    words = ("auto", "never", "none", "null")
    return None if isinstance(value, str) and fold(value) in words else value


def one_of(literal: Any) -> BeforeValidator:
    """Reads the names of a `Literal` under any spelling."""
    vocabulary = Vocabulary(get_args(literal))
    return BeforeValidator(lambda value: _choose(vocabulary, value))


def _choose(vocabulary: Vocabulary, value: object, also: str = "") -> str:
    if isinstance(value, str) and (name := vocabulary.find(value)):
        return name
    guess = vocabulary.advice(value, " ") if isinstance(value, str) else ""
    choices = f"The choices are {', '.join(vocabulary.names)}{also}."
    raise ValueError(f"{describe(value)} is not known. {f'{guess} {choices}'.strip()}")


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [] if value is None else [value]


OrAbsent = BeforeValidator(_absent)
Number = Annotated[float, BeforeValidator(number)]
Whole = Annotated[int, BeforeValidator(whole_number)]
Count = Annotated[Whole, _bounded(lambda n: n >= 1, "a whole number of at least 1")]
Positive = Annotated[Number, _bounded(lambda x: x > 0, "a number above 0")]
NonNegative = Annotated[Number, _bounded(lambda x: x >= 0, "a number of at least 0")]
Cutoff = Annotated[Number, _bounded(lambda x: 0 <= x < 1, "a number of at least 0 and below 1")]
BetaStep = Annotated[Number, _bounded(lambda x: x / 2 > 0, "a number above 0")]
Order = Annotated[Whole, _bounded(lambda n: n in (2, 4), "2 or 4")]
Angle = Annotated[Number, _bounded(lambda x: abs(x) < 6.3, "radians, from -2π to 2π")]
Moments = Annotated[
    tuple[NonNegative, ...],
    BeforeValidator(_as_list),
    AfterValidator(lambda moments: tuple(sorted(set(moments)))),
]


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Angles(Frozen):
    """The direction of all spins on the Bloch sphere."""

    theta: Angle
    phi: Angle = 0.0


class _Knots(Frozen):
    t: Annotated[tuple[Number, ...], BeforeValidator(_as_list)]
    value: Annotated[tuple[Number, ...], BeforeValidator(_as_list)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.t) != len(self.value) or not self.t:
            raise ValueError(
                f"the ramp lists {len(self.t)} under t and {len(self.value)} under value. "
                "Give one value for each time, as in {t: [0, 0.8], value: [6, 2]}."
            )
        for earlier, later in pairwise(self.t):
            if later <= earlier:
                raise ValueError(
                    f"the ramp's time {later:g} follows {earlier:g}. List strictly rising times."
                )
        return self


def _coupling(value: object) -> float | Ramp:
    if isinstance(value, dict):
        knots = _Knots.model_validate(value)
        return Ramp(knots.t, knots.value)
    return value if isinstance(value, Ramp) else number(value)


def _initial(value: object) -> str | Angles:
    if isinstance(value, dict | Angles):
        return Angles.model_validate(value)
    if isinstance(value, str) and fold(value) in ("x", "y", "z"):
        value = f"+{fold(value)}"
    return _choose(_STATE_NAMES, value, also=", or angles as in {theta: 1.2, phi: 0}")


def _some_terms(value: object) -> object:
    if not isinstance(value, dict):
        raise ValueError(f"{describe(value)} holds no terms. Write them as {{ZZ: -1, X: -2.5}}.")
    if not value:
        raise ValueError("there are no terms. Write them as {ZZ: -1, X: -2.5}.")
    return {name: value[name] for name in sorted(value, key=PAULI_STRINGS.index)}


def _path(value: object) -> Path | None:
    if value is None or isinstance(value, Path):
        return value
    if not isinstance(value, str) or not value.strip() or re.search("[\0-\x1f]", value):
        raise ValueError(f"{describe(value)} is not a path. Give the name of one file or folder.")
    if UNREADABLE in value:
        raise ValueError("the path holds a character that is not UTF-8. Save the file as UTF-8.")
    return Path(value)


Coupling = Annotated[float | Ramp, PlainValidator(_coupling)]
Initial = Annotated[str | Angles, PlainValidator(_initial)]
Terms = Annotated[dict[str, Coupling], BeforeValidator(_some_terms)]
Output = Annotated[Path | None, PlainValidator(_path)]


def plain(value: object) -> Any:
    """A checked value as the numbers, strings, lists and dicts that YAML and JSON can hold."""
    match value:
        case Ramp(times, values):
            return {"t": list(times), "value": list(values)}
        case Angles():
            return {"theta": value.theta, "phi": value.phi}
        case dict():
            return {key: plain(item) for key, item in value.items()}
        case tuple() | list():
            return [plain(item) for item in value]
        case Path():
            return _UNWRITABLE.sub(lambda match: ascii(match[0])[1:-1], str(value))
    return value
