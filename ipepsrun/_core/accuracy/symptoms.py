"""What a measured row says about its own soundness, by laws that hold for every Hamiltonian."""

from typing import NamedTuple

import numpy as np

from ipepsrun._core.operators.symmetry import Symmetries
from ipepsrun._core.states.local_values import LocalValues

_LONGEST_UNBIASED = 10  # a mixture of two ordered states has ξ = ∞, but responds no more for it
_SATURATED = 0.15  # an order parameter responds no more for being larger than this


class Symptoms(NamedTuple):
    asymmetry: float = 0.0  # the largest component that a symmetry forbids
    staggering: float = 0.0  # half the largest difference between sites that ought to be alike
    negativity: float = 0.0  # of the two-site density matrices
    correlation_area: float = 0.0  # the number of sites whose errors add up in one value
    drift: float = 0.0  # of a conserved energy, as the least error of a term that explains it
    spread: float = 1.0  # the factor from an error of the state to that of its columns
    correlation: float = 0.0  # the largest value of a traceless operator on a site or a pair


def symptoms_of(values: LocalValues, xi: float, symmetries: Symmetries) -> Symptoms:
    by_site = {name: values.on_sites(c) for name, c in symmetries.space.components.items()}
    ordering, correlation = strongest_correlation(values)
    order = max(by_site[ordering].std(), abs(by_site[ordering].mean()) * (correlation > 0))
    # An order parameter responds as ξ², in proportion to its size. The energy responds as ξ.
    of_order = 0.0 if is_pinned(values, symmetries) else xi**2 * min(order / _SATURATED, 1)
    differences = (v - v[images] for v in by_site.values() for images in symmetries.exchanges)
    return Symptoms(
        asymmetry=float(max((abs(by_site[c].mean()) for c in symmetries.forbidden), default=0)),
        staggering=float(max((abs(each).max() / 2 for each in differences), default=0)),
        negativity=values.negativity(),
        correlation_area=max(of_order, min(xi**2, xi, _LONGEST_UNBIASED)),
        spread=values.spread,
        correlation=values.distance(values.at_infinite_temperature),
    )


def is_pinned(values: LocalValues, symmetries: Symmetries) -> bool:
    """Whether a symmetry keeps the order that neighbours tend to at zero."""
    ordering, correlation = strongest_correlation(values)
    return ordering in symmetries.forbidden or (bool(symmetries.exchanges) and correlation < 0)


def strongest_correlation(values: LocalValues) -> tuple[str, float]:
    """The component in which neighbours are most correlated, and by how much."""
    components = values.model.space.components
    means = np.array([values.on_sites(operator).mean() for operator in components.values()])
    connected = zip(components, (values.correlations - means**2).tolist(), strict=True)
    return max(connected, key=lambda item: abs(item[1]))
