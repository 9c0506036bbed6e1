"""What a measured row says about its own soundness, by laws that hold for every Hamiltonian."""

from collections.abc import Set
from typing import NamedTuple

from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.states.local_values import LocalValues
from ipepsrun._core.operators.spaces import AXES

_WORST_NEGATIVITY = 0.02
_WORST_DRIFT = 0.25  # no gradual loss gets this far: the state has jumped
_LONGEST_UNBIASED = 10  # a mixture of two ordered states has ξ = ∞, but responds no more for it
_SATURATED = 0.15  # an order parameter responds no more for being larger than this


class Symptoms(NamedTuple):
    asymmetry: float  # the largest component that a symmetry forbids
    staggering: float  # the largest difference between sublattices that ought to be alike
    negativity: float  # of the two-site density matrices
    correlation_area: float  # the number of sites whose errors add up in one value
    drift: float = 0.0  # of a conserved energy, as the least error of a term that explains it


def examine(values: LocalValues, xi: float, forbidden: Set[str], *, alike: bool) -> Symptoms:
    """A symmetry keeps the `forbidden` components at zero, and the sublattices `alike`."""
    ordering, correlation = strongest_correlation(values)
    pinned = is_pinned(values, forbidden, alike=alike)
    order = values.columns[ordering] if correlation > 0 else values.staggered(ordering.upper())
    # An order parameter responds as ξ², in proportion to its size. The energy responds as ξ.
    of_order = 0.0 if pinned else xi**2 * min(abs(order) / _SATURATED, 1)
    return Symptoms(
        asymmetry=max((abs(values.columns[axis]) for axis in forbidden), default=0.0),
        staggering=max(abs(values.staggered(letter)) for letter in AXES) if alike else 0.0,
        negativity=values.negativity(),
        correlation_area=max(of_order, min(xi**2, xi, _LONGEST_UNBIASED)),
    )


def is_pinned(values: LocalValues, forbidden: Set[str], *, alike: bool) -> bool:
    """Whether a symmetry keeps the order that neighbours tend to at zero."""
    ordering, correlation = strongest_correlation(values)
    return ordering in forbidden or (alike and correlation < 0)


def require_sound(symptoms: Symptoms, trotter_error: float) -> None:
    if symptoms.negativity > _WORST_NEGATIVITY:
        raise BreakdownError(
            f"the contraction gives a probability of {-symptoms.negativity:.2g}; try a larger chi"
        )
    if symptoms.drift > _WORST_DRIFT + trotter_error:
        raise BreakdownError("the conserved energy has jumped; try a larger D or a smaller dtau")


def strongest_correlation(values: LocalValues) -> tuple[str, float]:
    """The axis, of "xyz", on which neighbours are most correlated, and by how much."""
    columns = values.columns
    connected = {axis: columns[2 * axis] - columns[axis] ** 2 for axis in "xyz"}
    return max(connected.items(), key=lambda item: abs(item[1]))
