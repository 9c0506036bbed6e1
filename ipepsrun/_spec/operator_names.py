"""The names that follow a grammar: terms, jumps, operators, and the layers of a circuit."""

import re
from collections.abc import Callable, Collection, Iterable

from ipepsrun._core.geometry.lattice import SQUARE
from ipepsrun._core.operators.catalogue import MODELS
from ipepsrun._core.operators.jumps import JUMP_NAMES
from ipepsrun._core.operators.terms import TermName
from ipepsrun._spec.names import Vocabulary, letters_of

_TERM = re.compile(r"([a-z])([2-9]?)(?:([a-z])([2-9]?))?(?:@(.+))?")
_SUFFIXES = ("", *SQUARE.suffixes)
_SUFFIX_NAMES = Vocabulary(SQUARE.suffixes)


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
            return not parts.on_pairs, [f[1:] for f in factors], factors, _SUFFIXES.index(suffix)

        return sorted(names, key=rank)


def term_name(typed: str) -> str | None:
    if not (match := _TERM.fullmatch(letters_of(typed))):
        return None
    first, power, second, other_power, place = match.groups()
    if "s" in (first, second) and (first != second or power):
        return None
    suffix = place and _SUFFIX_NAMES.find(place)
    if place and not (suffix and (second or suffix.isupper())):
        return None
    factors = ((first, power), (second, other_power))
    operators = "".join(f"{letter.upper()}{n and '^'}{n}" for letter, n in factors if letter)
    return f"{operators}@{suffix}" if suffix else operators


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
    "names an operator. It may end in @A or @B and, on a bond, in @row, @column or @1 to @4.",
)
JUMPS = Grammar(
    _site_term,
    f"A jump is one of {', '.join(JUMP_NAMES)}, or an operator of one site. "
    "It may end in @A or @B.",
    (name + place for name in JUMP_NAMES for place in ("", "@A", "@B")),
)
RANDOM_FIELDS = Grammar(
    _site_term,
    "Only fields can be random: h_x, h_y, h_z and h_stag, U and mu for bosons or, with `terms` "
    "or `circuit`, a one-site term such as Z.",
    dict.fromkeys(_ON_SITES),
)
CORRELATORS = Grammar(_letters("[A-RT-Z]{2}"), "Name two operators of one site, as in ZZ or XY.")
OPERATORS = Grammar(
    _letters("[A-RT-W]"), "An operator is named by one capital letter other than S, X, Y and Z."
)
LAYERS = Grammar(_layer, "Name a layer by one word of letters and digits, such as kick.")
