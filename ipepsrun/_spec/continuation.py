"""What may change when a run or a sweep is continued."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ipepsrun._core.operators.couplings import Ramp
from ipepsrun._kinds import KINDS
from ipepsrun._spec.entries import OVERRIDE
from ipepsrun._spec.errors import Fault, Place, SpecError, excerpt
from ipepsrun._spec.keys import Role, head, is_coupling, keys_with, nest
from ipepsrun._spec.layout import change_of_layout
from ipepsrun._spec.loading import continued, continued_plan, single_run
from ipepsrun._spec.plan import Plan
from ipepsrun._spec.spec import Spec
from ipepsrun._spec.temperatures import ends
from ipepsrun._spec.writing import inline

_FIXED_KEYS = keys_with(Role.PHYSICS, Role.ANSATZ)
_ROUNDING = 1e-12  # relative; a new knot on an old slope is not there to the last bit


def amend(spec: Spec, overrides: Sequence[str], reached: float | None = None) -> Spec:
    """`spec` with the changes of `resume --set`, for a run that has `reached` a time or its end."""
    amended = single_run(continued(spec.to_yaml(), overrides)[0])
    faults = _forbidden_changes(spec, amended, OVERRIDE, reached)
    if amended.output != spec.output:
        faults.append(Fault(OVERRIDE, "output", "cannot be set here. Branch the run with -o."))
    if faults:
        raise SpecError(*faults)
    return amended


def check_continuation(
    old: Spec, new: Spec, source: str = "the spec", reached: float | None = None
) -> None:
    """Refuse to go on from a run of `old` with `new`, if their physics so far or ansatz differ.

    Unless it is known which time the run has `reached`, it may be as far as its end.
    """
    if faults := _forbidden_changes(old, new, Place(source), reached):
        raise SpecError(*faults)


def amend_sweep(plan: Plan, overrides: Sequence[str], *, runs_here: bool = True) -> Plan:
    """`plan` with the changes of `resume --set`, which may give a swept key other values."""
    stored = plan.with_output(Path("sweep"))  # not every name of a folder reads back from YAML
    amended = continued_plan(stored.to_yaml(), overrides, runs_here=runs_here)
    check_sweep_continuation(stored, amended, OVERRIDE.source)
    if amended.output != stored.output:
        raise SpecError(Fault(OVERRIDE, "output", "cannot be set here. Branch the sweep with -o."))
    return amended.with_output(plan.output)


def check_sweep_continuation(old: Plan, new: Plan, source: str) -> None:
    """Refuse `new` in the folder of `old`, unless a file's name means the same physics in both."""
    if old.kind != new.kind:
        raise SpecError(Fault(Place(source), "kind", _refusal("kind", old.kind, new.kind)))
    problems = {}
    reached = max(ends(old.choices, KINDS[old.kind].axis))  # as far as any point can be
    for key in {**old.choices, **new.choices}:
        before, after = old.choices.get(key, (None,)), new.choices.get(key, (None,))
        if key in old.swept_keys and key not in new.swept_keys:
            listed = excerpt(inline(before))
            problems[key] = f"is swept, and so it names the files. Keep it a list, as in {listed}."
        elif key in new.swept_keys and key not in old.swept_keys:
            problems[key] = (
                f"cannot be swept from now on: the files are named by {', '.join(old.swept_keys)} "
                "alone. Give one value, or start a new sweep."
            )
        elif key not in old.swept_keys and (change := _change(key, before[0], after[0], reached)):
            problems[key] = change
    if "circuit" not in old.swept_keys + new.swept_keys and _layers(old) != _layers(new):
        problems["circuit"] = _refusal("circuit", _layers(old), _layers(new))
    if (change := _change_of_state(_has_jumps(old), _has_jumps(new))) and not problems:
        problems["jumps"] = change
    if problems:
        raise SpecError(*(Fault(Place(source), key, text) for key, text in problems.items()))
    if point := _first_shared_point(old, new):
        specs = old.point(point).spec, new.point(point).spec
        if faults := _faults_of_layout(*specs, Place(source)):
            raise SpecError(*faults)


def _forbidden_changes(old: Spec, new: Spec, place: Place, reached: float | None) -> list[Fault]:
    shared = [key for key in _FIXED_KEYS if key in old.to_dict() and key in new.to_dict()]
    before, after = (dict(_flat({key: getattr(s, key) for key in shared})) for s in (old, new))
    until = old.end if reached is None else reached
    faults = [
        Fault(place, key, change)
        for key in before | after
        if (change := _change(key, before.get(key), after.get(key), until))
    ]
    if not faults and (change := _change_of_state(*(any(s.jumps.values()) for s in (old, new)))):
        return [Fault(place, "jumps", change)]
    if not faults and _companions(new) > _companions(old) and until:
        cause = (
            "susceptibility cannot be added to this run. Its field does not commute with H, so "
            "states in two other fields must be cooled from β = 0 on. Start a new run with it."
        )
        return [Fault(place, "observables", cause)]
    return faults or _faults_of_layout(old, new, place)


def _companions(spec: Spec) -> int:
    if spec.with_only_terms_observed() == spec:
        return 0
    process = spec.process()
    return sum(len(each.companions(process)) for each in spec.listed_observables)


def _faults_of_layout(old: Spec, new: Spec, place: Place) -> list[Fault]:
    """A coupling that has been zero so far still decides which tensors and pairs are stored."""
    before, after = (
        {key for key, value in _flat(dict(spec)) if is_coupling(key) and value}
        for spec in (old, new)
    )
    if before == after or not (change := change_of_layout(old, new)):
        return []
    switched = sorted(before ^ after)
    alone = (key for key in switched if change_of_layout(old, _with_value_of(new, key, old)))
    return [Fault(place, next(alone, switched[0]), change)]


def _with_value_of(source: Spec, key: str, spec: Spec) -> Spec:
    """`spec`, with the value that one of its couplings has in `source`."""
    value = dict(_flat(dict(source))).get(key, 0.0)
    parts = dict(_flat({head(key): getattr(spec, head(key))}))
    parts.pop("circuit", None)
    return spec.with_keys(**nest(parts | {key: value}))


def _first_shared_point(old: Plan, new: Plan) -> dict[str, Any] | None:
    """The swept values of a point that both plans have."""
    point = {}
    for key in old.swept_keys:
        kept = set(map(repr, new.choices[key]))
        if not (shared := [value for value in old.choices[key] if repr(value) in kept]):
            return None
        point[key] = shared[0]
    return point


def _layers(plan: Plan) -> list[str]:
    return list(plan.points[0].spec.circuit)


def _has_jumps(plan: Plan) -> bool:
    """Swept rates are left out, as their points are judged one by one."""
    rates = (key for key in plan.choices if key.startswith("jumps."))
    is_swept = any(head(key) == "jumps" for key in plan.swept_keys)
    return is_swept or any(plan.choices[key][0] for key in rates)


def _change_of_state(had_jumps: bool, has_jumps: bool) -> str | None:
    """A rate that has been zero so far still decides what the stored tensors stand for."""
    if had_jumps == has_jumps:
        return None
    before, after = ("with", "without") if had_jumps else ("without", "with")
    return (
        f"the run was started {before} jumps, and cannot go on {after} them, as only a run with "
        "jumps stores a density matrix. Start a new quench from it, with `initial: {from: PATH}`."
    )


def _flat(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
    if "circuit" in values and not prefix:
        yield "circuit", list(values["circuit"])  # the order of its layers


def _change(key: str, before: Any, after: Any, reached: float) -> str | None:
    """Why a key cannot go from `before` to `after` in a run that has `reached` a time."""
    if head(key) == "operators" and before is None:  # a new one, as for another observable
        return None
    if is_coupling(key):  # a term that is not listed is zero
        before, after = before or 0.0, after or 0.0
    if head(key) not in _FIXED_KEYS or (before or None) == (after or None) or before == after:
        return None
    kinds = {type(before), type(after)}
    if Ramp in kinds and kinds <= {Ramp, float}:
        return _change_of_past(_as_ramp(before), _as_ramp(after), reached)
    return _refusal(key, before, after)


def _change_of_past(before: Ramp, after: Ramp, reached: float) -> str | None:
    """Two ramps agree up to a time if they do at all their knots until then, and at both ends."""
    times = sorted({0.0, reached, *(t for t in before.times + after.times if 0 < t < reached)})
    old, new = (np.interp(times, ramp.times, ramp.values) for ramp in (before, after))
    differing = np.flatnonzero(abs(new - old) > _ROUNDING * abs(old).max())
    if not differing.size:
        return None
    at = differing[0]
    return (
        f"at t = {times[at]:.15g} the run has {old[at]:.15g}, not {new[at]:.15g}, and its physics "
        f"cannot change up to t = {reached:.15g}. Keep the old values up to that time, so that the "
        f"ramp goes on from {old[-1]:.15g}, or start a new run."
    )


def _as_ramp(coupling: float | Ramp) -> Ramp:
    return coupling if isinstance(coupling, Ramp) else Ramp((0.0,), (coupling,))


def _refusal(key: str, before: Any, after: Any) -> str:
    what = "ansatz" if key == "ansatz" else "physics"
    return (
        f"the run was started with {excerpt(inline(before))}, not {excerpt(inline(after))}, and "
        f"its {what} cannot change once it has begun. Keep the old value, or start a new run."
    )
