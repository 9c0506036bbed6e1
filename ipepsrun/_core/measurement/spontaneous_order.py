"""Spontaneous order of the Ising kind, and which of its two branches a state is on."""

from collections.abc import Set
from typing import NamedTuple

import numpy as np

from ipepsrun._core.states.local_values import LocalValues
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.spaces import AXES

_ORDERED = 0.1  # with an exponent of 1/8, smaller values lie within 1e-8 of the transition


class Order(NamedTuple):
    letter: str
    staggered: bool

    def value(self, values: LocalValues) -> float:
        on_a, on_b = values.on_sites(self.letter)
        return (on_a - on_b if self.staggered else on_a + on_b) / 2

    def branch(self, values: LocalValues) -> int:
        """The sign of the order on A, or 0 if there is none."""
        value = self.value(values)
        return int(np.sign(value)) if abs(value) > _ORDERED else 0


def possible_order(model: Model, forbidden: Set[str]) -> Order | None:
    """The axis that rules every bond, if a symmetry of the model reverses its order.

    Without one such axis the symmetry may be continuous, which no warm plane breaks.
    """
    bond_terms = [term for term in model.terms if term.on_bonds]
    if not model.lattice.has_loops or any(len(set(t.operators)) > 1 for t in bond_terms):
        return None
    pairs = [np.kron(*[model.spin.operator(letter)] * 2) for letter in AXES]
    ruling = set()
    for direction in model.lattice.directions:
        couplings = np.array([np.vdot(pair, model.bond_term(direction, 0)).real for pair in pairs])
        *_, second, first = np.argsort(abs(couplings))
        if abs(couplings[first]) <= (1 + 1e-9) * abs(couplings[second]):
            return None
        ruling.add(Order(AXES[first], bool(couplings[first] > 0)))
    order, *others = ruling
    free = order.letter.lower() in forbidden or (order.staggered and model.has_equal_sublattices)
    return order if free and not others else None
