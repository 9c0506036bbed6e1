"""Which of several fixed points of a contraction is the state's own.

A contraction ends in the phase that its boundary favours, which may be metastable, or on a mixture
of two ordered phases. The infinite lattice is in the phase with the largest value per site.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.environments.ctmrg.boundaries import chain_boundary, polarised_boundary
from ipepsrun._core.environments.ctmrg.chi import FIRST_CHI
from ipepsrun._core.environments.ctmrg.convergence import bond_rings, converging, ring_distance
from ipepsrun._core.measurement.contraction import Contractor, Measurement
from ipepsrun._core.measurement.correlation_length import LONGEST_XI
from ipepsrun._core.states.local_values import LocalValues

MIXED_XI = 20  # a longer ξ may be that of a mixture, and is too slow for iterations to judge
_SAME = 0.02  # distinct phases lie much further apart, unless ξ is long
_ROUGH = _SAME / 10  # the tolerance of a contraction that only looks for another phase

_ROUNDING = 1e-7  # of a value per site in single precision


@dataclass(frozen=True)
class FixedPointSearch:
    """The means to contract one state from other boundaries."""

    contract: Contractor
    state_error: float  # values per site that differ by less may be in either order
    max_iterations: int

    def on_the_chain(self, own: Measurement) -> Measurement:
        """There the fixed point is an eigenvector, which a Krylov method finds at any gap."""
        if not MIXED_XI < own.xi.at_chi < LONGEST_XI:
            return own
        boundary = chain_boundary(own.network, own.contraction.env)
        return self.contract(boundary) if boundary else own

    def dominant(
        self, own: Measurement, seeds: Iterable[Tensor], is_favoured: Callable[[LocalValues], bool]
    ) -> Measurement:
        """Of `own` and the fixed points that `seeds` lead to, the one with the largest value.

        Among those that the errors cannot tell apart, a pure phase goes before a mixture, and one
        that the fields favour before its mirror image. Other ties are recorded as `ambiguity`.
        """
        found = [own]
        for seed in seeds:
            with suppress(BreakdownError):  # a boundary may be orthogonal to every phase
                found += filter(None, [self._new_fixed_point(found, seed)])
        if len(found) == 1:
            return own
        least = max(one.log_value - _value_error(one) for one in found) - self.state_error
        tied = [one for one in found if one.log_value + _value_error(one) >= least]
        shortest = min(one.xi.at_chi for one in tied)
        pure = [one for one in tied if one.xi.at_chi <= max(2 * shortest, MIXED_XI)]
        first = max(pure, key=lambda one: (one.converged, is_favoured(one.values), one.log_value))
        pure = [one for one in pure if one.converged or one is first]
        return replace(first, ambiguity=max(_unlikeness(first.values, one.values) for one in pure))

    def _new_fixed_point(self, known: list[Measurement], seed: Tensor) -> Measurement | None:
        """Most boundaries lead to a known one, which a few iterations at a small χ show."""
        own = known[0]
        env = polarised_boundary(own.state, seed)
        pure = (one for one in known if one.converged and one.xi.at_chi <= MIXED_XI)
        sure = [bond_rings(one.contraction.env) for one in pure]
        for chi in sorted({min(FIRST_CHI, own.chi), own.chi}):
            for found in converging(own.network, env, chi, _ROUGH, self.max_iterations):
                env, rings = found.env, bond_rings(found.env)
                if any(ring_distance(rings, others) < _SAME for others in sure):
                    return None
        new = self.contract(env)
        return new if new.converged or not sure else None


def _value_error(measurement: Measurement) -> float:
    """The value per site is stationary at a fixed point, so it is off by less than the spins are.
    A mixture adds the cost of its domain walls."""
    xi = measurement.xi.at_chi
    return measurement.error + (xi**-2 if xi > MIXED_XI else 0.0) + _ROUNDING


def _unlikeness(one: LocalValues, other: LocalValues) -> float:
    """The largest difference between the sizes of their columns, which no flip changes."""
    sizes = [abs(values.correlations) for values in (one, other)]
    changes = [abs(abs(value) - abs(other.columns[name])) for name, value in one.columns.items()]
    return float(max([*changes, *abs(sizes[0] - sizes[1])]))
