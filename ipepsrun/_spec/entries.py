"""The keys of a spec under their proper names, after merges and `--set`."""

from collections.abc import Collection, Iterable, Sequence

from ipepsrun._kinds import BETA, T_MIN
from ipepsrun._spec.errors import Faults, Place
from ipepsrun._spec.keys import KEYS, head, is_coupling
from ipepsrun._spec.mappings import MAPPINGS
from ipepsrun._spec.names import Vocabulary, already_given, fold
from ipepsrun._spec.operator_names import LAYERS, LETTERS, TERMS, Grammar
from ipepsrun._spec.physics import DRIVE_PARTS, STATE_PARTS
from ipepsrun._spec.temperatures import WithTemperatures
from ipepsrun._spec.text import MAX_BYTES, UNREADABLE, normalise
from ipepsrun._spec.tree import Entry, Node, Scalar, Table, parse_value

Entries = dict[str, Entry]

OVERRIDE = Place("--set")
DRIVE = Vocabulary(DRIVE_PARTS)


class _StartParts(Vocabulary):
    """With the letters of a cell. Case matters only between the letter N and the occupation n."""

    def find(self, typed: str) -> str | None:
        letter = fold(typed).upper()
        is_a_letter = letter in LETTERS and (letter != "N" or "N" in typed)
        return letter if is_a_letter else super().find(typed)

    def ordered(self, names: Collection[str]) -> list[str]:
        return [*super().ordered(names), *sorted(LETTERS.intersection(names))]

    def advice(self, typed: str, otherwise: str | None = None) -> str:
        choices = f"The choices are {', '.join(self.names)}, and the letters of the cell."
        return super().advice(typed, choices)


_SITE_STATE = Vocabulary(STATE_PARTS)
_PARTS = {"terms": TERMS, "circuit": LAYERS} | {key: parts.names for key, parts in MAPPINGS.items()}
_PARTS["initial"] = _StartParts([*STATE_PARTS, "from"])
_TOP_LEVEL = WithTemperatures(KEYS)
_SAME_QUANTITY = {"dtau": "dbeta", "dbeta": "dtau", BETA.end_key: T_MIN, T_MIN: BETA.end_key}


def parts_of(key: str) -> Vocabulary | None:
    """The names inside a key whose value is a mapping of parts, such as `circuit.kick`."""
    outer, *inner = key.split(".")
    if len(inner) != 1:
        return _PARTS.get(key)
    if outer == "initial" and inner[0] in LETTERS:
        return _SITE_STATE
    return TERMS if outer == "circuit" else None


def _settable_parts(key: str) -> Vocabulary | None:
    return DRIVE if is_coupling(key) else parts_of(key)


def _dotted_key(typed: str, *, guess: bool = False) -> str | None:
    """The proper spelling of a key such as `terms.X`, or the nearest one."""
    names: list[str] = []
    for part in typed.split("."):
        known = _settable_parts(".".join(names)) if names else _TOP_LEVEL
        if not (name := known and (known.find(part) or (known.nearest(part) if guess else None))):
            return None
        names.append(name)
    return ".".join(names)


_WITH_PARTS = Grammar(_dotted_key, "")


def top_level(root: Node | None, source: str, faults: Faults, unknown: list[Entry]) -> Entries:
    """The entries of a whole spec. `unknown` gathers the others, as their advice needs the kind."""
    start = "`ipepsrun init quench` and `ipepsrun init thermal` print specs to start from."
    if root is None:
        raise faults.fatal(Place(source), None, f"the spec is empty. {start}")
    if not isinstance(root, Table):
        raise faults.fatal(root.place, None, f"a spec consists of `key: value` lines. {start}")
    return resolve(root, _TOP_LEVEL, None, faults, unknown)


def resolve(
    table: Table,
    vocabulary: Vocabulary,
    parent: str | None,
    faults: Faults,
    unknown: list[Entry] | None = None,
) -> Entries:
    """A table's entries by their proper names. Its own win over merged ones, as in YAML."""
    entries: Entries = {}
    for base in reversed(table.bases):
        _overlay(entries, resolve(base, vocabulary, parent, faults, unknown))
    own = (e for e in table.entries if vocabulary.find(e.key) or not _defines_anchor(e, table))
    _overlay(entries, _by_name(own, vocabulary, parent, faults, unknown))
    return entries


def read_overrides(overrides: Sequence[str], faults: Faults, unknown: list[Entry]) -> Entries:
    entries = []
    for override in overrides:
        typed, equals, text = override.partition("=")
        key = normalise(typed).strip()
        if len(override) > MAX_BYTES:
            raise faults.fatal(OVERRIDE, key, "is larger than 1 MB. Write long lists as ranges.")
        if not equals or not key:
            faults.add(OVERRIDE, override, "this sets nothing. Write KEY=VALUE, as in --set D=3.")
        elif _WITH_PARTS.find(key) in (
            "output",
            "initial.from",
        ):  # a path may hold any of YAML's punctuation
            entries.append(Entry(OVERRIDE, key, Scalar(OVERRIDE, text)))
        elif node := parse_value(text, OVERRIDE.source, key, faults):
            entries.append(Entry(OVERRIDE, key, node))
    return _by_name(entries, _WITH_PARTS, None, faults, unknown)


def nearest_key(typed: str) -> str | None:
    return _dotted_key(typed, guess=True)


def rivals(name: str) -> tuple[str, ...]:
    """The keys that cannot stand beside this one: itself, and the same quantity in other units."""
    return (name, _SAME_QUANTITY[name]) if name in _SAME_QUANTITY else (name,)


def report_unknown(entry: Entry, label: str, advice: str, faults: Faults) -> None:
    if UNREADABLE in entry.key:
        advice = "It holds a character that is not UTF-8: save the file as UTF-8."
    elif ":" in entry.key:
        advice = "Put a space after the colon."
    if entry.anchored:
        advice += " A key that only holds an anchor must start with an underscore."
    faults.add(entry.place, label, f"unknown key. {advice}")


def overridden(entries: Entries, overrides: Entries, faults: Faults) -> Entries:
    """`entries` with `overrides` in their place. A key such as `terms.X` replaces just its part."""
    result = dict(entries)
    _overlay(result, {key: entry for key, entry in overrides.items() if key == head(key)})
    for key, entry in overrides.items():
        outer, *path = key.split(".")
        if path:
            whole = result[outer].node if outer in result else None
            result[outer] = Entry(
                OVERRIDE, outer, _with_part(outer, whole, path, entry.node, faults)
            )
    return result


def _with_part(key: str, whole: Node | None, path: list[str], part: Node, faults: Faults) -> Node:
    """The value of `key` with another part at the end of a path into it."""
    if not path:
        return part
    name, known = path[0], _settable_parts(key)
    if whole is not None and not isinstance(whole, Table | Scalar):
        faults.add(OVERRIDE, ".".join([key, *path]), f"{key} is a list. Set it as a whole.")
    if is_coupling(key) and isinstance(whole, Scalar):  # a drive around the old value
        whole = Table(whole.place, [Entry(whole.place, "mean", whole)])
    bases = [whole] if isinstance(whole, Table) and name != "from" else []
    present = resolve(bases[0], known, key, Faults()) if bases and known else {}
    old = present.get(name)
    if key == "circuit" and present and not old and path[1:]:
        advice = (
            f"Name one of {', '.join(present)}, or append a layer as in circuit.{name}={{X: 1}}"
        )
        faults.add(OVERRIDE, f"{key}.{name}", f"the circuit has no such layer. {advice}.")
    inner = _with_part(f"{key}.{name}", old.node if old else None, path[1:], part, faults)
    return Table(OVERRIDE, [Entry(OVERRIDE, name, inner)], bases)


def _overlay(entries: Entries, stronger: Entries) -> None:
    """A key keeps its position, as the layers of a circuit act in the order of theirs."""
    for key in stronger.keys() & _SAME_QUANTITY:
        entries.pop(_SAME_QUANTITY[key], None)
    entries.update(stronger)


def _defines_anchor(entry: Entry, table: Table) -> bool:
    """Whether an entry only holds values for use elsewhere, as `base: &base {D: 3}` does.

    An anchor alone is not enough, or a misspelt key with one would be dropped without a word.
    """
    return entry.anchored and (entry.key.startswith(("_", ".", "x-")) or _merges(table, entry.node))


def _merges(table: Table, node: Node) -> bool:
    return any(base is node or _merges(base, node) for base in table.bases)


def _by_name(
    entries: Iterable[Entry],
    vocabulary: Vocabulary,
    parent: str | None,
    faults: Faults,
    unknown: list[Entry] | None,
) -> Entries:
    def label(entry: Entry) -> str:
        return entry.key if parent is None else f"{parent}.{entry.key}"

    named: Entries = {}
    nameless = []
    for entry in entries:
        name = vocabulary.find(entry.key)
        if name is None:
            nameless.append(entry)
        elif first := next(filter(None, map(named.get, rivals(name))), None):
            spelling = "" if first.key == entry.key else f" as {first.key}"
            line = "" if first.place.line is None else f" on line {first.place.line}"
            earlier = f", first{spelling}{line}" if spelling or line else ""
            message = f"is given twice{earlier}. Remove one of the two."
            if T_MIN in rivals(name) and name not in named:
                cause = f"says where the run ends, and so does {first.key}{line}, as T = 1/β"
                message = f"{cause}. Remove one of the two."
            faults.add(entry.place, label(entry), message)
        else:
            named[name] = entry
    if unknown is not None:
        unknown += nameless
    else:
        for entry in nameless:
            report_unknown(entry, label(entry), _advice(entry.key, vocabulary, named), faults)
    return named


def _advice(typed: str, vocabulary: Vocabulary, named: Entries) -> str:
    """For an unknown key inside a mapping."""
    if (meant := vocabulary.nearest(typed)) and meant in named:
        return already_given(meant, named[meant].place.line)
    return vocabulary.advice(typed)
