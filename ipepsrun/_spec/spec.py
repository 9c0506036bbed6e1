"""One resolved run: a value for every key."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pydantic import create_model

from ipepsrun._core.base.snapshot import Snapshot
from ipepsrun._core.dynamics.start import Origin, Start
from ipepsrun._core.geometry.lattice import LATTICES
from ipepsrun._core.methods import METHODS, Method, automatic_method
from ipepsrun._core.methods.ansatz import ANSATZES, cheapest_ansatz
from ipepsrun._core.observables.names import observables_of
from ipepsrun._core.observables.observable import Observable
from ipepsrun._core.processes import Process, process_of
from ipepsrun._core.solvers.choice import FIRST_D
from ipepsrun._core.solvers.cost import peak_memory, within_memory
from ipepsrun._core.solvers.settings import Settings
from ipepsrun._core.solvers.solver import Solver
from ipepsrun._kinds import KINDS, T_MIN, Axis
from ipepsrun._spec.chains import chain_of
from ipepsrun._spec.courses import Course, course_of
from ipepsrun._spec.goals import Goal
from ipepsrun._spec.keys import KEYS, OPEN_KEYS, STEP_KEYS, foreign_keys, nest, unused_end
from ipepsrun._spec.observables import observable_name, observed_term
from ipepsrun._spec.stages import Stages
from ipepsrun._spec.values import Frozen
from ipepsrun._spec.writing import plain, to_yaml

_FINE_STEP = 0.001  # for a method whose cost hardly depends on it
_FIELDS: dict[str, Any] = {n: (k.type, k.default) for n, k in KEYS.items() if n not in STEP_KEYS}

if TYPE_CHECKING:

    class _Keys(Frozen):
        def __init__(self, **values: Any) -> None: ...
        def __getattr__(self, key: str) -> Any: ...

else:
    _Keys = create_model("_Keys", __base__=Frozen, __module__=__name__, **_FIELDS)


class Spec(_Keys):
    """One run. Keys of another kind of run or of another model keep their defaults, unused."""

    @classmethod
    def assemble(cls, values: Mapping[str, Any]) -> Self:
        """The run with these checked values, which may include `dbeta` and keys like `terms.X`."""
        nested = nest(values)
        axis = KINDS[nested["kind"]].axis
        if axis.step_key in nested:
            step = nested.pop(axis.step_key)
            nested["dtau"] = step and step * (1 / axis.per_dtau)
        if initial := course_of(KINDS[nested["kind"]]).initial:
            nested.setdefault("initial", initial)
        spec = cls(**nested)
        spec = spec.with_keys(method=spec.method or spec.course.method(spec))
        if spec.method and not spec.ansatz:
            spec = spec.with_keys(ansatz=METHODS[spec.method].ansatz)
        if spec.D is None:
            return spec._with_open_choices()
        closed = (key for key in OPEN_KEYS if key not in spec.course.open_keys)
        unset = (key for key in closed if getattr(spec, key) is None)
        if spec._decides_ansatz_later:
            unset = (key for key in unset if key != "ansatz")
        return spec.with_keys(**{key: KEYS[key].default for key in unset})

    def _with_open_choices(self) -> Self:
        """With the choices that hold for the whole run. D, the step and the order change."""
        ansatz = self.ansatz or (
            None if self._decides_ansatz_later else cheapest_ansatz(self.process())
        )
        method = self.method or automatic_method(LATTICES[self.lattice])
        return self.with_keys(method=method, ansatz=ansatz)

    @property
    def _decides_ansatz_later(self) -> bool:
        """By the tensors of its start, or by its course."""
        return bool(self.origin) or "ansatz" in self.course.open_keys

    @property
    def searches_for_its_ansatz(self) -> bool:
        """Whether it takes the best product state to tell if one tensor holds the run."""
        return "ansatz" in self.course.open_keys and self.ansatz != "checkerboard"

    @property
    def course(self) -> Course:
        return course_of(KINDS[self.kind], self.model)

    @property
    def axis(self) -> Axis:
        return KINDS[self.kind].axis

    @property
    def end(self) -> float:
        return float(1 / self.T_min if self.T_min else getattr(self, self.axis.end_key))

    @property
    def way_on(self) -> str:
        """What takes a run beyond its end."""
        return f"Lower {T_MIN}" if self.T_min else f"Raise {self.axis.end_key}"

    def place(self, at: float) -> str:
        """A point of its axis in words, with the temperature if its end is given by one."""
        return f"{self.axis.name} = {at:g}" + (f", T = {1 / at:g}" if self.T_min and at else "")

    @property
    def stages(self) -> Stages:
        return self.course.stages(self)

    @property
    def origin(self) -> Origin | None:
        return self.initial if isinstance(self.initial, Origin) else None

    @property
    def own_start(self) -> Any:
        """`initial`, or in a chain the start that it takes unless a neighbour gives it one."""
        return chain.first if (chain := chain_of(self.initial)) else self.initial

    @property
    def for_the_core(self) -> dict[str, Any]:
        """Its keys, with the terms among its `observables`, each beside its proper name."""
        terms = {typed: name for typed in self.observables if (name := observed_term(typed))}
        return dict(self) | {"observables": terms, "initial": self.own_start}

    def with_only_terms_observed(self) -> Self:
        """Without the observables that take work of their own."""
        return self.with_keys(observables=tuple(self.for_the_core["observables"]))

    @property
    def listed_observables(self) -> tuple[Observable, ...]:
        names = {typed: observable_name(typed) or typed for typed in self.observables}
        return observables_of(names, self.for_the_core)

    @property
    def observable_columns(self) -> list[str]:
        """Those that `observables` can add to a row. A Hermitian one has no imaginary part."""
        return [name + part for name in self.observables for part in ("", "_imag")]

    @property
    def goal(self) -> Goal:
        return self.course.goal(self)

    def process(self, start: Start | None = None) -> Process:
        """Without its `start`, a run from a stored state has a stand-in for it."""
        keys = self.for_the_core | ({"initial": start} if start else {})
        return process_of(KINDS[self.kind], keys).from_keys(keys)

    def method_named(self, name: str) -> Method:
        keys, method = dict(self), METHODS[name]
        return method(**{f.name: keys[f.name] for f in fields(method) if f.name in keys})

    def settings(self, start: Start | None = None) -> Settings:
        keys = dict(self)
        keys[self.axis.step_key] = (
            min(Stages.of(self.dtau or _FINE_STEP).value) * self.axis.per_dtau
        )
        keys["method"] = self.method_named(self.method)
        keys["ansatz"] = ANSATZES[self.ansatz or cheapest_ansatz(self.process(start))]
        keys["D"] = self.D or min(FIRST_D, self.D_max or FIRST_D)
        keys["observables"] = self.listed_observables
        keys["order"] = self.order or Settings.order
        settings = Settings(**{field.name: keys[field.name] for field in fields(Settings)})
        return settings if self.D else within_memory(self.process(start), settings)

    def solver(self, snapshot: Snapshot | None = None, start: Start | None = None) -> Solver:
        """A run from a stored state needs its `start`, or a `snapshot`, which holds that."""
        start = Start.restored(snapshot) if snapshot else start
        return self.course.solver(self, self.process(start), self.settings(start), snapshot)

    def memory_bytes(self) -> int:
        """The estimated peak memory of the run, before D or χ has grown."""
        return peak_memory(self.process(), self.settings())

    def with_keys(self, **values: Any) -> Self:
        """With other values, which are not checked."""
        return self.model_copy(update=values)

    def with_output(self, output: Path | None) -> Self:
        return self.with_keys(output=output)

    def to_dict(self) -> dict[str, Any]:
        """Every key that applies to this run, with plain values."""
        unused = foreign_keys(self.kind, [self.model]) | {unused_end(bool(self.T_min))}
        return {key: plain(getattr(self, key)) for key in _FIELDS if key not in unused}

    def to_yaml(self) -> str:
        return to_yaml(self.to_dict())
