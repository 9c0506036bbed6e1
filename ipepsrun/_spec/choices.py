"""The checked values of each key: one, or those of a list or a range."""

from functools import cache
from itertools import groupby
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from ipepsrun._spec.candidates import MAX_POINTS, candidates_of, too_many_points
from ipepsrun._spec.entries import Entries
from ipepsrun._spec.errors import Faults, Place
from ipepsrun._spec.keys import KEYS, STEP_LENGTHS, head, is_coupling
from ipepsrun._spec.mappings import MAPPINGS
from ipepsrun._spec.parts import sweepable_parts
from ipepsrun._spec.physics import (
    ANGLES_FORM,
    DRIVE_FORM,
    DRIVE_PARTS,
    RAMP_FORM,
    STATE_PARTS,
    Coupling,
    SiteState,
    Terms,
)
from ipepsrun._spec.stages import STAGES_FORM
from ipepsrun._spec.writing import inline


class Choices(NamedTuple):
    """The values that one key takes. There are none if what was given is refused."""

    place: Place
    values: tuple[Any, ...]
    swept: bool = False
    is_default: bool = False


def read_choices(entries: Entries, faults: Faults) -> dict[str, Choices]:
    """The values by key. A part that can be swept has its own, such as `terms.X`."""
    flat = dict(
        part for key, entry in entries.items() for part in sweepable_parts(key, entry, faults)
    )
    choices = {}
    points = 1
    for key, entry in flat.items():
        if entry is None:
            choices[key] = Choices(entries[head(key)].place, ())
            continue
        known = len(faults)
        candidates, swept = candidates_of(key, entry.node, faults)
        if len(faults) > known:  # what is left of a faulty mapping would only seem incomplete
            candidates = []
        points *= max(len(candidates), 1)
        if points > MAX_POINTS:  # known before any of the values is checked
            faults.add(entry.place, key, too_many_points(points))
            points, candidates = 1, []
        values = tuple(_checked(key, value, place, faults) for place, value in candidates)
        if swept and len(faults) == known:
            _refuse_repeats(key, values, entry.place, faults)
        choices[key] = Choices(entry.place, values if len(faults) == known else (), swept)
    return choices


def _checked(key: str, value: Any, place: Place, faults: Faults) -> Any:
    try:
        return _adapter(key).validate_python(value)
    except ValidationError as failure:
        for error in failure.errors(include_url=False):
            label = ".".join([key, *(part for part in error["loc"] if isinstance(part, str))])
            form = _form(key)
            messages = {
                "value_error": error["msg"].removeprefix("Value error, "),
                "missing": f"is missing. The form is {form}.",
                "extra_forbidden": f"does not belong here. The form is {form}.",
            }
            faults.add(place, label, messages.get(error["type"], error["msg"]))
        return None


def _form(key: str) -> str:
    if key in STEP_LENGTHS:
        return STAGES_FORM
    if head(key) in MAPPINGS and not is_coupling(key):
        return MAPPINGS[head(key)].form
    return ANGLES_FORM if head(key) == "initial" else f"{RAMP_FORM} for a ramp, or {DRIVE_FORM}"


@cache
def _adapter(key: str) -> TypeAdapter[Any]:
    if key in KEYS:
        return TypeAdapter(KEYS[key].type)
    outer, _, last = key.rpartition(".")
    if is_coupling(key):
        return TypeAdapter(Coupling)
    if is_coupling(outer):
        return TypeAdapter(DRIVE_PARTS[last])
    if outer in MAPPINGS:
        return TypeAdapter(MAPPINGS[outer].type)
    return TypeAdapter(Terms if outer == "circuit" else STATE_PARTS.get(last, SiteState))


def _refuse_repeats(key: str, values: tuple[Any, ...], place: Place, faults: Faults) -> None:
    for _, equal in groupby(sorted(values, key=repr), key=repr):
        first, *repeats = equal
        if repeats:
            faults.add(place, key, f"{inline(first)} is listed twice. List each value once.")
            return
