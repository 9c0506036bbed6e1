"""Iterate until the environment stops changing."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.base.tensors import Tensor, norm
from ipepsrun._core.environments.ctmrg.contractions import bond_ring
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment, Network
from ipepsrun._core.environments.ctmrg.iteration import iterate, narrowed
from ipepsrun._core.environments.ctmrg.monitor import SINGLE_NOISE, ConvergenceMonitor


@dataclass(frozen=True)
class Contraction:
    """An environment, and how good it is."""

    env: CtmEnvironment
    residual: float  # estimated distance from the fixed point
    discarded: float  # the largest relative singular value that χ dropped
    sweeps: int
    slow_rate: float  # by which the slowest mode that is known falls in a sweep
    noise: float  # χ states of a smaller relative weight may be made of rounding errors


def converge(
    network: Network,
    start: CtmEnvironment | None,
    chi: int,
    tolerance: float,
    max_sweeps: int,
    slow_rate: float = 0.0,
) -> Contraction:
    """Iterate from `start`, or from the traced boundary, until the residual is below `tolerance`.

    It watches the lattice with one bond cut open, which does not depend on the gauge of the χ
    bonds. The caller must look at the residual: this also returns when sweeps stop helping.
    """
    return deque(converging(network, start, chi, tolerance, max_sweeps, slow_rate), maxlen=1)[0]


def converging(
    network: Network,
    start: CtmEnvironment | None,
    chi: int,
    tolerance: float,
    max_sweeps: int,
    slow_rate: float = 0.0,
) -> Iterator[Contraction]:
    """What `converge` has after each of its sweeps."""
    env = (
        CtmEnvironment.traced(network) if start is None else narrowed(start, chi).fitted_to(network)
    )
    monitor, rings = ConvergenceMonitor(slow_rate), bond_rings(env)
    single = network.hermitian and (start is None or tolerance > SINGLE_NOISE)
    while True:
        previous, old_rings = env, rings
        env, cuts = iterate(env, replace(network, single=single), chi)
        rings = bond_rings(env)
        monitor.changes.append(ring_distance(rings, old_rings))
        if not np.isfinite(monitor.changes[-1]):
            raise BreakdownError("NaN in the CTMRG environment; try a larger chi or D")
        residual, discarded = monitor.distance_left, max(cut.discarded for cut in cuts)
        # The first states beyond χ = 1 may close their loops only in the next sweep.
        growing = env.chi > previous.chi and (
            previous.chi == 1 or (env.chi < chi and discarded > tolerance)
        )
        sweeps = len(monitor.changes)
        noise = 10 * max(cut.cutoff for cut in cuts)
        yield Contraction(env, residual, discarded, sweeps, monitor.slow_rate, noise)
        done = residual <= tolerance and monitor.has_begun and not growing
        if done or sweeps >= max_sweeps or monitor.stalled:
            return
        single = single and monitor.above_the_noise


def bond_rings(env: CtmEnvironment) -> list[Tensor]:
    """For each kind of bond, the lattice with that bond cut open, at a trace of 1."""
    rings = (bond_ring(env, bond) for bond in env.cell.distinct_bonds)
    return [ring / np.trace(ring) for ring in rings]


def ring_distance(rings: Sequence[Tensor], others: Sequence[Tensor]) -> float:
    return max(norm(ring - other) for ring, other in zip(rings, others, strict=True))
