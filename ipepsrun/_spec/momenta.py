"""The momenta of a spectrum, as a list or along a path, and the operator that is kicked."""

import re
from fractions import Fraction
from itertools import pairwise
from typing import Annotated

from pydantic import PlainValidator

from ipepsrun._core.geometry.wave_vector import WaveVector
from ipepsrun._spec.names import DASHES, Vocabulary
from ipepsrun._spec.operator_names import TERMS
from ipepsrun._spec.values import describe, number

PATH = Vocabulary(["path", "points"])
MOMENTA_FORM = "[[0, 0], [1/2, 0]], or {path: [[0, 0], [1, 0], [1, 1]], points: 4}"

_MOST_MOMENTA = 1000
_SIMPLE, _ROUNDED = 64, 5e-5  # so close to a fraction with such a denominator, a decimal means it
_FINEST = 10**6


def _component(value: object) -> Fraction:
    text = str(value).translate(DASHES).replace(" ", "")
    if match := re.fullmatch(r"([+-]?\d{1,6})/([1-9]\d{0,5})", text):
        return Fraction(int(match[1]), int(match[2]))
    if re.search("pi|π", text.lower()):
        raise ValueError(f"momenta are in units of π. For {describe(value)}, write as in 1 or 1/2.")
    exact = Fraction(number(value))
    simple = exact.limit_denominator(_SIMPLE)
    return simple if abs(simple - exact) < _ROUNDED else exact.limit_denominator(_FINEST)


def _wave_vector(value: object) -> WaveVector:
    if isinstance(value, WaveVector):
        return value
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError(f"a momentum has two components. Write momenta as in {MOMENTA_FORM}.")
    return WaveVector(*map(_component, value))


def _along(corners: list[WaveVector], points: object) -> list[WaveVector]:
    """Each leg has so many, from its start on. The end of the last leg follows them."""
    count = number(points)
    if count != int(count) or not 1 <= count <= _MOST_MOMENTA:
        raise ValueError(f"points is {count:g}. Give a whole number from 1 to {_MOST_MOMENTA}.")
    parts = [Fraction(n, int(count)) for n in range(int(count))]
    legs = ((a, b, part) for a, b in pairwise(corners[:_MOST_MOMENTA]) for part in parts)
    inner = (WaveVector(a.x + p * (b.x - a.x), a.y + p * (b.y - a.y)) for a, b, p in legs)
    return [*inner, corners[-1]]


def _momenta(value: object) -> tuple[WaveVector, ...]:
    if isinstance(value, tuple):
        return value
    listed = value.get("path") if isinstance(value, dict) and "points" in value else value
    if not isinstance(listed, list) or not listed:
        raise ValueError(f"takes a list of momenta, or a path and its points: {MOMENTA_FORM}.")
    momenta = list(map(_wave_vector, listed))
    if isinstance(value, dict):
        momenta = _along(momenta, value["points"])
    if len(momenta) > _MOST_MOMENTA:
        raise ValueError(f"there are {len(momenta)}, and the limit is {_MOST_MOMENTA}. List fewer.")
    return tuple(momenta)


def _operator(value: object) -> str:
    name = TERMS.find(value) if isinstance(value, str) else None
    if not name or not re.fullmatch(r"[A-Z](\^\d)?", name):
        raise ValueError(f"{describe(value)} is not an operator on one site. Give one such as Z.")
    return name


Momentum = Annotated[WaveVector, PlainValidator(_wave_vector)]
Momenta = Annotated[tuple[WaveVector, ...], PlainValidator(_momenta)]
Operator = Annotated[str, PlainValidator(_operator)]
