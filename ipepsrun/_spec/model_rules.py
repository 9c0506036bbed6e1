"""The rules on what a spec simulates: its terms, rates, random fields and circuit."""

from itertools import product
from typing import Any

from ipepsrun._core.operators.catalogue import COUPLINGS, FIELDS, MODELS
from ipepsrun._core.operators.couplings import Drive, Ramp
from ipepsrun._core.operators.product_state import OPEN_START
from ipepsrun._core.processes import process_of
from ipepsrun._spec.chains import first_chain
from ipepsrun._spec.courses import course_of
from ipepsrun._spec.draft import Draft
from ipepsrun._spec.keys import KEYS, head
from ipepsrun._spec.operator_names import RANDOM_FIELDS
from ipepsrun._spec.operator_rules import (
    SITE_KEYS,
    layers_that_do_not_commute,
    misfits,
    non_hermitian_terms,
)

MAX_LEVELS = 64


def check_random_fields(draft: Draft) -> None:
    levels = 1
    for key in (key for key in draft.choices if key.startswith("disorder.")):
        field = key.partition(".")[2]
        for model in draft.values("model"):
            if reason := _why_not_random(field, model, any(draft.values("levels"))):
                draft.refuse(key, reason)
        levels *= max((len(given.value) for given in draft.values(key)), default=1)
        if levels > MAX_LEVELS:
            message = (
                f"the fields have {levels} combinations of values, and the limit is {MAX_LEVELS}."
            )
            draft.refuse(key, f"{message} List fewer values.")
            return


def check_process(draft: Draft) -> None:
    refusal = process_of(draft.kind).refusal
    for key, choices in draft.choices.items():
        parts = [part for value in choices.values for part in _flat(value)]
        if key.endswith(".period"):  # a drive that is swept comes in parts
            parts = [Drive(0.0, 1.0, period, 0.0) for period in choices.values]
        if reason := next(filter(None, (refusal(key, part) for part in parts)), None):
            draft.refuse(key, reason)


def check_rates(draft: Draft) -> None:
    for key in (key for key in draft.choices if head(key) == "jumps"):
        rates = [rate for value in draft.values(key) for rate in _flat(value)]
        if key.endswith(".amplitude"):  # a drive that is swept comes in parts
            means = draft.values(key.removesuffix("amplitude") + "mean")
            rates = [mean - abs(amplitude) for mean, amplitude in product(means, rates)]
        elif key.count(".") > 1:
            continue
        if (least := min(map(_least, rates), default=0)) < 0:
            draft.refuse(
                key, f"the rate reaches {least:g}. Give one that is at least 0 at all times."
            )


def check_circuit(draft: Draft) -> None:
    if "circuit" not in draft.values("model"):
        return
    if "circuit" not in draft.kind.keys:
        if not draft.faults.concern("circuit"):
            draft.refuse("model", "a circuit evolves in real time. Run `ipepsrun quench`.")
        draft.refused.add("model")
    for key in "t_max", "measure_at":
        times = (t for v in draft.values(key) for t in (v if isinstance(v, tuple) else (v,)))
        if odd := next((time for time in times if time % 1), None):
            cause = f"{odd:g} is not a whole number, and t counts periods of the circuit"
            draft.refuse(key, f"{cause}. Write {int(odd)} or {int(odd) + 1}.")


def check_chains(draft: Draft) -> None:
    if (chain := first_chain(draft.values("initial"))) and not draft.kind.axis.cap:
        draft.refuse(
            "initial",
            f"{chain.name} starts each point of a ground sweep from its neighbour, and this is a "
            f"{draft.kind.name} run. Give a state, such as +z, or {{from: PATH}}.",
        )


def check_operators(draft: Draft) -> None:
    if any(draft.values("levels")) and set(draft.values("spin")) - {KEYS["spin"].default}:
        draft.refuse("levels", "a site has either levels or a spin. Remove one of the two keys.")
    start, is_open = draft.choices.get("initial"), OPEN_START in draft.values("initial")
    if is_open and not course_of(draft.kind).initial:
        cause = f"only a ground run can choose its start, and this is a {draft.kind.name} run"
        draft.refuse("initial", f"{cause}. Give a state, such as +z.")
    if any(draft.values("levels")) and start and start.is_default and not is_open:
        forms = "`initial: {n: 0}` or `initial: {amplitudes: [1, 1, 0]}`"
        draft.refuse("initial", f"is missing. Give the state of a site with levels, as in {forms}.")
    starts = (key for key in draft.choices if head(key) == "initial")
    listed = [key for key in draft.choices if head(key) in ("correlators", "observables")]
    whole = (key for key in draft.choices if key in ("terms", "circuit", "jumps", "disorder"))
    own = [key for key in draft.physics if _has_own_operators(draft, key)]
    for rule, keys in (
        (misfits, [*SITE_KEYS, *starts, *whole, "operator"]),
        (non_hermitian_terms, own and [*own, "lattice", "cell"]),
        (layers_that_do_not_commute, [*SITE_KEYS, "lattice", "cell", "circuit"]),
    ):
        for spec in draft.specs(*keys, first=listed):
            if refusals := dict(rule(spec)):
                for key, message in refusals.items():
                    draft.refuse(key, message)
                return


def _why_not_random(field: str, model: str, has_levels: bool) -> str | None:
    """A named model has random couplings on its sites, and any other has random terms."""
    if couplings := MODELS[model].couplings:
        fields = [key for key in couplings if key in RANDOM_FIELDS.names]
        cause = f"model {model} has no field {field} on its sites"
        return None if field in fields else f"{cause}. Name one of {', '.join(fields)}."
    if field[0].isupper() or (model == "circuit" and field in FIELDS and not has_levels):
        return None
    return f"model {model} has no {field}. Name a term, such as Z."


def _has_own_operators(draft: Draft, key: str) -> bool:
    return head(key) not in COUPLINGS and any(set(t.letters) - set("XYZ") for t in draft.terms(key))


def _flat(value: object) -> list[Any]:
    if not isinstance(value, dict):
        return [value]
    return [part for inner in value.values() for part in _flat(inner)]


def _least(rate: float | Ramp | Drive) -> float:
    if isinstance(rate, Drive):
        return rate.mean - abs(rate.amplitude)
    return min(rate.values) if isinstance(rate, Ramp) else rate
