"""The checked values of each key: one, or those of a list or a range."""

import math
import re
from collections.abc import Iterator
from functools import cache
from itertools import groupby, pairwise
from typing import Any, NamedTuple, get_args

from pydantic import TypeAdapter, ValidationError

from ipepsrun._core.geometry.lattice import SUBLATTICES
from ipepsrun._spec.entries import DRIVE, Entries, parts_of, resolve
from ipepsrun._spec.errors import Faults, Place
from ipepsrun._spec.keys import KEYS, STEP_LENGTHS, head, is_coupling
from ipepsrun._spec.mappings import MAPPINGS, WEIGHTED
from ipepsrun._spec.names import DASHES, Vocabulary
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
from ipepsrun._spec.schedule import Grid
from ipepsrun._spec.stages import STAGES_FORM
from ipepsrun._spec.tree import Entry, Items, Node, Scalar, Table
from ipepsrun._spec.values import number
from ipepsrun._spec.writing import inline

MAX_POINTS = 100_000

_RANGE = Vocabulary(["from", "to", "step"])
_RAMP = Vocabulary(["t", "value"])
_OF_A_COUPLING = Vocabulary(_RANGE.names + _RAMP.names + DRIVE.names)
_STAGES = Vocabulary(["until", "value"])
_OF_A_STEP = Vocabulary(_RANGE.names + _STAGES.names)
_NEVER_SWEPT = ("kind", "output")


def _is_whole(annotation: Any) -> bool:
    return annotation is int or any(map(_is_whole, get_args(annotation)))


_WHOLE_NUMBERS = {name for name, key in KEYS.items() if _is_whole(key.type)}


class Choices(NamedTuple):
    """The values that one key takes. There are none if what was given is refused."""

    place: Place
    values: tuple[Any, ...]
    swept: bool = False
    is_default: bool = False


def read_choices(entries: Entries, faults: Faults) -> dict[str, Choices]:
    """The values by key. A part that can be swept has its own, such as `terms.X`."""
    flat = dict(part for key, entry in entries.items() for part in _parts(key, entry, faults))
    choices = {}
    points = 1
    for key, entry in flat.items():
        if entry is None:
            choices[key] = Choices(entries[head(key)].place, ())
            continue
        known = len(faults)
        candidates, swept = _candidates(key, entry.node, faults)
        if len(faults) > known:  # what is left of a faulty mapping would only seem incomplete
            candidates = []
        points *= max(len(candidates), 1)
        if points > MAX_POINTS:  # known before any of the values is checked
            faults.add(entry.place, key, _too_many(points))
            points, candidates = 1, []
        values = tuple(_checked(key, value, place, faults) for place, value in candidates)
        if swept and len(faults) == known:
            _refuse_repeats(key, values, entry.place, faults)
        choices[key] = Choices(entry.place, values if len(faults) == known else (), swept)
    return choices


def _parts(key: str, entry: Entry, faults: Faults) -> Iterator[tuple[str, Entry | None]]:
    """The entry itself, or one for each of its parts. None stands for one that is refused."""
    node = entry.node
    if is_coupling(key) and isinstance(node, Table) and _is_swept_drive(node):
        yield from _drive_parts(key, node, faults)
        return
    names = parts_of(key)
    if not names or not isinstance(node, Table) or not (node.entries or node.bases):
        yield key, entry
        return
    known = len(faults)
    parts = resolve(node, names, key, faults)
    is_whole = len(faults) == known
    if head(key) == "initial" and is_whole and (reason := _mixed_forms(parts)):
        faults.add(entry.place, key, reason)
        parts = {}
    if "from" in parts and key == "initial":
        yield key, entry
        return
    if "theta" in parts and head(key) == "initial":
        parts.setdefault("phi", Entry(entry.place, "phi", Scalar(entry.place, "0")))
    elif not parts and key == "terms" and is_whole:
        faults.add(entry.place, key, "there are no terms. Write them as {ZZ: -1, X: -2.5}.")
    if not parts or not is_whole:
        yield key, None
    for name in names.ordered(parts):
        yield from _parts(f"{key}.{name}", parts[name], faults)


def _mixed_forms(parts: Entries) -> str | None:
    """Why the parts of a start do not make up one of its forms, if they do not."""
    forms = {"angles": {"theta", "phi"}, "a file": {"from"}, "n": {"n"}}
    forms |= {"amplitudes": {"amplitudes"}, "a state for each sublattice": set(SUBLATTICES)}
    begun = [name for name, keys in forms.items() if keys & parts.keys()]
    if len(begun) > 1:
        return f"takes {begun[0]} or {begun[1]}, not both. Remove one of the two."
    if not begun or (begun == ["angles"] and "theta" not in parts):
        return "theta is missing. Write {theta: 1.2, phi: 0}."
    if missing := forms[begun[0]] - parts.keys() - {"phi"}:
        return f"the sublattice {min(missing)} has no state. Write {{A: +z, B: -x}}."
    return None


def _is_swept_drive(table: Table) -> bool:
    listed = (DRIVE.find(e.key) and not isinstance(e.node, Scalar) for e in table.entries)
    return any(listed) or any(map(_is_swept_drive, table.bases))


def _drive_parts(key: str, table: Table, faults: Faults) -> Iterator[tuple[str, Entry | None]]:
    zero = Entry(table.place, key, Scalar(table.place, "0"))
    known = len(faults)
    parts = {"mean": zero, "phase": zero} | resolve(table, DRIVE, key, faults)
    is_whole = len(faults) == known
    for name in DRIVE.names:
        if name not in parts and is_whole:
            faults.add(table.place, f"{key}.{name}", f"is missing. The form is {DRIVE_FORM}.")
        yield f"{key}.{name}", parts.get(name)


def _candidates(key: str, node: Node, faults: Faults) -> tuple[list[tuple[Place, Any]], bool]:
    """The unchecked values of a key, each with its place, and whether they make a sweep."""
    if isinstance(node, Scalar):
        return [(node.place, node.text)], False
    if key in _NEVER_SWEPT:
        faults.add(node.place, key, "cannot be swept. Give one value.")
        return [], False
    if _holds_a_list(key):
        return [(node.place, _unwrap(key, node, faults))], False
    if isinstance(node, Items):
        nodes = node.nodes if _counts(key) else _rejoin_decimal_commas(node.nodes)
        listed = [(item.place, _unwrap(key, item, faults)) for item in nodes]
        if not listed and key != "measure_at":
            faults.add(node.place, key, "the list is empty. Give at least one value.")
    elif parts_of(key) or ((is_coupling(key) or key in STEP_LENGTHS) and not _has(node, _RANGE)):
        return [(node.place, _unwrap(key, node, faults))], False
    elif key == "measure_at" and not _has(node, _RANGE):
        message = (
            "takes a plain list or a range, as in [0.5, 1]. Its values are times in a quench, "
            "and β = 1/T in a thermal run."
        )
        faults.add(node.place, key, message)
        return [], False
    elif (_has(node, _RAMP) or _has(node, DRIVE)) and not _has(node, _RANGE):
        message = "only a coupling can follow a ramp or a drive. Give a value or a list."
        faults.add(node.place, key, message)
        return [], False
    else:
        listed = [(node.place, value) for value in _range(key, node, faults)]
    if key == "measure_at":
        return [(node.place, [value for _, value in listed])], False
    return listed, True


def _holds_a_list(key: str) -> bool:
    """Whether a list is its one value, and not a sweep."""
    is_in_a_mapping = key != head(key) and head(key) in MAPPINGS and MAPPINGS[head(key)].holds_lists
    return is_in_a_mapping or key == "observables" or key.endswith(".amplitudes")


def _counts(key: str) -> bool:
    return key in _WHOLE_NUMBERS or (head(key) == "initial" and key.endswith(".n"))


def _has(table: Table, names: Vocabulary) -> bool:
    return any(names.find(e.key) for e in table.entries) or any(_has(t, names) for t in table.bases)


def _unwrap(key: str, node: Node, faults: Faults) -> Any:
    """A node as strings, lists and dicts, for pydantic to check."""
    if isinstance(node, Scalar):
        return node.text
    if isinstance(node, Items):
        return [_unwrap(key, item, faults) for item in _rejoin_decimal_commas(node.nodes)]
    entries = resolve(node, _inner_names(key, node), key, faults)
    return {name: _unwrap(f"{key}.{name}", e.node, faults) for name, e in entries.items()}


def _inner_names(key: str, table: Table) -> Vocabulary:
    """The keys of the one form that a mapping has begun to take, or else of all that it can."""
    if names := parts_of(key):
        return names
    if key.startswith("disorder."):
        return WEIGHTED
    forms = (_STAGES, _RANGE) if key in STEP_LENGTHS else (_RAMP, DRIVE, _RANGE)
    begun = [form for form in forms if _has(table, form)]
    return begun[0] if len(begun) == 1 else _OF_A_STEP if key in STEP_LENGTHS else _OF_A_COUPLING


def _rejoin_decimal_commas(nodes: list[Node]) -> list[Node]:
    """Put 0,5 in [0,5, 1,5] together again, to be refused. [1,2,3] and [2,5] stay lists."""
    runs: list[list[Node]] = []
    for node in nodes:
        if runs and isinstance(node, Scalar) and node.glued:
            runs[-1].append(node)
        else:
            runs.append([node])
    result: list[Node] = []
    for run in runs:
        texts = [node.text or "" for node in run if isinstance(node, Scalar)]
        for whole, rest in pairwise(texts):
            suspect = (len(run) == 2 and len(runs) > 1) or re.match("0[0-9]", rest)
            joined = f"{whole},{rest}"
            if suspect and re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", joined.translate(DASHES)):
                run = [Scalar(run[0].place, joined)]
                break
        result += run
    return result


def _range(key: str, table: Table, faults: Faults) -> list[float]:
    known = len(faults)
    entries = resolve(table, _RANGE, key, faults)
    if len(faults) > known:
        return []
    if _counts(key):
        entries.setdefault("step", Entry(table.place, "step", Scalar(table.place, "1")))
    numbers = []
    for name in _RANGE.names:
        if name not in entries:
            example = "{from: 2, to: 3, step: 0.25}"
            faults.add(table.place, key, f"the range lacks `{name}`. Write it as {example}.")
            continue
        try:
            numbers.append(number(_unwrap(key, entries[name].node, faults)))
        except ValueError as error:
            faults.add(entries[name].place, f"{key}.{name}", str(error))
    if len(faults) > known:
        return []
    try:
        return _range_values(*numbers)
    except ValueError as error:
        faults.add(table.place, key, str(error))
        return []


def _range_values(start: float, stop: float, step: float) -> list[float]:
    if step == 0 or (stop - start) / step < 0:
        sign = "negative" if stop < start else "positive"
        raise ValueError(
            f"steps of {step:g} never lead from {start:g} to {stop:g}. Give a {sign} step."
        )
    grid = Grid(start, step)
    if grid.position(stop) > MAX_POINTS:
        raise ValueError(_too_many(grid.position(stop) + 1))
    last = grid.index(stop)
    if last is None:
        below = math.floor(grid.position(stop))
        raise ValueError(
            f"a range includes both ends, but steps of {step:g} from {start:g} miss {stop:g}. "
            f"End it at {grid.point(below)} or {grid.point(below + 1)}, or change the step."
        )
    return [*(grid.point(index) for index in range(last)), stop]


def _too_many(count: float) -> str:
    shown = f"{count:,.0f}" if count < 1e15 else "far too many"
    return (
        f"this makes {shown} points, and the limit is {MAX_POINTS:,}. "
        "List fewer values, or take a larger step."
    )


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
