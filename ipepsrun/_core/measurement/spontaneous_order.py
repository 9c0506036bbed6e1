"""Spontaneous order of the Ising kind, and which of its two branches a state is on."""

from typing import NamedTuple

import numpy as np

from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.symmetry import Symmetries
from ipepsrun._core.states.local_values import LocalValues

_ORDERED = 0.1  # with an exponent of 1/8, smaller values lie within 1e-8 of the transition


class Order(NamedTuple):
    component: str
    modulated: bool  # it sets sites apart that ought to be alike, as a staggered order does

    def branch(self, values: LocalValues) -> int:
        """The sign of the order on the first site that has any, or 0 if there is none."""
        by_site = values.on_sites(values.model.space.components[self.component])
        order = by_site - by_site.mean() if self.modulated else np.mean(by_site, keepdims=True)
        return next((int(np.sign(value)) for value in order if abs(value) > _ORDERED), 0)


def possible_order(model: Model, symmetries: Symmetries) -> Order | None:
    """The component that rules every pair, if a symmetry of the model reverses its order.

    Without one such component the symmetry may be continuous, which no warm plane breaks.
    """
    components, ruling = model.space.components, set()
    if not model.lattice.has_loops or len(components) < 2:
        return None
    products = np.array([[np.kron(a, b) for b in components.values()] for a in components.values()])
    terms = (model.pair_term(pair, 0.0) for pair in model.pairs)
    for term in (term for term in terms if term.any()):
        couplings = np.tensordot(products.conj(), term, 2).real
        sizes = abs(couplings.diagonal())
        *_, second, first = np.argsort(sizes)
        is_mixed = abs(couplings).sum() > (1 + 1e-9) * sizes.sum()
        if is_mixed or sizes[first] <= (1 + 1e-9) * sizes[second]:
            return None
        ruling.add(Order(list(components)[first], bool(couplings[first, first] > 0)))
    if len({order.component for order in ruling}) != 1:
        return None
    order = max(ruling)  # any repulsion may modulate it
    is_free = order.component in symmetries.forbidden or (order.modulated and symmetries.exchanges)
    return order if is_free else None
