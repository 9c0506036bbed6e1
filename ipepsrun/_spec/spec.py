"""One resolved run: every key of a spec, with its type and its default."""

from collections.abc import Collection, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from ipepsrun._core.cost import peak_memory
from ipepsrun._core.hamiltonian import Hamiltonian, ising, xxz
from ipepsrun._core.problem import Problem, ProductState
from ipepsrun._core.settings import Ansatz, Method, Settings
from ipepsrun._spec.tuning import Tuning
from ipepsrun._spec.values import (
    NAMED_STATES,
    Angles,
    Count,
    Coupling,
    Initial,
    Moments,
    NonNegative,
    OrAbsent,
    Order,
    Output,
    Positive,
    Terms,
    one_of,
    plain,
)
from ipepsrun._spec.writing import to_yaml

Kind = Literal["quench", "thermal"]
Model = Literal["ising", "xxz", "custom"]

KIND_KEYS = {"quench": ("initial", "t_max"), "thermal": ("beta_max", "dbeta")}
MODEL_KEYS = {
    "ising": ("J", "h_x", "h_y", "h_z"),
    "xxz": ("J_xy", "J_z", "h_x", "h_y", "h_z"),
    "custom": ("terms",),
}
COUPLING_KEYS = tuple(dict.fromkeys(key for keys in MODEL_KEYS.values() for key in keys))
END_KEY = {"quench": "t_max", "thermal": "beta_max"}


class Spec(Tuning):
    """One run. Keys of the other kind of run or of another model keep their defaults, unused."""

    kind: Annotated[Kind, one_of(Kind)]
    model: Annotated[Model, one_of(Model)] = "ising"
    J: Coupling = 1.0
    J_xy: Coupling = 1.0
    J_z: Coupling = 1.0
    h_x: Coupling = 0.0
    h_y: Coupling = 0.0
    h_z: Coupling = 0.0
    terms: Terms = {}  # noqa: RUF012 - pydantic copies a default for each instance
    initial: Initial = "+x"

    D: Count
    chi: Annotated[Count | None, OrAbsent] = Settings.chi
    chi_max: Count = Settings.chi_max
    dtau: Positive = 0.01
    t_max: NonNegative = 0.0
    beta_max: NonNegative = 0.0
    method: Annotated[Method, one_of(Method)] = Settings.method
    ansatz: Annotated[Ansatz, one_of(Ansatz)] = Settings.ansatz
    order: Order = Settings.order

    measure_every: Annotated[Count | None, OrAbsent] = 1
    measure_at: Moments = ()
    tolerance: Positive = Settings.tolerance
    stop_at_error: Annotated[Positive | None, OrAbsent] = None

    output: Output = None

    @classmethod
    def assemble(cls, values: Mapping[str, Any]) -> Self:
        """The run with these checked values, which may include `dbeta` and keys like `terms.X`."""
        nested = nest(values)
        if "dbeta" in nested:
            nested["dtau"] = nested.pop("dbeta") / 2
        return cls(**nested)

    @property
    def thermal(self) -> bool:
        return self.kind == "thermal"

    @property
    def axis(self) -> str:
        return "beta" if self.thermal else "t"

    @property
    def end(self) -> float:
        return self.beta_max if self.thermal else self.t_max

    @property
    def step_length(self) -> float:
        """The advance of t or β in a full step."""
        return 2 * self.dtau if self.thermal else self.dtau

    def problem(self) -> Problem:
        return Problem(self._hamiltonian(), None if self.thermal else self._initial_state())

    def settings(self) -> Settings:
        names = {field.name for field in fields(Settings)}
        return Settings(**{key: value for key, value in self if key in names})

    def memory_bytes(self) -> int:
        """The estimated peak memory of the run."""
        return peak_memory(self.settings(), self.thermal)

    def with_output(self, output: Path | None) -> Self:
        return self.model_copy(update={"output": output})

    def to_dict(self) -> dict[str, Any]:
        """Every key that applies to this run, with plain values."""
        unused = foreign_keys(self.kind, [self.model])
        return {key: plain(getattr(self, key)) for key in _FIELDS if key not in unused}

    def to_yaml(self) -> str:
        return to_yaml(self.to_dict())

    def _hamiltonian(self) -> Hamiltonian:
        if self.model == "ising":
            return ising(self.J, self.h_x, self.h_y, self.h_z)
        if self.model == "xxz":
            return xxz(self.J_xy, self.J_z, self.h_x, self.h_y, self.h_z)
        return Hamiltonian(dict(self.terms))

    def _initial_state(self) -> ProductState:
        if isinstance(self.initial, Angles):
            return ProductState(self.initial.theta, self.initial.phi)
        return NAMED_STATES[self.initial]


_FIELDS = sorted(Spec.model_fields, key=lambda key: (key == "output", key in Tuning.model_fields))
KEYS = (*_FIELDS[: _FIELDS.index("dtau")], "dbeta", *_FIELDS[_FIELDS.index("dtau") :])


def foreign_keys(kind: str, models: Collection[str]) -> set[str]:
    """The keys that mean nothing to this kind of run, or to one of these models."""
    other_kind = {key for name, keys in KIND_KEYS.items() if name != kind for key in keys}
    return other_kind | {key for m in models for key in COUPLING_KEYS if key not in MODEL_KEYS[m]}


def head(key: str) -> str:
    """The top-level key of one such as `terms.X`."""
    return key.partition(".")[0]


def nest(values: Mapping[str, Any]) -> dict[str, Any]:
    """Gather keys such as `terms.X` into a mapping under `terms`."""
    nested: dict[str, Any] = {}
    for key, value in values.items():
        outer, _, inner = key.partition(".")
        if inner:
            nested.setdefault(outer, {})[inner] = value
        else:
            nested[key] = value
    return nested
