"""What may change when a run or a sweep is continued."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ipepsrun._spec.entries import OVERRIDE
from ipepsrun._spec.errors import Fault, Place, SpecError, excerpt
from ipepsrun._spec.loading import STORED, plan_from_yaml, read_stored, single_run
from ipepsrun._spec.plan import Plan
from ipepsrun._spec.spec import COUPLING_KEYS, Spec, head
from ipepsrun._spec.writing import inline

_FIXED_KEYS = ("kind", "model", *COUPLING_KEYS, "initial", "ansatz")


def amend(spec: Spec, overrides: Sequence[str], origin_time: float = 0.0) -> Spec:
    """`spec` with the changes of `resume --set`, for a run that has reached `origin_time`."""
    amended = single_run(read_stored(spec.to_yaml(), overrides, STORED, origin_time)[0])
    faults = _forbidden_changes(spec, amended, OVERRIDE)
    if amended.output != spec.output:
        faults.append(Fault(OVERRIDE, "output", "cannot be set here. Branch the run with -o."))
    if faults:
        raise SpecError(*faults)
    return amended


def check_continuation(old: Spec, new: Spec, source: str = "the spec") -> None:
    """Refuse to go on from a run of `old` with `new`, if their physics or ansatz differ."""
    if faults := _forbidden_changes(old, new, Place(source)):
        raise SpecError(*faults)


def amend_sweep(plan: Plan, overrides: Sequence[str], *, runs_here: bool = True) -> Plan:
    """`plan` with the changes of `resume --set`, which may give a swept key other values."""
    stored = plan.with_output(Path("sweep"))  # not every name of a folder reads back from YAML
    amended = plan_from_yaml(stored.to_yaml(), overrides, runs_here=runs_here)
    check_sweep_continuation(stored, amended, OVERRIDE.source)
    if amended.output != stored.output:
        raise SpecError(Fault(OVERRIDE, "output", "cannot be set here. Branch the sweep with -o."))
    return amended.with_output(plan.output)


def check_sweep_continuation(old: Plan, new: Plan, source: str) -> None:
    """Refuse `new` in the folder of `old`, unless a file's name means the same physics in both."""
    if old.kind != new.kind:
        raise SpecError(Fault(Place(source), "kind", _refusal("kind", old.kind, new.kind)))
    problems = {}
    for key in {**old.choices, **new.choices}:
        before, after = old.choices.get(key, (None,)), new.choices.get(key, (None,))
        if key in old.swept_keys and key not in new.swept_keys:
            listed = excerpt(inline(before))
            problems[key] = f"names the files of this sweep. Keep it a list, as in {listed}."
        elif key in new.swept_keys and key not in old.swept_keys:
            problems[key] = (
                f"cannot be swept from now on: the files are named by {', '.join(old.swept_keys)} "
                "alone. Give one value, or start a new sweep."
            )
        elif key not in old.swept_keys and head(key) in _FIXED_KEYS and before != after:
            problems[key] = _refusal(key, before[0], after[0])
    if problems:
        raise SpecError(*(Fault(Place(source), key, text) for key, text in problems.items()))


def _forbidden_changes(old: Spec, new: Spec, place: Place) -> list[Fault]:
    before, after = old.to_dict(), new.to_dict()
    return [
        Fault(place, key, _refusal(key, before[key], after[key]))
        for key in _FIXED_KEYS
        if key in before and key in after and before[key] != after[key]
    ]


def _refusal(key: str, before: Any, after: Any) -> str:
    what = "ansatz" if key == "ansatz" else "physics"
    return (
        f"the run was started with {excerpt(inline(before))}, not {excerpt(inline(after))}, and "
        f"its {what} cannot change on the way. Keep the old value, or start a new run."
    )
