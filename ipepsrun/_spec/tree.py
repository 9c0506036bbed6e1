"""YAML as a bounded tree of uninterpreted text, with the line of every part.

Only the parser's events are used. Nothing is constructed or evaluated, and YAML's own guesses at
types (`010` as eight, `1e-2` as a string, `no` as false) never apply.
"""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import yaml

from ipepsrun._spec.errors import Faults, Place, excerpt
from ipepsrun._spec.names import QUOTES
from ipepsrun._spec.offsets import rejoined
from ipepsrun._spec.text import normalise, readings

MAX_DEPTH = 16
MAX_NODES = 250_000  # with every alias written out

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_PLAIN_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "null", "seq", "map", "merge")
}
_NULLS = {"", "~", "null", "Null", "NULL"}
_TOO_DEEP = f"is nested more than {MAX_DEPTH} levels deep. A spec is a flat list of keys."
_TOO_MANY = (
    f"holds more than {MAX_NODES:,} values once its aliases are written out, which is the limit. "
    "Use fewer aliases, and ranges in place of long lists."
)


@dataclass(slots=True, eq=False)
class Scalar:
    place: Place
    text: str | None  # None: left empty, or YAML's null
    glued: bool = False  # follows a comma without a space, as the 5 in [2,5]


@dataclass(slots=True, eq=False)
class Items:
    place: Place
    nodes: list["Node"]


@dataclass(slots=True, eq=False)
class Entry:
    place: Place
    key: str
    node: "Node"
    anchored: bool = False


@dataclass(slots=True, eq=False)
class Table:
    """A mapping as it was typed: keys may repeat. `bases` are those merged in with `<<`."""

    place: Place
    entries: list[Entry] = field(default_factory=list)
    bases: list["Table"] = field(default_factory=list)


Node = Scalar | Items | Table


def parse_document(text: str, source: str, faults: Faults) -> Node | None:
    """The tree of a file's text, or None if it has nothing but comments."""
    known = len(faults)
    candidates = readings(normalise(text), source, faults)
    for candidate in candidates:
        try:
            return _Builder(candidate, source, faults, numbered=True).document()
        except yaml.MarkedYAMLError as error:
            failure = error
    if len(faults) > known:  # the slips already reported are the likely cause
        raise faults.error()
    unclosed = any(word in (failure.context or "") for word in ("flow", "quoted", "simple key"))
    mark = failure.context_mark if unclosed else failure.problem_mark
    lines = candidates[-1].split("\n")
    index = min(mark.line if mark else 0, len(lines) - 1)
    for number, line in enumerate(lines[: index + 1], 1):
        if opening := re.match(r" *(//|/\*|;)", line):
            message = f"a comment starts with #, and not with {opening[1]}."
            raise faults.fatal(Place(source, number), None, message)
    key = re.match(r" *([\w.]+) *:", lines[index])
    raise faults.fatal(Place(source, index + 1), key[1] if key else None, _syntax(failure))


def parse_value(text: str, source: str, key: str, faults: Faults) -> Node | None:
    """The tree of one value from the command line, or None if it is not YAML."""
    place = Place(source)
    try:
        node = _Builder(normalise(text).strip(), source, faults, numbered=False).document()
    except yaml.MarkedYAMLError as error:
        faults.add(place, key, _syntax(error))
        return None
    return node or Scalar(place, None)


def _syntax(error: yaml.MarkedYAMLError) -> str:
    if "nesting depth" in (error.problem or ""):  # libyaml reads ahead, and has a limit of its own
        return _TOO_DEEP
    return (
        f"this is not valid YAML ({error.problem}). Write one `key: value` a line, "
        "equally indented, and close every bracket and quote."
    )


def from_python(data: object, place: Place, faults: Faults) -> Node:
    """The tree of mappings, sequences and numbers that were given in Python."""
    size = 0

    def convert(value: Any, depth: int) -> Node:
        nonlocal size
        size += 1
        if depth > MAX_DEPTH or size > MAX_NODES:
            raise faults.fatal(place, None, _TOO_DEEP if depth > MAX_DEPTH else _TOO_MANY)
        if isinstance(value, Mapping):
            entries = [Entry(place, str(k), convert(v, depth + 1)) for k, v in value.items()]
            return Table(place, entries)
        if isinstance(value, str | bytes | os.PathLike):
            return Scalar(place, str(os.fsdecode(value)))  # not NumPy's own type of string
        if getattr(value, "ndim", 0) == 2:  # the rows of a sparse one or an `np.matrix` stay 2D
            value = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
        if isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0:
            return Items(place, [convert(item, depth + 1) for item in value])
        return Scalar(place, None if value is None else str(value))

    return convert(data, 0)


def _events(text: str) -> Iterator[Any]:
    mark: Any = None
    try:
        for event in yaml.parse(text, Loader=_LOADER):
            mark = event.end_mark
            yield event
    except UnicodeDecodeError:  # libyaml lets some %-escapes through that Python refuses
        problem = "a tag holds bytes that are not UTF-8"
        raise yaml.MarkedYAMLError(problem=problem, problem_mark=mark) from None


class _Builder:
    """Turns parser events into nodes, and stops as soon as a limit is passed."""

    def __init__(self, text: str, source: str, faults: Faults, numbered: bool) -> None:
        self._events: Iterator[Any] = _events(text)
        self._source, self._faults, self._numbered = source, faults, numbered
        self._anchors: dict[str, tuple[Node, int, int]] = {}  # with its size and its height
        self._size = 0
        self._deepest = 0
        self._key: str | None = None  # the top-level key being read
        self._scalar_end = (-1, -1)

    def document(self) -> Node | None:
        root = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = self._node(next(self._events), 0)
                if isinstance(node, Scalar) and node.text is None:
                    self._size += 10  # empty documents, too, must run into the limit soon
                elif root is None:
                    root = node
                else:
                    message = "a second document starts here. Remove the `---` before it."
                    raise self._faults.fatal(node.place, None, message)
        return root

    def _node(self, event: Any, depth: int) -> Node:
        place = Place(self._source, event.start_mark.line + 1 if self._numbered else None)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(str(event.anchor), place, depth)
        if event.tag not in _PLAIN_TAGS:
            tag = excerpt(event.tag.replace("tag:yaml.org,2002:", "!!"))
            self._faults.add(place, self._key, f"the tag {tag} is not allowed. Give a plain value.")
        size_before, deepest_before, self._deepest = self._size, self._deepest, depth
        self._count(1, depth, place)
        node: Node
        if isinstance(event, yaml.ScalarEvent):
            node = self._scalar(event, place)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = self._items(place, depth)
        else:
            node = self._table(place, depth)
        if event.anchor is not None:
            self._anchors[event.anchor] = node, self._size - size_before, self._deepest - depth
        self._deepest = max(self._deepest, deepest_before)
        return node

    def _count(self, size: int, depth: int, place: Place) -> None:
        self._size += size
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH or self._size > MAX_NODES:
            raise self._faults.fatal(
                place, self._key, _TOO_DEEP if depth > MAX_DEPTH else _TOO_MANY
            )

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _alias(self, name: str, place: Place, depth: int) -> Node:
        if name not in self._anchors:
            name = excerpt(name)
            message = f"the alias *{name} refers to nothing. Mark an earlier value with &{name}."
            raise self._faults.fatal(place, self._key, message)
        node, size, height = self._anchors[name]
        self._count(size, depth + height, place)
        return Scalar(place, node.text) if isinstance(node, Scalar) else node

    def _scalar(self, event: Any, place: Place) -> Scalar:
        start, end = event.start_mark, event.end_mark
        glued = not event.style and self._scalar_end == (start.line, start.column - 1)
        self._scalar_end = (-1, -1) if event.style else (end.line, end.column)
        is_null = not event.style and event.value in _NULLS
        return Scalar(place, None if is_null else event.value, glued)

    def _items(self, place: Place, depth: int) -> Items:
        nodes: list[Node] = []
        for child in self._children():
            match nodes[-1:], self._node(child, depth + 1):
                case [Scalar(start, str(first))], Scalar(_, str(second)) if name := self._unquoted(
                    start, first, second
                ):
                    nodes[-1] = Scalar(start, name)
                case _, node:
                    nodes.append(node)
        return Items(place, nodes)

    def _unquoted(self, place: Place, first: str, second: str) -> str | None:
        """Report a name such as ZZ@(1,1) that YAML has cut at its comma, and give it whole."""
        if name := rejoined(first, second):
            self._faults.add(
                place,
                self._key,
                "inside braces or brackets, YAML ends a name at a comma. Put this one in straight "
                f'quotes: "{excerpt(name.strip(QUOTES))}".',
            )
        return name

    def _table(self, place: Place, depth: int) -> Table:
        table = Table(place)
        for key_event in self._children():
            key = self._node(key_event, depth + 1)
            name = key.text if isinstance(key, Scalar) else None
            if depth == 0 and self._numbered:
                self._key = name
            value_event = next(self._events)
            value = self._node(value_event, depth + 1)
            if name is None:
                self._faults.add(key.place, None, "a value has no key. Write `key: value`.")
            elif name == "<<":
                self._merge(table, value, key.place)
            elif whole := self._rest_of_key(table, name):
                table.entries[-1] = Entry(key.place, whole, value)
            elif not _rejoin_decimal_comma(table, key, value):
                table.entries.append(Entry(key.place, name, value, value_event.anchor is not None))
        return table

    def _rest_of_key(self, table: Table, rest: str) -> str | None:
        match table.entries[-1:]:
            case [Entry(place, first, Scalar(_, None))]:
                return self._unquoted(place, first, rest)
        return None

    def _merge(self, table: Table, value: Node, place: Place) -> None:
        for base in value.nodes if isinstance(value, Items) else [value]:
            if isinstance(base, Table):
                table.bases.append(base)
            else:
                self._faults.add(place, "<<", "only mappings can be merged. Write `<<: *name`.")


def _rejoin_decimal_comma(table: Table, key: Node, value: Node) -> bool:
    """YAML reads {X: 2,5} as X: 2 and a key 5. Put the number together again, to be refused."""
    match table.entries[-1:], key, value:
        case [Entry(node=Scalar(place, str(whole)))], Scalar(_, str(rest), True), Scalar(_, None):
            if rest[:1].isdigit():
                table.entries[-1].node = Scalar(place, f"{whole},{rest}")
                return True
    return False
