"""The rules on where things are: the letters, the suffixes, the start and the size of the cell.

No model can be built before they hold: the search for a path to a site out of reach has no end.
"""

from collections.abc import Iterator
from itertools import product

from ipepsrun._core.geometry.lattice import KAGOME, LATTICES, Lattice, split_suffix
from ipepsrun._core.geometry.pattern import Pattern
from ipepsrun._core.operators.catalogue import lattice_of
from ipepsrun._core.operators.product_state import BySublattice
from ipepsrun._spec.draft import Draft
from ipepsrun._spec.keys import head
from ipepsrun._spec.layout import why_start_misfits, why_too_many_tensors
from ipepsrun._spec.spec import Spec
from ipepsrun._wording import listed

FURTHEST_OBSERVED = 100  # steps along a row, and along a column


def check_places(draft: Draft) -> None:
    _check_suffixes(draft)
    _check_correlators(draft)
    for spec in draft.layouts():
        for key, reason in _faults_of_layout(spec):
            draft.refuse(key, reason)
            return


def unknown_letter(letter: str, lattice: str, cell: Pattern | None) -> str | None:
    """Why no site has this letter, if none has."""
    letters = _letters(lattice, cell)
    if letter in letters:
        return None
    owner = f"the cell {cell.name}" if cell else f"without a cell, the {lattice} lattice"
    other = "give a cell that has it" + ("" if cell else ", as in `cell: AB/CD`")
    return f"{owner} has no site {letter}. Use {_spelled(letters, 'or')}, or {other}."


def why_no_correlators(lattice: str) -> str | None:
    if lattice != KAGOME.name:
        return None
    return (
        "the rows of the kagome lattice are not straight lines, so it has no correlators along "
        'them. List pairs under `observables` instead, as in [ZZ@second, "ZZ@A(2,0)"], '
        "or give `ipepsrun measure` a direction such as 2,1."
    )


def _check_suffixes(draft: Draft) -> None:
    for key in draft.choices:
        lattices = product(draft.values("lattice"), draft.values("cell"))
        reasons = (
            _why_not_placed(suffix, name, cell, is_observed=key == "observables")
            for suffix, (name, cell) in product(draft.suffixes(key), lattices)
        )
        if reason := next(filter(None, reasons), None):
            draft.refuse(_term_of(key), reason)


def _term_of(key: str) -> str:
    """Without the part of a drive, which has no place of its own."""
    return ".".join(key.split(".")[: 3 if head(key) == "circuit" else 2])


def _why_not_placed(
    suffix: str, name: str, cell: Pattern | None, *, is_observed: bool
) -> str | None:
    lattice = lattice_of({"lattice": name, "cell": cell})
    letter, offset = split_suffix(suffix)
    if letter.isupper() and (reason := unknown_letter(letter, name, cell)):
        return reason
    if offset:
        return _why_out_of_reach(suffix, offset, lattice, is_observed=is_observed)
    if suffix in lattice.suffixes:
        return None
    known = ", ".join(f"@{each}" for each in lattice.suffixes if not each.isupper())
    others = "a letter as in @A, or an offset as in @A(1,0)"
    return f"the {name} lattice has no @{suffix}. Use one of {known}, {others}."


def _why_out_of_reach(
    suffix: str, offset: tuple[int, int], lattice: Lattice, *, is_observed: bool
) -> str | None:
    if offset == (0, 0):
        return f"@{suffix} joins a site to itself. For one site, write a term such as Z^2."
    if lattice.is_in_reach(lattice.pairs(suffix)):
        return None
    if not lattice.has_loops and (offset[1] or not is_observed):
        cause = f"@{suffix} is out of reach on the {lattice.name}, which runs along x"
        return (
            f"{cause}. Give an offset {'such as (5,0)' if is_observed else 'from (-3,0) to (3,0)'}."
        )
    if is_observed:
        if max(map(abs, offset)) <= FURTHEST_OBSERVED:
            return None
        cause = f"@{suffix} goes more than {FURTHEST_OBSERVED} steps along a row or a column"
        other = "" if why_no_correlators(lattice.name) else ", or use `correlators`"
        return f"{cause}, which is the limit. Give a shorter offset{other}."
    return (
        f"@{suffix} joins sites beyond third neighbours of the {lattice.name} lattice, which is "
        f"as far as a term reaches. {_offsets_in_reach(LATTICES[lattice.name])}"
    )


def _offsets_in_reach(lattice: Lattice) -> str:
    pairs = [pair for shell in lattice.shells for pair in shell]
    by_site = [
        " ".join(f"({x},{y})" for start, (x, y) in pairs if start == site)
        for site in range(lattice.period.size)
    ]
    if len(by_site) == 1:
        return f"Use one of {by_site[0]}, or the opposite of one."
    starts = (f"{offsets} from the site ({site},0)" for site, offsets in enumerate(by_site))
    return f"Name the first site by its letter. In reach are {', and '.join(starts)}."


def _check_correlators(draft: Draft) -> None:
    keys = (key for key in draft.choices if head(key) == "correlators" and any(draft.values(key)))
    reason = next(filter(None, map(why_no_correlators, draft.values("lattice"))), None)
    if reason and (key := next(keys, None)):
        draft.refuse(key, reason)


def _faults_of_layout(spec: Spec) -> Iterator[tuple[str, str]]:
    """Only the first one counts, as each check needs those before it to hold."""
    if isinstance(spec.initial, BySublattice):
        yield from _faults_of_letters(spec, [letter for letter, _ in spec.initial.states])
    name = spec.own_start if isinstance(spec.initial, str) else "this start"
    if reason := why_start_misfits(spec, name):
        yield "initial", reason
    if reason := why_too_many_tensors(spec):
        yield "cell", reason


def _faults_of_letters(spec: Spec, given: list[str]) -> Iterator[tuple[str, str]]:
    """Of a start that gives each letter its own state."""
    letters = _letters(spec.lattice, spec.cell)
    for letter in given:
        if reason := unknown_letter(letter, spec.lattice, spec.cell):
            yield f"initial.{letter}", reason
    if spec.cell and spec.cell.cell.size > len(letters):
        cause = f"the cell {spec.cell.name} has letters only for its first {len(letters)} sites"
        yield "initial", f"{cause}. Give a smaller cell, or one state for all sites."
    if missing := [letter for letter in letters if letter not in given]:
        remedy = f"Give one to each of {_spelled(letters, 'and')}, as in {{A: +z, B: -x}}"
        yield "initial", f"the sublattice {missing[0]} has no state. {remedy}."


def _letters(lattice: str, cell: Pattern | None) -> list[str]:
    return sorted((cell or LATTICES[lattice].pattern).letters)


def _spelled(letters: list[str], conjunction: str) -> str:
    is_a_run = len(letters) > 4 and ord(letters[-1]) - ord(letters[0]) == len(letters) - 1
    return f"{letters[0]} to {letters[-1]}" if is_a_run else listed(letters, conjunction)
