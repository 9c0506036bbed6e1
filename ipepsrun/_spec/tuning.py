"""The keys that tune the numerics, made from the fields of the core's `Settings`."""

from dataclasses import fields
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import create_model

from ipepsrun._core.settings import Settings
from ipepsrun._spec.values import Count, Cutoff, Frozen, NonNegative, OrAbsent, Positive

_MAIN_KEYS = ("D", "chi", "chi_max", "method", "ansatz", "order", "tolerance")  # `Spec` has these
_BY_NAME: dict[str, Any] = {"bond_cutoff": Cutoff, "pinv_tol": Cutoff}
_BY_TYPE: dict[Any, Any] = {
    int: Count,
    float: NonNegative,
    int | None: Annotated[Count | None, OrAbsent],
    float | None: Annotated[Positive | None, OrAbsent],
}
_DEFINITIONS: dict[str, Any] = {
    field.name: (_BY_NAME.get(field.name, _BY_TYPE.get(field.type, field.type)), field.default)
    for field in fields(Settings)
    if field.name not in _MAIN_KEYS
}

if TYPE_CHECKING:

    class Tuning(Frozen): ...

else:
    Tuning = create_model("Tuning", __base__=Frozen, __module__=__name__, **_DEFINITIONS)
