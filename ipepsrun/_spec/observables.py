"""The entries of `observables`: terms, structure factors, and quantities with a name."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, PlainValidator

from ipepsrun._core.measurement.columns import COLUMNS
from ipepsrun._core.observables.names import NAMED, parse_structure_factor
from ipepsrun._kinds import AXES
from ipepsrun._spec.names import Vocabulary
from ipepsrun._spec.offsets import whole_names
from ipepsrun._spec.operator_names import TERMS
from ipepsrun._spec.values import ListOf, describe

_LONGEST_COLUMN = 32  # a name is stored as it is typed, with any spaces in it
_NAMES = Vocabulary(NAMED)
_FORM = '[XX@1, Z@A, site_entropy, "S_ZZ(1,1)"]'


def observable_name(typed: str) -> str | None:
    """Its proper spelling."""
    return _NAMES.find(typed) or (typed if parse_structure_factor(typed) else TERMS.find(typed))


def observed_term(typed: str) -> str | None:
    return None if _NAMES.find(typed) or parse_structure_factor(typed) else TERMS.find(typed)


def observed_operators(typed: str) -> str | None:
    """Those that a site must have for it, as the name of a term."""
    parts = parse_structure_factor(typed)
    return parts[0] if parts else observed_term(typed)


def _observable(typed: object) -> str:
    if not isinstance(typed, str) or len(whole_names(typed.split(","))) > 1:
        raise ValueError(f"{describe(typed)} is not an observable. List them as in {_FORM}.")
    name = observable_name(typed)
    if typed in COLUMNS or typed in AXES:
        other = f", or write {typed.swapcase()} for the term" if name else ""
        raise ValueError(f"{typed} is the name of a column already. Remove it{other}.")
    if name and len(typed) <= _LONGEST_COLUMN:
        return typed
    if name:
        cause = f"{describe(typed)} is too long for the name of a column"
        raise ValueError(f"{cause}. Write it in at most {_LONGEST_COLUMN} characters.")
    if typed.upper().startswith(("S_", "S(")):
        raise ValueError(
            f"{describe(typed)} is not a structure factor. Give two operators and a momentum in "
            "units of π, as in S_ZZ(1,1) or S_XY(2/3,0.5)."
        )
    others = f"{TERMS.advice('')} The others are {', '.join(NAMED)}, and those like S_ZZ(1,1)."
    advice = _NAMES.advice(typed, others) if len(typed) > 2 else others
    raise ValueError(f"{describe(typed)} is not a term or another observable. {advice}")


def _each_once(names: tuple[str, ...]) -> tuple[str, ...]:
    """One with a name may evolve companions of its own, so it is kept in its first spelling."""
    firsts = {_NAMES.find(typed) or typed: typed for typed in reversed(names)}
    return tuple(typed for typed in dict.fromkeys(names) if typed in firsts.values())


Observables = Annotated[
    ListOf[Annotated[str, PlainValidator(_observable)]],
    BeforeValidator(lambda value: None if value == "none" else value),
    AfterValidator(_each_once),
]
