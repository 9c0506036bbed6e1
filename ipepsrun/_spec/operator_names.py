"""The names that follow a grammar: terms, jumps, operators, and the layers of a circuit."""

import re
from collections.abc import Callable, Collection, Iterable
from string import ascii_uppercase

from ipepsrun._core.geometry.lattice import PARITIES, SQUARE, split_suffix
from ipepsrun._core.operators.catalogue import MODELS
from ipepsrun._core.operators.jumps import JUMP_NAMES
from ipepsrun._core.operators.terms import TermName
from ipepsrun._spec.names import Vocabulary, letters_of

_TERM = re.compile(r"([a-z])([2-9]?)(?:([a-z])([2-9]?))?(?:@(.+))?")
_OFFSET = re.compile(r"([a-z]?)\(([+-]?[0-9]+),([+-]?[0-9]+)\)")
_SUFFIXES = tuple(dict.fromkeys(("", *ascii_uppercase, *SQUARE.suffixes)))
_SUFFIX_NAMES = Vocabulary(_SUFFIXES[1:])

LETTERS = frozenset(ascii_uppercase)  # that the sites of a cell can have
_OF_SITES = LETTERS.union(PARITIES)


class Grammar(Vocabulary):
    """Names without a list. `parse` gives the proper spelling of one, or None."""

    def __init__(
        self, parse: Callable[[str], str | None], rule: str, listed: Iterable[str] = ()
    ) -> None:
        super().__init__(listed)
        self._parse, self._rule = parse, rule

    def find(self, typed: str) -> str | None:
        return super().find(typed) or self._parse(typed)

    def advice(self, typed: str, otherwise: str | None = None) -> str:
        return super().advice(typed, self._rule)

    def ordered(self, names: Collection[str]) -> list[str]:
        """The listed ones first, and then the others as they were written."""
        return [*super().ordered(names), *(name for name in names if name not in self.names)]


class _Terms(Grammar):
    def ordered(self, names: Collection[str]) -> list[str]:
        """Pairs before sites, and then by power, by letter and by place."""

        def rank(name: str) -> tuple[object, ...]:
            factors, suffix = parts = TermName.of(name)
            start, offset = split_suffix(suffix)
            place = offset or (), _SUFFIXES.index(start)
            return not parts.on_pairs, [f[1:] for f in factors], factors, place

        return sorted(names, key=rank)


def term_name(typed: str) -> str | None:
    if not (match := _TERM.fullmatch(letters_of(typed))):
        return None
    first, power, second, other_power, place = match.groups()
    if "s" in (first, second) and (first != second or power):
        return None
    suffix = place and _suffix(place)
    if place and not (suffix and (second or suffix in _OF_SITES)):
        return None
    factors = ((first, power), (second, other_power))
    operators = "".join(f"{letter.upper()}{n and '^'}{n}" for letter, n in factors if letter)
    return f"{operators}@{suffix}" if suffix else operators


def _suffix(typed: str) -> str | None:
    if match := _OFFSET.fullmatch(typed.replace(" ", "")):
        return f"{match[1].upper()}({int(match[2])},{int(match[3])})"
    return _SUFFIX_NAMES.find(typed)


def _jump(typed: str) -> str | None:
    name, at, place = letters_of(typed).partition("@")
    if name not in JUMP_NAMES:
        return _site_term(typed)
    suffix = _suffix(place)
    return name + at + suffix if suffix and suffix in _OF_SITES else None


def _site_term(typed: str) -> str | None:
    name = term_name(typed)
    return None if not name or TermName.of(name).on_pairs else name


def _letters(pattern: str) -> Callable[[str], str | None]:
    return lambda typed: name if re.fullmatch(pattern, name := letters_of(typed).upper()) else None


def _layer(typed: str) -> str | None:
    return typed if re.fullmatch(r"[\w-]{1,30}", typed) else None


_ON_SITES = [
    key
    for model in MODELS.values()
    for key, terms in model.couplings.items()
    if not any(TermName.of(name).on_pairs for name in terms)
]
TERMS = _Terms(
    term_name,
    "A term has one letter for a site or two for a bond, as in Z, Z^2, XY or SS, and each letter "
    "names an operator. It may end in a letter of the cell as in @A, in @even or @odd and, on a "
    "bond, in @row, @column, @1 to @4, @second, @third, or an offset as in @(1,1) or @A(1,-1).",
)
JUMPS = Grammar(
    _jump,
    f"A jump is one of {', '.join(JUMP_NAMES)}, or an operator of one site. "
    "It may end in a letter of the cell as in @A, in @even or in @odd.",
    (name + place for name in JUMP_NAMES for place in ("", "@A", "@B")),
)
RANDOM_FIELDS = Grammar(
    _site_term,
    "Only fields can be random: h_x, h_y, h_z and h_stag, U and mu for bosons, Omega and detuning "
    "for atoms or, with `terms` or `circuit`, a one-site term such as Z.",
    dict.fromkeys(_ON_SITES),
)
CORRELATORS = Grammar(_letters("[A-RT-Z]{2}"), "Name two operators of one site, as in ZZ or XY.")
OPERATORS = Grammar(
    _letters("[A-RT-W]"), "An operator is named by one capital letter other than S, X, Y and Z."
)
LAYERS = Grammar(_layer, "Name a layer by one word of letters and digits, such as kick.")
