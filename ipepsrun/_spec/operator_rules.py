"""The rules on a spec's operators: that they exist, fit the site, and make a sound model."""

from collections.abc import Iterator

from ipepsrun._core.base.tensors import adjoint, is_close
from ipepsrun._core.dynamics.circuit import terms_that_do_not_commute
from ipepsrun._core.geometry.unit_cell import Pair
from ipepsrun._core.operators.catalogue import COUPLINGS, build_model, empty_model
from ipepsrun._core.operators.jumps import JUMP_NAMES, has_named_jumps
from ipepsrun._core.operators.product_state import product_state_of
from ipepsrun._core.operators.spaces import LocalSpace
from ipepsrun._core.operators.terms import Term, TermName
from ipepsrun._spec.spec import Spec

Refusal = tuple[str, str]  # the key, and what is wrong with it

SITE_KEYS = ("model", "spin", "levels", "n_max")


def misfits(spec: Spec) -> Iterator[Refusal]:
    """All that does not fit the states of a site. No model can be built until there is none."""
    space = empty_model(spec.for_the_core).space
    built_in = type(space)(space.dim).operators
    for letter, matrix in spec.operators.items():
        if letter in built_in:
            yield f"operators.{letter}", f"model {spec.model} has it already. Take another letter."
        elif len(matrix) != space.dim:
            sizes = f"is a {len(matrix)} × {len(matrix)} matrix, and a site has {space.dim} states"
            yield f"operators.{letter}", f"{sizes}. Give a {space.dim} × {space.dim} matrix."
    if not space.components and not any(len(m) != space.dim for m in spec.operators.values()):
        yield "levels", "such a site has no operators but your own. Give some under `operators`."
        return
    for key, name in _named_operators(spec):
        if reason := unknown_operator(name, space):
            yield key, reason
    for name in spec.jumps:
        if name.partition("@")[0] in JUMP_NAMES and not has_named_jumps(space):
            yield f"jumps.{name}", "is a jump of spins or bosons. Name one of your `operators`."
    is_a_product = spec.kind == "quench" and not spec.origin
    if is_a_product and (reason := product_state_of(spec.initial).misfit(space)):
        yield "initial", reason


def unknown_operator(name: str, space: LocalSpace) -> str | None:
    """Why a term or a correlator cannot be formed on such a site, if it cannot."""
    if not (missing := [each for each in TermName.of(name).letters if each not in space.operators]):
        return None
    known = f"Its operators are {', '.join(sorted(space.operators))}"
    return f"a site has no operator {missing[0]}. {known}; define others under `operators`."


def non_hermitian_terms(spec: Spec) -> Iterator[Refusal]:
    model = build_model(spec.for_the_core)
    for name in (name for name in spec.disorder if name not in COUPLINGS):
        if not model.term(name).is_hermitian:
            yield f"disorder.{name}", "is not Hermitian, so it cannot be a field. Take one that is."
    for term in (term for term in model.terms if not term.is_hermitian):
        totals = (
            model.pair_term(place, time)
            if place != Pair(place.site)
            else model.site_term(place.site, time)
            for place in term.places
            for time in model.timing.sample_times
        )
        if not all(is_close(total, adjoint(total), 1e-10) for total in totals):
            cause = f"the term {term.name} is not Hermitian, and no other term makes up for it"
            remedy = "Add its conjugate with the same coupling, as in {PM: 1, MP: 1} for M = P†."
            yield _key_of(term, spec), f"{cause}. {remedy}"
            return


def layers_that_do_not_commute(spec: Spec) -> Iterator[Refusal]:
    """Whatever their angles are, so that this holds for every point of a sweep."""
    ones = {name: dict.fromkeys(layer, 1.0) for name, layer in spec.circuit.items()}
    if found := terms_that_do_not_commute(build_model(spec.for_the_core | {"circuit": ones})):
        index, one, other = found
        which = f"{one.name} does not commute with " + (
            "itself on neighbouring bonds" if one is other else other.name
        )
        remedy = "Give its bonds @1 to @4" if one is other else "Give each of them"
        yield (
            f"circuit.{list(spec.circuit)[index]}",
            (f"the terms of a layer must commute, and {which}. {remedy} a layer of their own."),
        )


def _named_operators(spec: Spec) -> Iterator[tuple[str, str]]:
    """Each key that names operators, with that name."""
    for key in "terms", "jumps", "disorder", "correlators":
        names = (n for n in getattr(spec, key) if n[0].isupper() and (n, key) != ("U", "disorder"))
        yield from ((f"{key}.{name}", name) for name in names)
    for layer, terms in spec.circuit.items():
        yield from ((f"circuit.{layer}.{name}", name) for name in terms)
    yield from (("observables", name) for name in spec.for_the_core["observables"].values())


def _key_of(term: Term, spec: Spec) -> str:
    name, index = term.name.partition(" ")[0], getattr(term.coupling, "index", None)
    return f"terms.{name}" if index is None else f"circuit.{list(spec.circuit)[index]}.{name}"
