"""The models that have a name, and their couplings. Each coupling is a spec key."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.geometry.lattice import LATTICES, SHELLS, Lattice
from ipepsrun._core.geometry.pattern import Pattern
from ipepsrun._core.geometry.tiling import smallest_cell
from ipepsrun._core.geometry.unit_cell import ONE_SITE, UnitCell
from ipepsrun._core.geometry.wave_vector import WaveVector
from ipepsrun._core.operators.couplings import Coupling, InLayer, value_at
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.product_state import NAMED_STATES, OPEN_START, Occupation
from ipepsrun._core.operators.spaces import Bosons, LocalSpace, Spin, TwoLevelAtom
from ipepsrun._core.operators.terms import TermName

Keys = Mapping[str, Any]
NamedTerms = Iterator[tuple[str, Coupling]]


class NamedCoupling(NamedTuple):
    default: float | None  # None: it must be given
    label: str  # in a figure


COUPLINGS = {
    "J": NamedCoupling(1.0, "$J$"),
    "J2": NamedCoupling(0.0, "$J_2$"),
    "J3": NamedCoupling(0.0, "$J_3$"),
    "J_xy": NamedCoupling(1.0, "$J_{xy}$"),
    "J_z": NamedCoupling(1.0, "$J_z$"),
    "K": NamedCoupling(0.0, "$K$"),
    "U": NamedCoupling(None, "$U$"),
    "mu": NamedCoupling(0.0, r"$\mu$"),
    "Omega": NamedCoupling(1.0, r"$\Omega$"),
    "detuning": NamedCoupling(0.0, r"detuning $\Delta$"),
    "V": NamedCoupling(None, "$V$"),
    "h_x": NamedCoupling(0.0, "$h_x$"),
    "h_y": NamedCoupling(0.0, "$h_y$"),
    "h_z": NamedCoupling(0.0, "$h_z$"),
    "h_stag": NamedCoupling(0.0, r"$h_\mathrm{stag}$"),
}
FIELDS: dict[str, dict[str, float]] = {
    "h_x": {"X": -1},
    "h_y": {"Y": -1},
    "h_z": {"Z": -1},
    "h_stag": {"Z@even": -1, "Z@odd": 1},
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


def _atom(keys: Keys) -> LocalSpace:
    return TwoLevelAtom(2, tuple(keys["operators"].items()))


def _on_shells(keys: tuple[str, ...], *terms: str, sign: float) -> dict[str, dict[str, float]]:
    """The same terms on the first, the second and the third neighbours, each under its key."""
    suffixes = (shell and f"@{shell}" for shell in SHELLS)
    return {key: {t + end: sign for t in terms} for key, end in zip(keys, suffixes, strict=True)}


def _in_units_of_spin(term: TermName, keys: Keys) -> float:
    """Its letters mean S^x, and not S^x/S."""
    return float(keys["spin"] ** (4 if term.factors == ("S", "S^2") else len(term.factors)))


def _van_der_waals(term: TermName, keys: Keys) -> float:
    """1/r⁶ between two atoms, for as many shells of neighbours as `range` counts."""
    if not term.on_pairs:
        return 1.0
    shell = SHELLS.index(term.suffix)
    return LATTICES[keys["lattice"]].radius(shell) ** -6 if shell < keys["range"] else 0.0


def _layers(keys: Keys) -> NamedTerms:
    for index, layer in enumerate(keys["circuit"].values()):
        for name, angle in layer.items():
            yield name, InLayer(angle, index, len(keys["circuit"]))


class NamedModel(NamedTuple):
    couplings: Mapping[str, Mapping[str, float]]  # the terms that each multiplies
    other_keys: tuple[str, ...] = ("spin",)
    scale: Callable[[TermName, Keys], float] = lambda term, keys: 1.0  # of each of those terms
    space: Callable[[Keys], LocalSpace] = _spin_or_levels
    own_terms: Callable[[Keys], NamedTerms] = lambda keys: iter(())
    initial: Any = "+x"  # where a quench starts, unless the spec says otherwise
    course: str | None = None  # how it gets to its end, if not as its kind of run does
    needless_keys: tuple[str, ...] = ()


_J = ("J", "J2", "J3")
MODELS = {
    "ising": NamedModel({**_on_shells(_J, "ZZ", sign=-1), **FIELDS}),
    "xxz": NamedModel(
        {"J_xy": {"XX": 1, "YY": 1}, "J_z": {"ZZ": 1}, **FIELDS}, scale=_in_units_of_spin
    ),
    "heisenberg": NamedModel(
        {**_on_shells(_J, "XX", "YY", "ZZ", sign=1), "K": {"SS^2": 1}, **FIELDS},
        scale=_in_units_of_spin,
    ),
    "bose_hubbard": NamedModel(
        {"J": {"CB": -1, "BC": -1}, "U": {"N^2": 0.5, "N": -0.5}, "mu": {"N": -1}},
        ("n_max",),
        space=_bosons,
        initial=Occupation(1),
    ),
    "rydberg": NamedModel(
        {
            "Omega": {"X": 0.5},
            "detuning": {"N": -1},
            "V": {"NN": 1, "NN@second": 1, "NN@third": 1},
        },
        ("range",),
        scale=_van_der_waals,
        space=_atom,
        initial="-z",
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


def space_of(keys: Keys) -> LocalSpace:
    return MODELS[keys["model"]].space(keys)


def lattice_of(keys: Keys) -> Lattice:
    return _with_pattern(keys["lattice"], keys["cell"])


def cell_of(keys: Keys) -> UnitCell:
    """The smallest cell of tensors that holds the terms, the noise and the start of a spec."""
    lattice, start = lattice_of(keys), keys["initial"]
    random = (term for key in keys["disorder"] for term in terms_of(key, 1.0, keys))
    places = {TermName.of(n).places(lattice) for n, c in (*_named_terms(keys), *random) if c}
    places |= {lattice.sites(name.partition("@")[2]) for name in keys["jumps"]}
    periods = period_of(start, lattice), wave.period if (wave := wave_of(keys)) else ONE_SITE
    return smallest_cell(lattice, frozenset(places), frozenset(periods))


def wave_of(keys: Keys) -> WaveVector | None:
    """That with which a spectrum kicks its state."""
    wave: WaveVector | None = keys.get("momentum")
    return wave.without_loops() if wave and not lattice_of(keys).has_loops else wave


def period_of(start: Any, lattice: Lattice) -> UnitCell:
    """Of a value of `initial`, of a stored start, or of a cell that stands in for one."""
    if isinstance(start, UnitCell):
        return start
    if start == OPEN_START:
        return ONE_SITE
    period: UnitCell = (NAMED_STATES[start] if isinstance(start, str) else start).period(lattice)
    return period


def empty_model(keys: Keys) -> Model:
    """The sites, the lattice and the cell of a spec, without any term."""
    return Model(
        space_of(keys), lattice_of(keys), cell_of(keys), circuit_depth=len(keys["circuit"])
    )


def build_model(keys: Keys) -> Model:
    """The model of a spec's keys."""
    model = empty_model(keys).with_terms(_named_terms(keys))
    observed = (replace(model.term(term), name=name) for name, term in keys["observables"].items())
    return replace(model, observables=tuple(observed))


def terms_of(key: str, coupling: Coupling, keys: Keys) -> NamedTerms:
    """What a coupling of the spec's model multiplies. Any other `key` is a term itself."""
    named = MODELS[keys["model"]]
    for name, factor in {**FIELDS, **named.couplings}.get(key, {key: 1}).items():
        scale = named.scale(TermName.of(name), keys) if key in named.couplings else 1.0
        yield name, coupling * (factor * scale)


def moment_of(keys: Keys) -> Tensor | None:
    """−∂H/∂h_z on one site, if the model has that field or can be given it as a term."""
    couplings, space = MODELS[keys["model"]].couplings, space_of(keys)
    if (couplings and "h_z" not in couplings) or not isinstance(space, Spin):
        return None
    ((name, coupling),) = terms_of("h_z", 1.0, keys)
    return -value_at(coupling, 0.0) * space.operator(name)


def _named_terms(keys: Keys) -> NamedTerms:
    named = MODELS[keys["model"]]
    for key in named.couplings:
        yield from terms_of(key, keys[key], keys)
    yield from named.own_terms(keys)


@lru_cache(maxsize=64)
def _with_pattern(lattice: str, pattern: Pattern | None) -> Lattice:
    return replace(LATTICES[lattice], given_pattern=pattern)
