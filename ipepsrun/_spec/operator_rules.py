"""The rules on a spec's operators: that they exist, fit the site, and make a sound model."""

from collections.abc import Iterator

from ipepsrun._core.base.tensors import adjoint, is_close
from ipepsrun._core.dynamics.circuit import terms_that_do_not_commute
from ipepsrun._core.geometry.unit_cell import Pair
from ipepsrun._core.operators.catalogue import FIELDS, MODELS, build_model, space_of
from ipepsrun._core.operators.jumps import JUMP_NAMES, has_named_jumps
from ipepsrun._core.operators.product_state import OPEN_START, product_state_of
from ipepsrun._core.operators.spaces import LocalSpace
from ipepsrun._core.operators.terms import Term, TermName
from ipepsrun._core.processes import Process
from ipepsrun._kinds import KINDS
from ipepsrun._spec.observables import observed_operators
from ipepsrun._spec.spec import Spec

Refusal = tuple[str, str]  # the key, and what is wrong with it

SITE_KEYS = ("model", "spin", "levels", "n_max")


def misfits(spec: Spec) -> Iterator[Refusal]:
    """All that does not fit the states of a site. No model can be built until there is none."""
    space = space_of(spec.for_the_core)
    built_in = type(space)(space.dim).operators
    for letter, matrix in spec.operators.items():
        if letter in built_in:
            cause = f"model {spec.model} defines {letter} itself"
            yield f"operators.{letter}", f"{cause}. Take another letter."
        elif len(matrix) != space.dim:
            sizes = f"is a {len(matrix)} × {len(matrix)} matrix, and a site has {space.dim} states"
            yield f"operators.{letter}", f"{sizes}. Give a {space.dim} × {space.dim} matrix."
    if not space.components and not any(len(m) != space.dim for m in spec.operators.values()):
        yield "levels", "such a site has no built-in operators. Define yours under `operators`."
        return
    for key, name in _named_operators(spec):
        if reason := unknown_operator(name, space):
            yield key, reason
    for name in spec.jumps:
        if name.partition("@")[0] in JUMP_NAMES and not has_named_jumps(space):
            yield f"jumps.{name}", "exists only for spins and bosons. Name one of your `operators`."
    is_a_product = (
        "initial" in KINDS[spec.kind].keys and not spec.origin and spec.own_start != OPEN_START
    )
    if is_a_product and (reason := product_state_of(spec.own_start).misfit(space)):
        yield "initial", reason


def unknown_operator(name: str, space: LocalSpace) -> str | None:
    """Why a term or a correlator cannot be formed on such a site, if it cannot."""
    if not (missing := [each for each in TermName.of(name).letters if each not in space.operators]):
        return None
    letter, remedy = missing[0], f"Use {', '.join(sorted(space.operators))}"
    if letter not in "XYZ":
        remedy += f", or define {letter} under `operators`"
    needed = "" if name == letter else f", which {name} needs"
    return f"a site has no operator {letter}{needed}. {remedy}."


def non_hermitian_terms(spec: Spec) -> Iterator[Refusal]:
    model = build_model(spec.for_the_core)
    for name in _random_terms(spec):
        if not model.term(name).is_hermitian:
            yield f"disorder.{name}", "is not Hermitian. Name a Hermitian operator as the field."
    for term in (term for term in model.terms if not term.is_hermitian):
        totals = (
            model.pair_term(place, time)
            if place != Pair(place.site)
            else model.site_term(place.site, time)
            for place in term.places
            for time in model.timing.sample_times
        )
        if not all(is_close(total, adjoint(total), 1e-10) for total in totals):
            message = (
                f"the term {term.name} is not Hermitian, and its conjugate is missing or has "
                "another coupling. Give both the same one, as in {PM: 1, MP: 1} for M = P†."
            )
            yield _key_of(term, spec), message
            return


def layers_that_do_not_commute(spec: Spec) -> Iterator[Refusal]:
    """Whatever their angles are, so that this holds for every point of a sweep."""
    ones = {name: dict.fromkeys(layer, 1.0) for name, layer in spec.circuit.items()}
    model = build_model(spec.for_the_core | {"circuit": ones})
    if found := terms_that_do_not_commute(model):
        index, one, other = found
        which = f"{one.name} does not commute with " + (
            "itself on neighbouring bonds" if one is other else other.name
        )
        remedy = "Put them into separate layers"
        if one is other:
            suffixes = "the suffixes @1, @2 and so on"
            if not model.lattice.is_bipartite or model.further_pairs:
                suffixes = "a cell and suffixes such as @A(1,0)"
            remedy = f"Give each direction of the bonds its own layer, with {suffixes}"
        key = f"circuit.{list(spec.circuit)[index]}"
        yield key, f"the terms of a layer must commute, and {which}. {remedy}."


def _named_operators(spec: Spec) -> Iterator[tuple[str, str]]:
    """Each key that names operators, with that name."""
    for key in "terms", "jumps", "disorder", "correlators":
        names = _random_terms(spec) if key == "disorder" else getattr(spec, key)
        names = (name for name in names if name[0].isupper())
        yield from ((f"{key}.{name}", name) for name in names)
    if "operator" in KINDS[spec.kind].keys:
        yield "operator", spec.operator
    for layer, terms in spec.circuit.items():
        yield from ((f"circuit.{layer}.{name}", name) for name in terms)
    yield from (("observables", name) for name in map(observed_operators, spec.observables) if name)


def _random_terms(spec: Spec) -> list[str]:
    """The random fields that are terms. One's own operator may share its letter with a coupling."""
    couplings = MODELS[spec.model].couplings or FIELDS
    return [name for name in spec.disorder if name not in couplings]


def _key_of(term: Term, spec: Spec) -> str:
    name, index = term.name.partition(" ")[0], getattr(term.coupling, "index", None)
    return f"terms.{name}" if index is None else f"circuit.{list(spec.circuit)[index]}.{name}"


def why_not_observable(spec: Spec, process: Process) -> str | None:
    """Of the first of its `observables` that such a run cannot give."""
    for observable in spec.listed_observables:
        if reason := observable.obstacle(process):
            return f"this run cannot give {observable.name}, because {reason}. Remove it."
    return None
