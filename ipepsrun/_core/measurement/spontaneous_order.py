"""Spontaneous order of the Ising kind, and which of its two branches a state is on."""

from typing import NamedTuple

import numpy as np

from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.symmetry import Symmetries
from ipepsrun._core.states.local_values import LocalValues

_ORDERED = 0.1  # with an exponent of 1/8, smaller values lie within 1e-8 of the transition


class Order(NamedTuple):
    component: str
    staggered: bool

    def branch(self, values: LocalValues) -> int:
        """The sign of the order on A, or 0 if there is none."""
        by_site = values.on_sites(values.model.space.components[self.component])
        value = values.mean(by_site, staggered=self.staggered)
        return int(np.sign(value)) if abs(value) > _ORDERED else 0


def possible_order(model: Model, symmetries: Symmetries) -> Order | None:
    """The component that rules every bond, if a symmetry of the model reverses its order.

    Without one such component the symmetry may be continuous, which no warm plane breaks.
    """
    components, ruling = model.space.components, set()
    if not model.lattice.has_loops or len(components) < 2:
        return None
    products = np.array([[np.kron(a, b) for b in components.values()] for a in components.values()])
    for pair in model.pairs:
        couplings = np.tensordot(products.conj(), model.pair_term(pair, 0.0), 2).real
        sizes = abs(couplings.diagonal())
        *_, second, first = np.argsort(sizes)
        is_mixed = abs(couplings).sum() > (1 + 1e-9) * sizes.sum()
        if is_mixed or sizes[first] <= (1 + 1e-9) * sizes[second]:
            return None
        opposed = bool(couplings[first, first] > 0)
        if sum(pair.offset) % 2 or opposed:  # an attraction within a sublattice suits either order
            ruling.add(Order(list(components)[first], opposed))
        if opposed and not (sum(pair.offset) % 2 and model.cell.is_bipartite):
            return None  # the model is frustrated
    order, *others = ruling
    is_free = order.component in symmetries.forbidden or (order.staggered and symmetries.exchanges)
    return order if is_free and not others else None
