"""The order of all rules that join several keys, and those of them that judge the numerics."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from ipepsrun._core.methods import METHODS
from ipepsrun._core.methods.ansatz import ANSATZES
from ipepsrun._core.operators.catalogue import space_of
from ipepsrun._core.operators.product_state import Amplitudes, ProductState
from ipepsrun._core.processes import Process
from ipepsrun._kinds import BETA, T_MIN
from ipepsrun._machine import machine_memory
from ipepsrun._spec.courses import course_of
from ipepsrun._spec.draft import Draft
from ipepsrun._spec.keys import KEYS, STEP_LENGTHS, head, is_coupling
from ipepsrun._spec.magnitudes import out_of_range
from ipepsrun._spec.model_rules import (
    check_chains,
    check_circuit,
    check_operators,
    check_process,
    check_random_fields,
    check_rates,
)
from ipepsrun._spec.observables import observed_term
from ipepsrun._spec.operator_rules import SITE_KEYS, why_not_observable
from ipepsrun._spec.place_rules import check_places
from ipepsrun._spec.resources import memory_shortage
from ipepsrun._spec.spec import Spec
from ipepsrun._spec.spectrum_rules import check_momenta, check_spectrum
from ipepsrun._spec.stages import Stages
from ipepsrun._spec.temperatures import ByTemperature, ends

Obstacle = Callable[[Process], str | None] | None

USE_THE_WHOLE_CELL = "Use checkerboard, which has one tensor for each site of the cell."
MAX_STEPS = 10_000_000
MAX_DISTANCES = 200  # HDF5 describes the columns of a table in at most 64 kB
MAX_OBSERVABLES = 50  # for the same reason

_SIZE_KEYS = (*SITE_KEYS, "D", "D_max", "chi", "chi_max", "global_chi", "method", "ansatz")


def check_rules(draft: Draft) -> None:
    """All that holds on any machine. Each rule reports its first bad point."""
    check_chains(draft)
    check_random_fields(draft)
    check_process(draft)
    _check_temperatures(draft)
    _check_step_count(draft)
    _check_magnitudes(draft)
    check_momenta(draft)
    check_places(draft)
    check_rates(draft)
    check_circuit(draft)
    check_operators(draft)
    check_spectrum(draft)
    _check_ansatz(draft)
    _check_method(draft)
    _check_largest_bond(draft)
    _check_goal(draft)
    _check_correlators(draft)
    _check_observables(draft)


def check_memory(draft: Draft) -> None:
    """With one set of couplings for each layout. Every point is checked again when it starts."""
    have = machine_memory()
    jumps = (key for key in draft.choices if head(key) == "jumps")
    for spec in draft.layouts(*_SIZE_KEYS, "momentum", *jumps, falling=True):
        if shortage := memory_shortage(spec, have):
            key, reason = shortage
            draft.faults.add(draft.choices[key or "D"].place, key, reason)
            return


def _check_temperatures(draft: Draft) -> None:
    given = (isinstance(moments, ByTemperature) for moments in draft.values("measure_at"))
    if draft.kind.axis is not BETA and any(given):
        cause = f"T is the temperature of a thermal run, and this is a {draft.kind.name} run"
        draft.refuse("measure_at", f"{cause}. Give times as a plain list, as in [0.5, 1].")


def _check_step_count(draft: Draft) -> None:
    """Of the steps that the spec sets. A run that chooses its own may aim at any end."""
    axis = draft.kind.axis
    end = max(ends({draft.end_key: draft.values(draft.end_key)}, axis), default=0)
    if axis.cap:
        if end > MAX_STEPS:
            draft.refuse(axis.end_key, f"{end:g} exceeds the limit of 10 million. Lower it.")
        return
    step_key = axis.step_key if axis.step_key in draft.choices else "dtau"
    for given in draft.values(step_key):
        is_open = "dtau" in course_of(draft.kind).open_keys or not any(draft.values("D"))
        if given is None and is_open:
            continue
        stages = Stages.of(given or KEYS["dtau"].default)
        stages *= axis.per_dtau if step_key == "dtau" or given is None else 1
        if given is None or draft.choices[step_key].is_default:
            if "D" in draft.refused:
                return
            step, remedy = f"the default {stages.value[0]:g}", f"Give a larger {axis.step_key}"
        else:
            step, remedy = f"{min(stages.value):.3g}", f"Raise {step_key}"
        if (steps := stages.steps_to(end)) > MAX_STEPS + 1e-6:
            count = f"{steps:.3g}" if steps < 1e15 else "far too many"
            goal, way = (
                (f"β = {end:g}", "raise") if draft.end_key == T_MIN else (f"{end:g}", "lower")
            )
            draft.refuse(
                draft.end_key,
                f"reaching {goal} takes {count} steps of {step}, and the limit is "
                f"10 million. {remedy}, or {way} {draft.end_key}.",
            )
            return


def _check_magnitudes(draft: Draft) -> None:
    values = {k: c.values for k, c in draft.choices.items() if head(k) not in draft.refused}
    if draft.end_key in draft.refused:  # a step that is too short is to blame there
        values = {key: each for key, each in values.items() if key not in STEP_LENGTHS}
    axis = draft.kind.axis
    if T_MIN in values:
        axis = replace(axis, end_key=f"1/{T_MIN}")
        values[axis.end_key] = tuple(ends(values, axis))
    for key, reason in out_of_range(values, axis):
        draft.refuse(key, reason)


def _check_ansatz(draft: Draft) -> None:
    depends_on_order = "ansatz" in course_of(draft.kind).open_keys
    for name in filter(None, draft.values("ansatz")):
        if reason := _first_obstacle(draft, ANSATZES[name].obstacle, depends_on_order):
            cause = f"{name} cannot represent this run, because {reason}"
            draft.refuse("ansatz", f"{cause}. {USE_THE_WHOLE_CELL}")


def _check_method(draft: Draft) -> None:
    for name in filter(None, draft.values("method")):
        method = METHODS[name]
        # A method asks what the tensors stand for, which no coupling changes.
        specs = draft.specs(*(key for key in draft.physics if head(key) == "jumps"))
        if reason := _obstacle_among(specs, method.obstacle):
            cause = f"{name} cannot be used for this run, because {reason}"
            draft.refuse("method", f"{cause}. Use ntu.")
        elif not method.ansatz:
            continue
        elif reason := _first_obstacle(draft, ANSATZES[method.ansatz].obstacle):
            cause = f"{name} has one tensor, which cannot represent this run, because {reason}"
            draft.refuse("method", f"{cause}. Use ntu, which has one for each site of the cell.")
        elif set(draft.values("ansatz")) - {None, method.ansatz}:
            cause = f"method {name} works only with {method.ansatz}"
            draft.refuse("ansatz", f"{cause}. Use that ansatz.")


def _check_largest_bond(draft: Draft) -> None:
    bonds, limits = (list(filter(None, draft.values(key))) for key in ("D", "D_max"))
    if bonds and limits and max(bonds) > min(limits):
        message = f"{min(limits)} is less than D = {max(bonds)}. Raise D_max, or set it to auto."
        draft.refuse("D_max", message)


def _check_goal(draft: Draft) -> None:
    rates = (draft.values(key) for key in draft.choices if key.startswith("jumps."))
    if any(draft.values("until")) and "jumps" not in draft.refused and not any(map(any, rates)):
        draft.refuse(
            "until", "only a run with jumps has a steady state. Add jumps, or remove until."
        )


def _check_correlators(draft: Draft) -> None:
    keys = [key for key in draft.choices if key.startswith("correlators.")]
    if (total := sum(max(draft.values(key), default=0) for key in keys)) > MAX_DISTANCES:
        message = f"the distances add up to {total}, and a row holds at most {MAX_DISTANCES}."
        draft.refuse(keys[-1], f"{message} For more, use `ipepsrun measure --correlator`.")


def _check_observables(draft: Draft) -> None:
    if (count := max(map(len, draft.values("observables")), default=0)) > MAX_OBSERVABLES:
        message = f"there are {count} of them, and the limit is {MAX_OBSERVABLES}. List fewer."
        draft.refuse("observables", message)
    elif not all(observed_term(typed) for each in draft.values("observables") for typed in each):
        noise = (key for key in draft.physics if head(key) in ("jumps", "disorder"))
        for spec in draft.specs(*SITE_KEYS, "observables", *noise):
            plain = spec.with_keys(initial=_uniform_start(spec)) if spec.origin else spec
            if reason := why_not_observable(spec, plain.process()):
                draft.refuse("observables", reason)
                return


def _first_obstacle(draft: Draft, obstacle: Obstacle, at_each_field: bool = False) -> str | None:
    # A field that acts on all sites alike changes no symmetry of the lattice, only its order.
    keys = (key for key in draft.physics if at_each_field or not _is_uniform_field(draft, key))
    return _obstacle_among(draft.specs(*keys), obstacle)


def _obstacle_among(specs: Iterable[Spec], obstacle: Obstacle) -> str | None:
    # A stored start is judged when it is read.
    plain = (
        spec.with_keys(initial=_uniform_start(spec)) if spec.origin else spec for spec in specs
    )
    reasons = (obstacle(spec.process()) for spec in plain) if obstacle else ()
    return next(filter(None, reasons), None)


def _uniform_start(spec: Spec) -> ProductState:
    """The same on all sites, and valid for spins, bosons and levels alike."""
    return Amplitudes((1.0,) * space_of(spec.for_the_core).dim)


def _is_uniform_field(draft: Draft, key: str) -> bool:
    is_a_term = is_coupling(key) and head(key) != "jumps"
    return is_a_term and not any(term.on_pairs or term.suffix for term in draft.terms(key))
