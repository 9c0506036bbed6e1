"""The models that have a name, and their couplings. Each coupling is a spec key."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ipepsrun._core.geometry.lattice import LATTICES
from ipepsrun._core.operators.couplings import Coupling, InLayer
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.product_state import Occupation
from ipepsrun._core.operators.spaces import Bosons, LocalSpace, Spin
from ipepsrun._core.operators.terms import TermName

Keys = Mapping[str, Any]
NamedTerms = Iterator[tuple[str, Coupling]]


class NamedCoupling(NamedTuple):
    default: float | None  # None: it must be given
    label: str  # in a figure


COUPLINGS = {
    "J": NamedCoupling(1.0, "$J$"),
    "J_xy": NamedCoupling(1.0, "$J_{xy}$"),
    "J_z": NamedCoupling(1.0, "$J_z$"),
    "K": NamedCoupling(0.0, "$K$"),
    "U": NamedCoupling(None, "$U$"),
    "mu": NamedCoupling(0.0, r"$\mu$"),
    "h_x": NamedCoupling(0.0, "$h_x$"),
    "h_y": NamedCoupling(0.0, "$h_y$"),
    "h_z": NamedCoupling(0.0, "$h_z$"),
    "h_stag": NamedCoupling(0.0, r"$h_\mathrm{stag}$"),
}
FIELDS: dict[str, dict[str, float]] = {
    "h_x": {"X": -1},
    "h_y": {"Y": -1},
    "h_z": {"Z": -1},
    "h_stag": {"Z@A": -1, "Z@B": 1},
}


def _spin_or_levels(keys: Keys) -> LocalSpace:
    own = tuple(keys["operators"].items())
    return (
        LocalSpace(keys["levels"], own)
        if keys["levels"]
        else Spin(round(2 * keys["spin"]) + 1, own)
    )


def _bosons(keys: Keys) -> LocalSpace:
    return Bosons(keys["n_max"] + 1, tuple(keys["operators"].items()))


def _layers(keys: Keys) -> NamedTerms:
    for index, layer in enumerate(keys["circuit"].values()):
        for name, angle in layer.items():
            yield name, InLayer(angle, index, len(keys["circuit"]))


class NamedModel(NamedTuple):
    couplings: Mapping[str, Mapping[str, float]]  # the terms that each multiplies
    other_keys: tuple[str, ...] = ("spin",)
    in_units_of_spin: bool = False  # its letters mean S^x, and not S^x/S
    space: Callable[[Keys], LocalSpace] = _spin_or_levels
    own_terms: Callable[[Keys], NamedTerms] = lambda keys: iter(())
    initial: Any = "+x"  # where a quench starts, unless the spec says otherwise
    course: str | None = None  # how it gets to its end, if not as its kind of run does
    needless_keys: tuple[str, ...] = ()


MODELS = {
    "ising": NamedModel({"J": {"ZZ": -1}, **FIELDS}),
    "xxz": NamedModel(
        {"J_xy": {"XX": 1, "YY": 1}, "J_z": {"ZZ": 1}, **FIELDS}, in_units_of_spin=True
    ),
    "heisenberg": NamedModel(
        {"J": {"XX": 1, "YY": 1, "ZZ": 1}, "K": {"SS^2": 1}, **FIELDS}, in_units_of_spin=True
    ),
    "bose_hubbard": NamedModel(
        {"J": {"CB": -1, "BC": -1}, "U": {"N^2": 0.5, "N": -0.5}, "mu": {"N": -1}},
        ("n_max",),
        space=_bosons,
        initial=Occupation(1),
    ),
    "custom": NamedModel(
        {}, ("terms", "spin", "levels"), own_terms=lambda k: iter(k["terms"].items())
    ),
    "circuit": NamedModel(
        {},
        ("circuit", "spin", "levels"),
        own_terms=_layers,
        course="periods",
        needless_keys=("dtau", "order"),
    ),
}


def keys_of(model: str) -> tuple[str, ...]:
    return (*MODELS[model].couplings, *MODELS[model].other_keys)


def empty_model(keys: Keys) -> Model:
    """The sites and the lattice of a spec, without any term."""
    space, depth = MODELS[keys["model"]].space(keys), len(keys["circuit"])
    return Model(space, LATTICES[keys["lattice"]], circuit_depth=depth)


def build_model(keys: Keys) -> Model:
    """The model of a spec's keys."""
    named = MODELS[keys["model"]]
    terms = [term for key in named.couplings for term in terms_of(key, keys[key], keys)]
    model = empty_model(keys).with_terms([*terms, *named.own_terms(keys)])
    observed = (replace(model.term(term), name=name) for name, term in keys["observables"].items())
    return replace(model, observables=tuple(observed))


def terms_of(key: str, coupling: Coupling, keys: Keys) -> NamedTerms:
    """What a coupling of the spec's model multiplies. Any other `key` is a term itself."""
    named = MODELS[keys["model"]]
    for name, factor in {**FIELDS, **named.couplings}.get(key, {key: 1}).items():
        if named.in_units_of_spin and key in named.couplings:
            factor *= keys["spin"] ** (4 if name == "SS^2" else len(TermName.of(name).factors))
        yield name, coupling * factor
