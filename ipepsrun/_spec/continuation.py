"""What may change when a run is continued."""

from collections.abc import Sequence
from typing import Any

from ipepsrun._spec.entries import OVERRIDE
from ipepsrun._spec.errors import Fault, Place, SpecError, excerpt
from ipepsrun._spec.loading import STORED, read_stored, single_run
from ipepsrun._spec.spec import COUPLING_KEYS, Spec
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
