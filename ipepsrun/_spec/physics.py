"""The types of the values that state a model and its start."""

from fractions import Fraction
from typing import Annotated
from unicodedata import normalize

from pydantic import BeforeValidator, PlainValidator

from ipepsrun._core.operators.couplings import Drive, Ramp, Varying
from ipepsrun._core.operators.model import TERM_NAMES
from ipepsrun._core.operators.product_state import NAMED_STATES, ProductState
from ipepsrun._core.dynamics.start import Origin
from ipepsrun._spec.names import Vocabulary, fold
from ipepsrun._spec.values import (
    Frozen,
    ListOf,
    Number,
    Positive,
    bounded,
    choose,
    describe,
    number,
    path_of,
    require_rising,
)

RAMP_FORM = "{t: [0, 0.8], value: [6, 2]}"
DRIVE_FORM = "{mean: 2, amplitude: 1.5, period: 0.3, phase: 0}"
ANGLES_FORM = "{theta: 1.2, phi: 0}"

_SPINS = {str(Fraction(twice, 2)): twice / 2 for twice in range(1, 5)}
_STATE_NAMES = Vocabulary(NAMED_STATES)

Angle = Annotated[Number, bounded(lambda x: abs(x) < 6.3, "radians, from -2π to 2π")]


class _Angles(Frozen):
    theta: Angle
    phi: Angle = 0.0


class _Knots(Frozen):
    t: ListOf[Number]
    value: ListOf[Number]


class _Wave(Frozen):
    mean: Number = 0.0
    amplitude: Number
    period: Positive
    phase: Angle = 0.0


DRIVE_PARTS = {"mean": Number, "amplitude": Number, "period": Positive, "phase": Angle}


def _coupling(value: object) -> float | Varying:
    if not isinstance(value, dict):
        return value if isinstance(value, Varying) else number(value)
    if value.keys() & DRIVE_PARTS:
        return Drive(**dict(_Wave.model_validate(value)))
    knots = _Knots.model_validate(value)
    require_rising("ramp", "t", knots.t, knots.value, RAMP_FORM)
    return Ramp(knots.t, knots.value)


def _spin(value: object) -> float:
    text = normalize("NFKC", str(value)[:100]).replace("\u2044", "/").replace(" ", "")
    try:
        size = _SPINS[text] if text in _SPINS else number(value)
    except ValueError:
        size = 0.0
    if size not in _SPINS.values():
        raise ValueError(f"{describe(value)} is not known. The choices are {', '.join(_SPINS)}.")
    return size


def _initial(value: object) -> str | ProductState | Origin:
    if isinstance(value, ProductState | Origin):
        return value
    if isinstance(value, dict) and "from" in value:
        path_of(value["from"] or "")
        return Origin(str(value["from"]))
    if isinstance(value, dict):
        return ProductState(**dict(_Angles.model_validate(value)))
    if isinstance(value, str) and fold(value) in ("x", "y", "z"):
        value = f"+{fold(value)}"
    return choose(_STATE_NAMES, value, also=f", angles as in {ANGLES_FORM}, or {{from: ground.h5}}")


def _some_terms(value: object) -> object:
    if not isinstance(value, dict):
        raise ValueError(f"{describe(value)} holds no terms. Write them as {{ZZ: -1, X: -2.5}}.")
    if not value:
        raise ValueError("there are no terms. Write them as {ZZ: -1, X: -2.5}.")
    return {name: value[name] for name in sorted(value, key=TERM_NAMES.index)}


Coupling = Annotated[float | Varying, PlainValidator(_coupling)]
SpinSize = Annotated[float, PlainValidator(_spin)]
Initial = Annotated[str | ProductState | Origin, PlainValidator(_initial)]
Terms = Annotated[dict[str, Coupling], BeforeValidator(_some_terms)]
