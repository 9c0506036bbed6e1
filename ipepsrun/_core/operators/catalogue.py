"""The models that have a name, and their couplings. Each coupling is a spec key."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ipepsrun._core.geometry.lattice import LATTICES
from ipepsrun._core.operators.model import Model, Term
from ipepsrun._core.operators.spaces import Spin


class NamedCoupling(NamedTuple):
    default: float
    label: str  # in a figure
    terms: Mapping[str, float]  # what it multiplies
    models: tuple[str, ...]


class NamedModel(NamedTuple):
    in_units_of_spin: bool = False  # its letters mean S^x, and not S^x/S
    other_keys: tuple[str, ...] = ()


MODELS = {
    "ising": NamedModel(),
    "xxz": NamedModel(in_units_of_spin=True),
    "custom": NamedModel(other_keys=("terms",)),
}
COUPLINGS = {
    "J": NamedCoupling(1.0, "$J$", {"ZZ": -1}, ("ising",)),
    "J_xy": NamedCoupling(1.0, "$J_{xy}$", {"XX": 1, "YY": 1}, ("xxz",)),
    "J_z": NamedCoupling(1.0, "$J_z$", {"ZZ": 1}, ("xxz",)),
    "h_x": NamedCoupling(0.0, "$h_x$", {"X": -1}, ("ising", "xxz")),
    "h_y": NamedCoupling(0.0, "$h_y$", {"Y": -1}, ("ising", "xxz")),
    "h_z": NamedCoupling(0.0, "$h_z$", {"Z": -1}, ("ising", "xxz")),
    "h_stag": NamedCoupling(0.0, r"$h_\mathrm{stag}$", {"Z@A": -1, "Z@B": 1}, ("ising", "xxz")),
}


def keys_of(model: str) -> tuple[str, ...]:
    named = (key for key, coupling in COUPLINGS.items() if model in coupling.models)
    return (*named, *MODELS[model].other_keys)


def build_model(keys: Mapping[str, Any]) -> Model:
    """The model of a spec's keys."""
    name, spin = keys["model"], Spin(keys["spin"])
    unit = spin.size if MODELS[name].in_units_of_spin else 1.0
    terms = [
        Term(term, keys[key] * (factor * unit ** len(Term(term, 0.0).operators)))
        for key, coupling in COUPLINGS.items()
        if name in coupling.models
        for term, factor in coupling.terms.items()
    ]
    terms += [Term(*item) for key in MODELS[name].other_keys for item in keys[key].items()]
    return Model(tuple(term for term in terms if term.coupling), spin, LATTICES[keys["lattice"]])
