"""A mapping taken apart into the keys that can be swept on their own, such as `terms.X`."""

from collections.abc import Iterator

from ipepsrun._spec.entries import DRIVE, Entries, parts_of, resolve
from ipepsrun._spec.errors import Faults
from ipepsrun._spec.keys import head, is_coupling
from ipepsrun._spec.operator_names import LETTERS
from ipepsrun._spec.physics import DRIVE_FORM
from ipepsrun._spec.tree import Entry, Scalar, Table


def sweepable_parts(key: str, entry: Entry, faults: Faults) -> Iterator[tuple[str, Entry | None]]:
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
        yield from sweepable_parts(f"{key}.{name}", parts[name], faults)


def _mixed_forms(parts: Entries) -> str | None:
    """Why the parts of a start do not make up one of its forms, if they do not."""
    forms = {"angles": {"theta", "phi"}, "a file": {"from"}, "n": {"n"}}
    forms |= {"amplitudes": {"amplitudes"}, "a state for each sublattice": set(LETTERS)}
    begun = [name for name, keys in forms.items() if keys & parts.keys()]
    if len(begun) > 1:
        return f"takes {begun[0]} or {begun[1]}, not both. Remove one of the two."
    if not begun or (begun == ["angles"] and "theta" not in parts):
        return "theta is missing. Write {theta: 1.2, phi: 0}."
    if parts.keys() == {"N"}:
        return "a capital N names a site of the cell. Write an occupation as in {n: 1}."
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
