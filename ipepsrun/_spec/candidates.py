"""The unchecked values of one key: a single one, or those of a list or a range."""

import math
import re
from itertools import pairwise
from typing import Any, get_args

from ipepsrun._kinds import TEMPERATURE
from ipepsrun._spec.entries import DRIVE, parts_of, resolve
from ipepsrun._spec.errors import Faults, Place
from ipepsrun._spec.keys import KEYS, STEP_LENGTHS, head, is_coupling
from ipepsrun._spec.mappings import MAPPINGS, WEIGHTED
from ipepsrun._spec.momenta import PATH
from ipepsrun._spec.names import DASHES, Vocabulary
from ipepsrun._spec.physics import CIRCUIT_FORM
from ipepsrun._spec.schedule import Grid
from ipepsrun._spec.temperatures import TEMPERATURES_FORM, WithTemperatures
from ipepsrun._spec.tree import Entry, Items, Node, Scalar, Table
from ipepsrun._spec.values import number

MAX_POINTS = 100_000

_RANGE = Vocabulary(["from", "to", "step"])
_RAMP = Vocabulary(["t", "value"])
_OF_A_COUPLING = Vocabulary(_RANGE.names + _RAMP.names + DRIVE.names)
_STAGES = Vocabulary(["until", "value"])
_OF_A_STEP = Vocabulary(_RANGE.names + _STAGES.names)
_TEMPERATURES = WithTemperatures([TEMPERATURE])
_NEVER_SWEPT = ("kind", "output")
_LISTS = ("observables", "momenta", "momentum")
_NOT_LISTS = {"circuit": CIRCUIT_FORM, "operators": MAPPINGS["operators"].form}


def _is_whole(annotation: Any) -> bool:
    return annotation is int or any(map(_is_whole, get_args(annotation)))


_WHOLE_NUMBERS = {name for name, key in KEYS.items() if _is_whole(key.type)}


def candidates_of(key: str, node: Node, faults: Faults) -> tuple[list[tuple[Place, Any]], bool]:
    """The unchecked values of a key, each with its place, and whether they make a sweep."""
    if isinstance(node, Scalar):
        return [(node.place, node.text)], False
    if key in _NEVER_SWEPT:
        faults.add(node.place, key, "cannot be swept. Give one value.")
        return [], False
    if _holds_a_list(key) and isinstance(node, Table) and head(key) not in ("disorder", "momenta"):
        return [(node.place, {})], False  # to be refused for what it is, whatever it holds
    if _holds_a_list(key):
        return [(node.place, _unwrap(key, node, faults))], False
    if isinstance(node, Items) and _lists_its_parts(key, node):
        message = (
            "takes a mapping, and this list would make a separate run of each entry. "
            f"Write the entries without dashes, or in braces as in {_NOT_LISTS[head(key)]}."
        )
        faults.add(node.place, key, message)
        return [], False
    if isinstance(node, Items):
        nodes = node.nodes if _counts(key) else _rejoin_decimal_commas(node.nodes)
        listed = [(item.place, _unwrap(key, item, faults)) for item in nodes]
        if not listed and key != "measure_at":
            faults.add(node.place, key, "the list is empty. Give at least one value.")
    elif parts_of(key) or ((is_coupling(key) or key in STEP_LENGTHS) and not _has(node, _RANGE)):
        return [(node.place, _unwrap(key, node, faults))], False
    elif key == "measure_at" and _has(node, _TEMPERATURES):
        return [(node.place, {TEMPERATURE: _temperatures(key, node, faults)})], False
    elif key == "measure_at" and not _has(node, _RANGE):
        message = (
            "takes a plain list or a range, as in [0.5, 1]. Its values are times in a quench, "
            f"and β = 1/T in a thermal run. Temperatures take a capital T: {TEMPERATURES_FORM}."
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


def _temperatures(key: str, table: Table, faults: Faults) -> Any:
    """The one value, the list or the range in {T: …}."""
    node = resolve(table, _TEMPERATURES, key, faults)[TEMPERATURE].node
    key = f"{key}.{TEMPERATURE}"
    return _range(key, node, faults) if isinstance(node, Table) else _unwrap(key, node, faults)


def _holds_a_list(key: str) -> bool:
    """Whether a list is its one value, and not a sweep."""
    is_in_a_mapping = key != head(key) and head(key) in MAPPINGS and MAPPINGS[head(key)].holds_lists
    return is_in_a_mapping or key in _LISTS or key.endswith(".amplitudes")


def _lists_its_parts(key: str, items: Items) -> bool:
    """Whether a list looks like the parts of one mapping, each written after a dash."""
    if head(key) not in _NOT_LISTS or not parts_of(key):
        return False
    singles = (node for node in items.nodes if isinstance(node, Table) and len(node.entries) == 1)
    return len({table.entries[0].key for table in singles}) == len(items.nodes) > 1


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
    if key == "momenta":
        return PATH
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
        raise ValueError(too_many_points(grid.position(stop) + 1))
    last = grid.index(stop)
    if last is None:
        below = math.floor(grid.position(stop))
        raise ValueError(
            f"a range includes both ends, but steps of {step:g} from {start:g} miss {stop:g}. "
            f"End it at {grid.point(below)} or {grid.point(below + 1)}, or change the step."
        )
    return [*(grid.point(index) for index in range(last)), stop]


def too_many_points(count: float) -> str:
    shown = f"{count:,.0f}" if count < 1e15 else "far too many"
    return (
        f"this makes {shown} points, and the limit is {MAX_POINTS:,}. "
        "List fewer values, or take a larger step."
    )
