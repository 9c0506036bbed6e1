"""A spec with its defaults filled in, as the rules that join several keys see it.

Each rule looks only at the combinations of the few keys that it depends on, so a bad point is
found without building every point of a large sweep. A rule is skipped if one of those keys is
refused already, since its fault would only be an echo.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from ipepsrun._core.operators.catalogue import MODELS
from ipepsrun._core.operators.terms import TermName
from ipepsrun._kinds import KINDS, T_MIN
from ipepsrun._spec.choices import Choices
from ipepsrun._spec.errors import Faults
from ipepsrun._spec.keys import KEYS, Role, head
from ipepsrun._spec.layout import outline
from ipepsrun._spec.observables import observed_term
from ipepsrun._spec.spec import Spec


class Draft:
    """The values of all keys, and the faults that have been found in them."""

    def __init__(self, choices: dict[str, Choices], kind: str, faults: Faults) -> None:
        self.choices, self.kind, self.faults = choices, KINDS[kind], faults
        self.refused = {head(key) for key, value in choices.items() if not value.values}
        self.end_key = T_MIN if T_MIN in choices else self.kind.axis.end_key
        self.physics = [key for key in choices if KEYS[head(key)].role is Role.PHYSICS]

    def values(self, key: str) -> tuple[Any, ...]:
        return self.choices[key].values if key in self.choices else ()

    def terms(self, key: str) -> list[TermName]:
        """Those that a key multiplies or names."""
        outer, *inner = key.split(".")
        if outer in ("terms", "circuit"):
            given = inner[outer == "circuit" :][:1]
            names = given or [name for value in self.values(key) for name in _names(value)]
        elif outer == "observables":
            names = [observed_term(typed) or "" for listed in self.values(key) for typed in listed]
        else:
            names = [n for m in self.values("model") for n in MODELS[m].couplings.get(outer, ())]
        return [TermName.of(name) for name in dict.fromkeys(names)]

    def suffixes(self, key: str) -> list[str]:
        """Of the terms, the jumps or the random fields of a key."""
        outer, *inner = key.split(".")
        if outer in ("jumps", "disorder"):
            names = inner[:1] or [name for value in self.values(key) for name in value]
            found = [name.partition("@")[2] for name in names]
        else:
            found = [term.suffix for term in self.terms(key)]
        return list(dict.fromkeys(filter(None, found)))

    def layouts(self, *keys: str, falling: bool = False) -> Iterator[Spec]:
        """As `specs`, and each with all values that may change its tensors or its pairs."""
        placing = (key for key in self.physics if head(key) == "initial" or self.suffixes(key))
        lists = {
            key: tuple({outline(value): value for value in self.values(key)}.values())
            for key in placing
        }
        return self._combined(lists, ("model", "lattice", "cell", "range", *keys), falling)

    def specs(self, *keys: str, first: Sequence[str] = (), falling: bool = False) -> Iterator[Spec]:
        """A run for each combination of `keys`, with the first value of all other physics.

        So do the keys in `first`. No others may matter. `falling` starts from the ends of the
        lists, where the largest values tend to be.
        """
        return self._combined({key: self.values(key)[:1] for key in first}, keys, falling)

    def _combined(
        self, some: dict[str, tuple[Any, ...]], keys: Sequence[str], falling: bool
    ) -> Iterator[Spec]:
        lists = {key: self.values(key)[:1] for key in self.physics} | some
        lists |= {
            key: self.values(key)[:: -1 if falling else 1] for key in keys if key in self.choices
        }
        if self.refused.isdisjoint(map(head, lists)):
            for values in product(*lists.values()):
                given = dict(zip(lists, values, strict=True))
                # Any D will do for a rule that does not ask for it, and it spares the choices.
                yield Spec.assemble({"kind": self.kind.name, "D": 1, **given})

    def refuse(self, key: str, message: str) -> None:
        self.refused.add(head(key))
        related = (
            k for k in self.choices if f"{k}.".startswith(f"{key}.") or key.startswith(f"{k}.")
        )
        label = key.removesuffix(".period").removesuffix(
            ".amplitude" if head(key) == "jumps" else ""
        )
        self.faults.add(self.choices[next(related)].place, label, message)


def _names(terms: object) -> list[str]:
    """Of the terms in a mapping, or in the layers of a circuit."""
    items = terms.items() if isinstance(terms, dict) else ()
    return [n for name, part in items for n in (_names(part) if isinstance(part, dict) else [name])]
