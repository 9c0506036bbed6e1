"""The keys of a spec under their proper names, after merges and `--set`."""

from collections.abc import Iterable, Sequence

from ipepsrun._core.operators.catalogue import COUPLINGS
from ipepsrun._core.operators.model import TERM_NAMES
from ipepsrun._spec.errors import Faults, Place
from ipepsrun._spec.keys import KEYS, head
from ipepsrun._spec.mappings import MAPPINGS
from ipepsrun._spec.names import Vocabulary, already_given
from ipepsrun._spec.physics import DRIVE_PARTS
from ipepsrun._spec.text import MAX_BYTES, UNREADABLE, normalise
from ipepsrun._spec.tree import Entry, Node, Scalar, Table, parse_value

Entries = dict[str, Entry]

OVERRIDE = Place("--set")
PARTS = {"terms": Vocabulary(TERM_NAMES), "initial": Vocabulary(["theta", "phi", "from"])}
PARTS |= {key: parts.names for key, parts in MAPPINGS.items()}
DRIVE = Vocabulary(DRIVE_PARTS)

_TOP_LEVEL = Vocabulary(KEYS)
_SETTABLE_PARTS = PARTS | dict.fromkeys(COUPLINGS, DRIVE)
_WITH_PARTS = Vocabulary(
    [*KEYS, *(f"{key}.{name}" for key, parts in _SETTABLE_PARTS.items() for name in parts.names)]
)
_SAME_QUANTITY = {"dtau": "dbeta", "dbeta": "dtau"}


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
    return (_WITH_PARTS if "." in typed else _TOP_LEVEL).nearest(typed)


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
        outer, _, inner = key.partition(".")
        if inner:
            whole = result[outer].node if outer in result else None
            if whole is not None and not isinstance(whole, Table | Scalar):
                faults.add(OVERRIDE, key, f"{outer} is a list. Set it as a whole.")
            if outer in COUPLINGS and isinstance(whole, Scalar):  # a drive around the old value
                whole = Table(whole.place, [Entry(whole.place, "mean", whole)])
            bases = [whole] if isinstance(whole, Table) and inner != "from" else []
            table = Table(OVERRIDE, [Entry(OVERRIDE, inner, entry.node)], bases)
            result[outer] = Entry(OVERRIDE, outer, table)
    return result


def _overlay(entries: Entries, stronger: Entries) -> None:
    for key in stronger:
        entries.pop(_SAME_QUANTITY.get(key, key), None)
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
    if vocabulary is PARTS["terms"]:
        return (
            "A term is one letter of X, Y, Z for a site, or two for a bond, as in Z, Z^2 or XY. "
            "It may end in @A or @B and, on a bond, in @row, @column or @1 to @4."
        )
    if vocabulary is PARTS["disorder"]:
        return (
            "Only fields can be random: h_x, h_y, h_z and h_stag or, with model custom, "
            "a one-site term such as Z."
        )
    if (meant := vocabulary.nearest(typed)) and meant in named:
        return already_given(meant, named[meant].place.line)
    return vocabulary.advice(typed)
