"""The table of the observables that are not terms, and the names of the structure factors."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from ipepsrun._core.environments.ctmrg.tangent import Momentum
from ipepsrun._core.observables.local import PairEntropy, SiteEntropy, TermMean
from ipepsrun._core.observables.loschmidt import Loschmidt
from ipepsrun._core.observables.observable import Observable
from ipepsrun._core.observables.structure_factor import StructureFactor
from ipepsrun._core.observables.susceptibility import Susceptibility
from ipepsrun._core.operators.catalogue import moment_of, space_of

Keys = Mapping[str, Any]

NAMED: dict[str, Callable[[str, Keys], Observable]] = {
    "susceptibility": lambda column, keys: Susceptibility(column, moment_of(keys)),
    "loschmidt": lambda column, keys: Loschmidt(column),
    "site_entropy": lambda column, keys: SiteEntropy(column),
    "pair_entropy": lambda column, keys: PairEntropy(column),
}

_NUMBER = r"([+-]?(?:\d+\.?\d*|\.\d+))(?:/([1-9]\d*))?"
_STRUCTURE_FACTOR = re.compile(rf"S_?([A-RT-Z]{{2}})\({_NUMBER},{_NUMBER}\)", re.ASCII)


def parse_structure_factor(typed: str) -> tuple[str, Momentum] | None:
    """The operators and the momentum of a name such as S_ZZ(1,2/3)."""
    text = typed[:100].upper().replace(" ", "").replace("\u2212", "-")
    if not (match := _STRUCTURE_FACTOR.fullmatch(text)):
        return None
    letters, x, under_x, y, under_y = match.groups()
    return letters, (float(x) / int(under_x or 1), float(y) / int(under_y or 1))


def observables_of(names: Mapping[str, str], keys: Keys) -> tuple[Observable, ...]:
    """From the proper name beside that of each column."""

    def named(column: str, name: str) -> Observable:
        if name in NAMED:
            return NAMED[name](column, keys)
        if parts := parse_structure_factor(name):
            first, second = map(space_of(keys).operator, parts[0])
            return StructureFactor(column, (first, second), parts[1])
        return TermMean(column)

    return tuple(named(*item) for item in names.items())
