"""The gradient of the energy, through the fixed point of the CTMRG.

The environment x obeys x = f(x, A). So dE/dA = ∂E/∂A + y ∂f/∂A, where y = ∂E/∂x + y ∂f/∂x. One
iteration f is recorded, and walked backwards until y has converged. Its projectors vary as in
`ctmrg/tangent.py`, so no singular value decomposition is differentiated.
"""

from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from autograd import make_vjp
from autograd.builtins import list as traced_list
from autograd.tracer import getval

from ipepsrun._core.base.deadline import require_time_left
from ipepsrun._core.base.linalg import broadened_inverse, require_finite
from ipepsrun._core.base.tensors import Tensor, norm, resized
from ipepsrun._core.environments.ctmrg.boundaries import chain_boundary
from ipepsrun._core.environments.ctmrg.convergence import converge
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment, Network
from ipepsrun._core.environments.ctmrg.iteration import Cuts, iterate, tip_of_corner
from ipepsrun._core.environments.ctmrg.monitor import ConvergenceMonitor
from ipepsrun._core.environments.gradient.layers import DoubleLayer, Frame, flat_tensors
from ipepsrun._core.environments.gradient.strips import PairTerm, energy
from ipepsrun._core.environments.gradient.traced import contract
from ipepsrun._core.geometry.unit_cell import BySide, Side
from ipepsrun._core.states.ipeps import IPEPS

_BROADENING = 1e-6  # of the inverse of a quadrant
_GAUGE_ITERATIONS, _GAUGE_CHANGE = 20, 1e-3
_ANDERSON = 12  # results that are remembered
_MOST_ITERATIONS = 60  # forwards and backwards; the next state goes on from where they end


class Point(NamedTuple):
    """A state with its environment and its energy."""

    state: IPEPS
    env: CtmEnvironment
    energy: float


class Gradient(NamedTuple):
    vector: Tensor  # dE = Re Σ conj(vector) · dA, in the layout of `IPEPS.vector`
    adjoint: Tensor | None  # y, from which that of a state close by converges sooner


def evaluated(
    state: IPEPS,
    terms: Sequence[PairTerm],
    start: CtmEnvironment | None,
    chi: int,
    tolerance: float,
) -> Point:
    network, is_a_chain = (
        Network.norm(state),
        all(s.shape[2] == 1 < s.shape[3] for s in state.sites),
    )
    if start and is_a_chain:
        start = chain_boundary(network, start.fitted_to(network)) or start
    found = converge(network, start, chi, tolerance, _MOST_ITERATIONS)
    sites = [site[:, 0] for site in state.sites]
    frame = Frame.of(state.cell, flat_tensors(found.env))
    value = energy(frame, DoubleLayer(state.cell, sites, sites), terms)
    require_finite(value, "the energy")
    return Point(state, found.env, float(value.real))


def gradient(
    point: Point, terms: Sequence[PairTerm], chi: int, accuracy: float, start: Tensor | None = None
) -> Gradient:
    """To within the share `accuracy` of its own size."""
    state, cell, count = point.state, point.state.cell, len(point.state.sites)
    env, cuts = _in_a_fixed_gauge(point.env, Network.norm(state), chi)
    dtype = np.result_type(*state.sites)
    tensors = [t.astype(dtype) for t in (*(s[:, 0] for s in state.sites), *flat_tensors(env))]
    terms = [PairTerm(t.pair, t.firsts.astype(dtype), t.seconds.astype(dtype)) for t in terms]

    ends = np.cumsum([0, *(tensor.size for tensor in tensors)]).tolist()
    flat = np.concatenate([tensor.ravel() for tensor in tensors])

    def split(vector: Tensor) -> list[Tensor]:
        return [
            vector[a:b].reshape(t.shape) for t, (a, b) in zip(tensors, pairwise(ends), strict=True)
        ]

    def parts(vector: Tensor) -> tuple[Frame, DoubleLayer]:
        given = split(vector)
        return Frame.of(cell, given[count:]), DoubleLayer(cell, given[:count], given[:count])

    direct = make_vjp(lambda given: energy(*parts(given), terms))(flat)[0](np.ones((), dtype))
    backwards, grown = make_vjp(lambda given: traced_list(_iterated(*parts(given), cuts)))(flat)
    own, monitor = ends[count], ConvergenceMonitor()

    def walked_back(adjoint: Tensor) -> Tensor:
        parts = split(np.concatenate([direct[:own], adjoint]))[count:]
        total: Tensor = direct + backwards(
            [resized(y, x.shape) for y, x in zip(parts, grown, strict=True)]
        )
        return total

    # Anderson's extrapolation: the mix of the last results whose residual is the smallest.
    adjoint = direct[own:] if start is None or start.shape != direct[own:].shape else start
    results: deque[Tensor] = deque(maxlen=_ANDERSON)
    residuals: deque[Tensor] = deque(maxlen=_ANDERSON)
    vector = np.zeros(own)
    while True:
        require_time_left()
        results.append(walked_back(adjoint))
        require_finite(results[-1], "the gradient")
        residuals.append(results[-1][own:] - adjoint)
        total = _extrapolated(np.array(results), np.array(residuals))
        before, adjoint, vector = vector, total[own:], total[:own].conj()
        monitor.changes.append(norm(vector - before))
        steps = len(monitor.changes)
        left = max(monitor.distance_left, *monitor.changes[-2:]) if steps > 2 else np.inf
        if left <= accuracy * norm(vector) or monitor.stalled or steps >= _MOST_ITERATIONS:
            return Gradient(vector, adjoint)


def _extrapolated(results: Tensor, residuals: Tensor) -> Tensor:
    weights = np.linalg.lstsq((residuals[-1] - residuals[:-1]).T, residuals[-1], rcond=1e-10)[0]
    mix: Tensor = results[-1] - weights @ (results[-1] - results[:-1])
    return mix


def _in_a_fixed_gauge(
    env: CtmEnvironment, network: Network, chi: int
) -> tuple[CtmEnvironment, Cuts]:
    """One that an iteration with these cuts leaves as it is, entry by entry."""
    for _ in range(_GAUGE_ITERATIONS):
        old, (env, cuts) = env, iterate(env, network, chi)
        both = zip(old.edges, env.edges, strict=True)
        if all(abs(np.vdot(resized(a, b.shape), b)) > 1 - _GAUGE_CHANGE for a, b in both):
            break
    return old, cuts


def _iterated(frame: Frame, layer: DoubleLayer, cuts: Cuts) -> list[Tensor]:
    """The corners and the edges after one iteration, to first order around its `cuts`."""
    cell = layer.cell

    def quadrant(site: int, k: int) -> Tensor:
        block = contract("xylu,urdl->dxry", frame.angle((site, k)), layer.site(site, k))
        return block.reshape(block.shape[0] * block.shape[1], -1)

    quadrants = BySide.of(cell, quadrant)

    def projectors(site: int, k: int) -> tuple[Tensor, Tensor]:
        """Those that follow a quadrant: outgoing, and incoming."""
        before, after, cut = (
            quadrants[site, k],
            quadrants[cell.neighbour(site, k + 1), k + 1],
            cuts[site, k],
        )
        incoming = cut.incoming.reshape(len(cut.incoming), -1)
        outgoing = cut.outgoing.reshape(-1, len(incoming))
        columns = contract(
            "ab,bk->ak", after, broadened_inverse(incoming @ getval(after), _BROADENING)
        )
        rows = contract(
            "ka,ab->kb", broadened_inverse(getval(before) @ outgoing, _BROADENING), before
        )
        columns = columns - contract(
            "aj,jk->ak", outgoing, contract("ja,ak->jk", incoming, columns)
        )
        rows = rows - contract("kj,ja->ka", contract("ka,aj->kj", rows, outgoing), incoming)
        return columns + (outgoing - getval(columns)), rows + (incoming - getval(rows))

    varied = BySide.of(cell, projectors)

    def corner(side: Side) -> Tensor:
        site, k = tip = tip_of_corner(cell, side)
        half = contract("ab,bk->ak", quadrants[tip], varied[tip][0])
        return contract("ja,ak->jk", varied[cell.neighbour(site, k + 2), k - 1][1], half)

    def edge(side: Side) -> Tensor:
        above = cell.neighbour(*side), side[1]
        left, right, top = (
            varied[tip_of_corner(cell, side)][1],
            varied[above][0],
            frame.edges[above],
        )
        block = contract("xlb,buy->xylu", left.reshape(len(left), -1, len(top)), top)
        block = contract("xylu,urdl->xdry", block, layer.site(*above))
        return contract("xdry,ryz->xdz", block, right.reshape(*block.shape[2:], -1))

    grown = [*map(corner, cell.sides), *map(edge, cell.sides)]
    return list(map(_scaled_like, grown, [*frame.corners, *frame.edges]))


def _scaled_like(new: Tensor, old: Tensor) -> Tensor:
    """With the size and the phase of the tensor that it replaces."""
    unit = resized(getval(old), new.shape).conj()
    scaled: Tensor = new / contract("a,a->", new.ravel(), unit.ravel() / norm(unit) ** 2)
    return scaled
