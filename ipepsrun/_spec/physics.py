"""The types of the values that state a model and its start."""

from fractions import Fraction
from typing import Annotated, Any
from unicodedata import normalize

from pydantic import AfterValidator, BeforeValidator, PlainValidator

from ipepsrun._core.dynamics.start import Origin
from ipepsrun._core.operators.couplings import Drive, Ramp, Varying
from ipepsrun._core.operators.product_state import (
    NAMED_STATES,
    OPEN_START,
    Amplitudes,
    Angles,
    BySublattice,
    Occupation,
    ProductState,
)
from ipepsrun._core.operators.spaces import Matrix
from ipepsrun._spec.chains import DIRECTIONS, THEN, Chain
from ipepsrun._spec.names import Vocabulary, fold
from ipepsrun._spec.operator_names import LETTERS, TERMS
from ipepsrun._spec.values import (
    Complex,
    Frozen,
    ListOf,
    Number,
    Positive,
    Whole,
    bounded,
    choose,
    complex_number,
    describe,
    number,
    path_of,
    require_rising,
)
from ipepsrun._wording import counted

RAMP_FORM = "{t: [0, 0.8], value: [6, 2]}"
DRIVE_FORM = "{mean: 2, amplitude: 1.5, period: 0.3, phase: 0}"
ANGLES_FORM = "{theta: 1.2, phi: 0}"
CIRCUIT_FORM = "{kick: {X: 0.3}, couple: {ZZ: -0.785}}"
MATRIX_FORM = "[[0, 1], [0, 0]]"
_SPINS = {str(Fraction(twice, 2)): twice / 2 for twice in range(1, 5)}
_STATE_NAMES = Vocabulary(NAMED_STATES)

Angle = Annotated[Number, bounded(lambda x: abs(x) < 6.3, "radians, from -2π to 2π")]


class _Angles(Frozen):
    theta: Angle
    phi: Angle = 0.0


class _Occupation(Frozen):
    n: Whole


def _some_amplitudes(amplitudes: tuple[complex, ...]) -> tuple[complex, ...]:
    if not any(amplitudes):
        raise ValueError("the amplitudes are all zero. Make at least one nonzero, as in [0, 1, 0].")
    return amplitudes


AmplitudeList = Annotated[ListOf[Complex], AfterValidator(_some_amplitudes)]


class _Amplitudes(Frozen):
    amplitudes: AmplitudeList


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


def _site_state(value: object, also: str = "") -> str | ProductState:
    if isinstance(value, ProductState):
        return value
    if isinstance(value, dict) and "n" in value:
        return Occupation(_Occupation.model_validate(value).n)
    if isinstance(value, dict) and "amplitudes" in value:
        return Amplitudes(_Amplitudes.model_validate(value).amplitudes)
    if isinstance(value, dict):
        return Angles(**dict(_Angles.model_validate(value)))
    if isinstance(value, str) and fold(value) in ("x", "y", "z"):
        value = f"+{fold(value)}"
    others = f", angles as in {ANGLES_FORM}, {{n: 1}}, {{amplitudes: [0, 1]}}{also}"
    return choose(_STATE_NAMES, value, also=others)


def _chain(text: str) -> Chain | None:
    match [fold(word) for word in text.split()]:
        case [direction] if direction in DIRECTIONS:
            return Chain(OPEN_START, direction)
        case [first, word, direction] if word == THEN and direction in DIRECTIONS:
            named = first if first == OPEN_START else _site_state(text.split()[0])
            return Chain(str(named), direction)
    return None


def _initial(value: object) -> str | ProductState | Origin:
    if isinstance(value, Origin):
        return value
    if isinstance(value, str) and fold(value) == OPEN_START:
        return OPEN_START
    if isinstance(value, str) and (chain := _chain(value)):
        return chain.name
    if isinstance(value, dict) and "from" in value:
        path_of(value["from"] or "")
        return Origin(str(value["from"]))
    if isinstance(value, dict) and value.keys() & LETTERS:
        return BySublattice(tuple((letter, _site_state(value[letter])) for letter in sorted(value)))
    return _site_state(value, also=", {from: ground.h5}, or in a ground run auto, previous or next")


def _some_terms(value: object) -> object:
    if not isinstance(value, dict):
        raise ValueError(f"{describe(value)} holds no terms. Write them as {{ZZ: -1, X: -2.5}}.")
    if not value:
        raise ValueError("there are no terms. Write them as {ZZ: -1, X: -2.5}.")
    return {name: value[name] for name in TERMS.ordered(value)}


def _some_layers(value: object) -> object:
    if not isinstance(value, dict) or not value:
        raise ValueError(f"there are no layers. Name each with its terms, as in {CIRCUIT_FORM}.")
    return value


def _matrix(rows: object) -> Matrix:
    if not isinstance(rows, list | tuple) or not all(isinstance(r, list | tuple) for r in rows):
        raise ValueError(f"is not a matrix. Give a list of its rows, as in {MATRIX_FORM}.")
    if odd := [len(row) for row in rows if len(row) != len(rows)]:
        raise ValueError(
            f"the matrix has {counted(len(rows), 'row')}, and one of them has the length {odd[0]}. "
            f"Make it square, with commas between the entries, as in {MATRIX_FORM}."
        )
    matrix = tuple(tuple(map(complex_number, row)) for row in rows)
    if not 1e-30 < max((abs(entry) for row in matrix for entry in row), default=0) < 1e30:
        raise ValueError(
            "the largest entry must lie between 1e-30 and 1e30 in size. Give entries of order 1, "
            "and put the scale into the coupling."
        )
    return matrix


Coupling = Annotated[float | Varying, PlainValidator(_coupling)]
SpinSize = Annotated[float, PlainValidator(_spin)]
SiteState = Annotated[str | ProductState, PlainValidator(_site_state)]
Initial = Annotated[str | ProductState | Origin, PlainValidator(_initial)]
Terms = Annotated[dict[str, Coupling], BeforeValidator(_some_terms)]
Layers = Annotated[dict[str, Terms], BeforeValidator(_some_layers)]
OwnOperator = Annotated[Matrix, PlainValidator(_matrix)]
STATE_PARTS: dict[str, Any] = {
    "theta": Angle,
    "phi": Angle,
    "n": Whole,
    "amplitudes": AmplitudeList,
}
