"""The table of the spec keys. Their order is that of a stored spec, and of a sweep's file names."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import fields
from enum import Enum, auto
from typing import Annotated, Any, NamedTuple

from ipepsrun._core.geometry.lattice import LATTICES
from ipepsrun._core.methods import METHODS
from ipepsrun._core.methods.ansatz import ANSATZES
from ipepsrun._core.operators.catalogue import COUPLINGS, MODELS, keys_of
from ipepsrun._core.solvers.settings import Settings
from ipepsrun._kinds import AXES, BETA, KINDS, T_MIN, Axis
from ipepsrun._spec.cells import Cell
from ipepsrun._spec.mappings import MAPPINGS
from ipepsrun._spec.momenta import MOMENTA_FORM, Momenta, Momentum, Operator
from ipepsrun._spec.observables import Observables
from ipepsrun._spec.physics import (
    CIRCUIT_FORM,
    Coupling,
    Initial,
    Layers,
    SpinSize,
    Terms,
)
from ipepsrun._spec.stages import StepLength
from ipepsrun._spec.temperatures import MomentsOrTemperatures, Temperature
from ipepsrun._spec.values import (
    BosonLimit,
    Count,
    Cutoff,
    Kick,
    Levels,
    NonNegative,
    Number,
    OrAbsent,
    Order,
    Output,
    Positive,
    Shells,
    one_of,
)


class Role(Enum):
    PHYSICS = auto()  # cannot change for steps already made
    ANSATZ = auto()  # nor can this
    NUMERICS = auto()
    EXTENT = auto()  # decides which rows a run has, but not the curve on which they lie
    VERDICT = auto()  # decides which of them are trusted
    OUTPUT = auto()


class Key(NamedTuple):
    name: str
    type: Any
    default: Any
    role: Role
    label: str | None = None  # in a figure, where "" leaves the value to speak for itself
    if_missing: str = ""  # advice; a key that has it must be given where it applies
    absent: str = "auto"  # the word for None


def _optional(kind: Any) -> Any:
    return Annotated[kind | None, OrAbsent]


def _options() -> Iterator[Key]:
    """The keys that tune the numerics: the other fields of `Settings`, and those of the methods."""
    by_name: dict[str, Any] = {"bond_cutoff": Cutoff, "pinv_tol": Cutoff}
    by_type: dict[Any, Any] = {
        int: Count,
        float: NonNegative,
        int | None: _optional(Count),
        float | None: _optional(Positive),
    }
    main = {key.name for key in _MAIN}
    owners: list[Any] = [Settings, *METHODS.values()]
    for field in (field for owner in owners for field in fields(owner)):
        if field.name not in main:
            kind = by_name.get(field.name) or by_type[field.type]
            yield Key(field.name, kind, field.default, Role.NUMERICS)


def _end(axis: Axis) -> Key:
    if axis.cap:
        return Key(axis.end_key, Count, axis.cap, Role.EXTENT)
    return Key(axis.end_key, NonNegative, 0.0, Role.EXTENT, if_missing=axis.end_advice)


def _coupling(name: str) -> Key:
    default, label = COUPLINGS[name]
    advice = f"Give its value, as in `{name}: 10`." if default is None else ""
    return Key(name, Coupling, default or 0.0, Role.PHYSICS, label, if_missing=advice)


_STEP = _optional(StepLength)
_ANSATZ = one_of(ANSATZES, cell="checkerboard")
_MAIN = (
    Key("kind", one_of(KINDS), ..., Role.PHYSICS, ""),
    Key("model", one_of(MODELS), "ising", Role.PHYSICS, ""),
    Key("spin", SpinSize, 0.5, Role.PHYSICS, "$S$"),
    Key("levels", _optional(Levels), None, Role.PHYSICS, absent="none"),
    Key("n_max", BosonLimit, 2, Role.PHYSICS, r"$n_\mathrm{max}$"),
    Key("lattice", one_of(LATTICES), "square", Role.PHYSICS, ""),
    Key("cell", Cell, None, Role.PHYSICS),
    Key("range", Shells, 2, Role.PHYSICS),
    Key("operators", MAPPINGS["operators"].whole, {}, Role.PHYSICS),
    *map(_coupling, COUPLINGS),
    Key(
        "terms",
        Terms,
        {},
        Role.PHYSICS,
        if_missing="Give the Hamiltonian, as in `terms: {ZZ: -1, X: -2.5}`.",
    ),
    Key("circuit", Layers, {}, Role.PHYSICS, if_missing=f"Give its layers, as in {CIRCUIT_FORM}."),
    Key("initial", Initial, "+x", Role.PHYSICS),
    Key("jumps", MAPPINGS["jumps"].whole, {}, Role.PHYSICS),
    Key("disorder", MAPPINGS["disorder"].whole, {}, Role.PHYSICS),
    Key("disorder_strength", Number, 1.0, Role.PHYSICS, "$W$"),
    Key("beta", _optional(NonNegative), None, Role.PHYSICS, r"$\beta$", absent="none"),
    Key("operator", Operator, "Z", Role.PHYSICS, if_missing="Give it, as in `operator: Z`."),
    Key("momenta", Momenta, (), Role.EXTENT, if_missing=f"Give them as in {MOMENTA_FORM}."),
    Key("momentum", _optional(Momentum), None, Role.PHYSICS, "$q/\\pi$"),  # one of them
    Key("kick", _optional(Kick), None, Role.NUMERICS),
    Key("D", _optional(Count), None, Role.NUMERICS, "$D$"),
    Key("D_max", _optional(Count), None, Role.NUMERICS),
    Key("chi", _optional(Count), Settings.chi, Role.NUMERICS, r"$\chi$"),
    Key("chi_max", Count, Settings.chi_max, Role.NUMERICS),
    Key("dbeta", _STEP, None, Role.NUMERICS),
    Key("dtau", _STEP, 0.01, Role.NUMERICS, r"$d\tau$"),
    *map(_end, AXES.values()),
    Key(T_MIN, Temperature, None, Role.EXTENT, r"$T_\mathrm{min}$", absent="none"),
    Key("method", _optional(one_of(METHODS)), "variational", Role.NUMERICS, ""),
    Key("method_change", _optional(one_of(["allowed"])), None, Role.NUMERICS, absent="never"),
    Key("ansatz", _optional(_ANSATZ), "checkerboard", Role.ANSATZ, ""),
    Key("order", _optional(Order), Settings.order, Role.NUMERICS),
    Key("measure_every", _optional(Count), 1, Role.EXTENT, absent="never"),
    Key("measure_at", MomentsOrTemperatures, (), Role.EXTENT),
    Key("correlators", MAPPINGS["correlators"].whole, {}, Role.EXTENT),
    Key("observables", Observables, (), Role.EXTENT),
    Key("until", _optional(one_of(["steady"])), None, Role.EXTENT, absent="never"),
    Key("tolerance", Positive, Settings.tolerance, Role.VERDICT),
    Key("stop_at_error", _optional(Positive), None, Role.EXTENT, absent="never"),
    Key("max_minutes", _optional(Positive), None, Role.EXTENT, absent="never"),
)
KEYS = {key.name: key for key in (*_MAIN, *_options(), Key("output", Output, None, Role.OUTPUT))}
# These give `dtau` in other units, and are not stored.
STEP_KEYS = {kind.axis.step_key for kind in KINDS.values()} - {"dtau"}
STEP_LENGTHS = {"dtau", *STEP_KEYS}
# A spec without `D` leaves these to the run too, and has other limits.
OPEN_KEYS = ("dtau", "order", "method", "ansatz")
AUTOMATIC_DEFAULTS = {**dict.fromkeys(OPEN_KEYS), "chi_max": 128, "max_minutes": 20.0}


def keys_with(*roles: Role) -> list[str]:
    return [key.name for key in KEYS.values() if key.role in roles]


def foreign_keys(kind: str, models: Collection[str]) -> set[str]:
    """The keys that mean nothing to this kind of run, or to one of these models."""
    of_kinds = {key for other in KINDS.values() for key in other.keys} - set(KINDS[kind].keys)
    of_models = {key for model in MODELS for key in keys_of(model)}
    needless = (MODELS[model].needless_keys for model in models)
    return of_kinds.union(*(of_models.difference(keys_of(model)) for model in models), *needless)


def unused_end(by_temperature: bool) -> str:
    """A spec has only one of the two keys that can end a thermal run."""
    return BETA.end_key if by_temperature else T_MIN


def is_coupling(key: str) -> bool:
    """Whether it takes a number, a ramp or a drive: a coupling, a rate or an angle."""
    depth = {"terms": 1, "jumps": 1, "circuit": 2}.get(head(key))
    return key in COUPLINGS or key.count(".") == depth


def chain_key(swept: Iterable[str]) -> str | None:
    """The one of the swept keys along which points start from their neighbours."""
    return next((key for key in reversed([*swept]) if is_coupling(key) or key == "terms"), None)


def head(key: str) -> str:
    """The top-level key of one such as `terms.X`."""
    return key.partition(".")[0]


def nest(values: Mapping[str, Any]) -> dict[str, Any]:
    """Gather keys such as `terms.X` into a mapping under `terms`."""
    nested: dict[str, Any] = {}
    for key, value in values.items():
        *path, last = key.split(".")
        inner = nested
        for name in path:
            inner = inner.setdefault(name, {})
        inner[last] = value
    return nested
