"""Temperatures in a spec, where they stand in for β."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, ValidatorFunctionWrapHandler, WrapValidator

from ipepsrun._kinds import T_MIN, TEMPERATURE, Axis
from ipepsrun._spec.names import Vocabulary, fold
from ipepsrun._spec.values import Frozen, ListOf, Moments, Number

TEMPERATURES_FORM = "{T: [2, 1]}"

_COLDEST = 1e-300  # its inverse is the largest number that a spec may hold


class WithTemperatures(Vocabulary):
    """Letter case matters in one place: a small t is a time, and never a temperature."""

    def find(self, typed: str) -> str | None:
        if fold(typed) == "temperature" and TEMPERATURE in self.names:
            return TEMPERATURE
        name = super().find(typed)
        return None if name in (TEMPERATURE, T_MIN) and "T" not in typed else name


def _above_zero(value: float) -> float:
    if value <= 0:
        raise ValueError(
            f"{value:g} is out of range. Give a temperature above 0; "
            "`ipepsrun ground` finds the state at T = 0."
        )
    if value < _COLDEST:
        raise ValueError(f"{value:.3g} is too small to compute with. Give at least {_COLDEST:g}.")
    return value


Temperature = Annotated[Number, AfterValidator(_above_zero)]


class ByTemperature(tuple[float, ...]):
    """Rising values of β that were given as temperatures, and are written as such again."""


class _Listed(Frozen):
    T: ListOf[Temperature]


def _moments(value: object, as_plain: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, dict):
        return ByTemperature(sorted({1 / each for each in _Listed.model_validate(value).T}))
    return value if isinstance(value, ByTemperature) else as_plain(value)


MomentsOrTemperatures = Annotated[Moments, WrapValidator(_moments)]


def ends(values: Mapping[str, Sequence[Any]], axis: Axis) -> Sequence[float]:
    """Where on their axis the runs end that have these values by key."""
    if T_MIN in values:
        return [1 / each for each in values[T_MIN]]
    return values.get(axis.end_key, ())
