"""The keys whose value is a mapping of parts, such as `jumps: {decay: 2}`."""

from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, PlainValidator

from ipepsrun._core.operators.disorder import Distribution
from ipepsrun._spec.names import Vocabulary
from ipepsrun._spec.operator_names import CORRELATORS, JUMPS, OPERATORS, RANDOM_FIELDS
from ipepsrun._spec.physics import MATRIX_FORM, Coupling, OwnOperator
from ipepsrun._spec.values import Count, Frozen, ListOf, NonNegative, Number, describe

_WEIGHTED_FORM = "{value: [0, 3], weight: [0.9, 0.1]}"
WEIGHTED = Vocabulary(["value", "weight"])


class _Weighted(Frozen):
    value: ListOf[Number]
    weight: ListOf[NonNegative] = ()


def _distribution(given: object) -> Distribution:
    if isinstance(given, Distribution):
        return given
    values, weights = dict(
        _Weighted.model_validate(given if isinstance(given, dict) else {"value": given})
    ).values()
    if not values:
        raise ValueError("there are no values. List those that a site can have, as in [-2, 2].")
    weights = weights or (1 / len(values),) * len(values)
    if len(weights) != len(values):
        counts = f"the lists value and weight have the lengths {len(values)} and {len(weights)}"
        raise ValueError(f"{counts}. Give one weight for each value, as in {_WEIGHTED_FORM}.")
    if abs(sum(weights) - 1) > 1e-5:
        raise ValueError(f"the weights add up to {sum(weights):g}. Give ones that add up to 1.")
    return Distribution(values, weights)


class Parts(NamedTuple):
    names: Vocabulary
    type: Any  # of each part
    form: str
    holds_lists: bool = False  # a list in it is one value, and not a sweep

    @property
    def whole(self) -> Any:
        def mapping(value: object) -> object:
            if value in (None, "none"):
                return {}
            if not isinstance(value, dict):
                raise ValueError(f"{describe(value)} is not a mapping. Write it as {self.form}.")
            return value

        return Annotated[dict[str, self.type], BeforeValidator(mapping)]  # type: ignore[name-defined]


MAPPINGS = {
    "operators": Parts(OPERATORS, OwnOperator, f"{{P: {MATRIX_FORM}}}", holds_lists=True),
    "jumps": Parts(JUMPS, Coupling, "{decay: 2, pump: 1, dephasing: 0.5}"),
    "disorder": Parts(
        RANDOM_FIELDS,
        Annotated[Distribution, PlainValidator(_distribution)],
        f"{{h_z: [-2, 2]}} or {{h_z: {_WEIGHTED_FORM}}}",
        holds_lists=True,
    ),
    "correlators": Parts(CORRELATORS, Count, "{ZZ: 12}"),
}
