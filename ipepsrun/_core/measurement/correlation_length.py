"""The correlation length, from the spectrum of the transfer matrix of an environment.

A level is ε = ln|λ₀/λ| for one lattice spacing, and ξ = 1/ε of the lowest. The true levels form a
band. A finite χ leaves a few of them, the lowest too high by an amount in proportion to their gap.
So ε is extrapolated to a gap of zero (Rams, Czarnik and Cincio, arXiv:1801.08554).
"""

from contextlib import suppress
from math import prod
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from ipepsrun._core.base.linalg import singular_values
from ipepsrun._core.base.tensors import Tensor, contract
from ipepsrun._core.environments.ctmrg.absorption import DoubleSite, closed_below
from ipepsrun._core.environments.ctmrg.contractions import plaquette_matrix
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment, Network
from ipepsrun._core.environments.ctmrg.iteration import iterated, narrowed

_FAINT = 1e-6  # of the weight of the heaviest χ state
_REGROWING_ITERATIONS = 12  # bring back the faint states that belong to the state itself
LONGEST_XI = 1e6  # reported for two equal eigenvalues, as in a mixture of two ordered states
_LEVELS = 4  # enough to see past a triplet
_DEGENERATE = 0.02  # levels this close, relative to their height, count as one
_LEVER = 1.25  # a smaller χ must widen the gap this much to give a slope
_DENSE = 64  # up to this size, all eigenvalues cost less than ARPACK's few


class CorrelationLength(NamedTuple):
    at_chi: float  # of the environment itself, which is too short
    extrapolated: float
    longest: float | None = None  # that its band allows; None if the levels show no band


def correlation_length(
    env: CtmEnvironment, network: Network, noise: float = 0.0
) -> CorrelationLength:
    """The larger of the lengths along the rows and along the columns.

    χ states below the weight `noise` are left out: however light, each adds a level of its own.
    """
    env = narrowed(env, _heavier_than(noise, env))
    up, levels = _lowest_levels(env, network)
    if (settled := _without_remnant(env, network, _length(levels))) is not env:
        env, (up, levels) = settled, _lowest_levels(settled, network)
    extrapolated = _extrapolated(levels, env, up)
    return CorrelationLength(_length(levels), _length(extrapolated), _longest(levels))


def _length(levels: Tensor) -> float:
    return float(1 / max(levels[0], 1 / LONGEST_XI)) if len(levels) else 0.0


def _longest(levels: Tensor) -> float | None:
    """The edge of a band lies below its lowest level by at most about the gap to the next.

    As the levels of a band rise as squares, a next one beyond four times the lowest is not in it.
    """
    distinct = levels[levels > (1 + _DEGENERATE) * levels[:1]]
    if not len(distinct) or distinct[0] > 4 * levels[0]:
        return None
    return _length(levels - min(distinct[0] - levels[0], levels[0] / 2))


def _heavier_than(share: float, env: CtmEnvironment) -> int:
    """How many χ states have more than this share of the weight of the heaviest."""
    weights = singular_values(plaquette_matrix(env, 0))
    heavy = int(np.count_nonzero(weights > share * weights[0]))
    return env.chi if heavy == len(weights) else heavy


def _without_remnant(env: CtmEnvironment, network: Network, length: float) -> CtmEnvironment:
    """`env`, or a fresh one if its length is that of a faint remnant of the opposite order.

    In a weak field such a remnant outlives convergence, and its slow decay looks like a long ξ.
    """
    heavy = _heavier_than(_FAINT, env)
    if length < 1 or heavy == env.chi:
        return env
    cleared = narrowed(env, heavy)
    if _length(_lowest_levels(cleared, network)[1]) > length / 2:
        return env
    return iterated(cleared, network, env.chi, _REGROWING_ITERATIONS)[0]


def _extrapolated(levels: Tensor, env: CtmEnvironment, up: int) -> Tensor:
    """The levels moved down to a gap of zero; as they are, if smaller χ show no such trend."""
    chi = env.chi
    while len(levels) > 1 and (chi := (chi + 1) // 2) > 1:
        env = narrowed(env, chi)
        coarse = _levels(_edge_transfer(env, up), env, up)[: len(levels)]
        distinct = np.flatnonzero(coarse > (1 + _DEGENERATE) * coarse[:1])
        if not len(distinct):
            break
        gap, wider = (spectrum[distinct[0]] - spectrum[0] for spectrum in (levels, coarse))
        if wider > _LEVER * gap:
            # Near the edge of a band the levels rise as squares, so the slope is below 1.
            slope = (coarse[0] - levels[0]) / (wider - gap)
            return levels - min(slope * gap, levels[0] / 2) if 0 < slope < 1 else levels
    return levels


def _lowest_levels(env: CtmEnvironment, network: Network) -> tuple[int, Tensor]:
    """The direction with the longer ξ, and its levels."""

    def transfer(up: int) -> LinearOperator:
        return _edge_transfer(env, up) if env.chi > 1 else _row_transfer(env, network, up)

    ups = range(1 if env.cell.is_symmetric else 2)
    by_direction = ((up, _levels(transfer(up), env, up)) for up in ups)
    return max(by_direction, key=lambda item: _length(item[1]))


def _edge_transfer(env: CtmEnvironment, up: int) -> LinearOperator:
    """One period of the upper and the lower half of the lattice."""
    row = env.cell.line(0, up + 1)
    columns = [(env.edges[s, up], env.edges[env.cell.neighbour(s, up), up + 2]) for s in row]
    shape = columns[0][1].shape[-1], len(columns[0][0])
    size = prod(shape)

    def transfer(vectors: Tensor) -> Tensor:
        block = vectors.T.reshape(-1, *shape)
        for top, bottom in columns:
            block = contract("zuUx,nxuUy->nzy", bottom, contract("nxa,auUy->nxuUy", block, top))
        return block.reshape(-1, size).T

    dtype = np.result_type(*env.edges)
    return LinearOperator((size, size), transfer, matmat=transfer, dtype=dtype)


def _row_transfer(env: CtmEnvironment, network: Network, up: int) -> LinearOperator:
    """The same with a row of sites between the halves, which at χ = 1 carry no correlations."""
    shape = 1, *network.leg(0, up + 3), 1

    def transfer(vector: Tensor) -> Tensor:
        block = vector.reshape(shape)
        for s in env.cell.line(0, up + 1):
            site = DoubleSite(network.ket[s, up], network.bra[s, up])
            block = closed_below(block, env.edges[s, up], site, env.edges[s, up + 2])
        return block.ravel()

    dtype = np.result_type(*env.edges, *network.ket)
    return LinearOperator((prod(shape),) * 2, transfer, dtype=dtype)


def _levels(transfer: LinearOperator, env: CtmEnvironment, up: int) -> Tensor:
    values = _leading_eigenvalues(transfer)
    if values is None:
        size = transfer.shape[0]
        blocks = np.array_split(np.eye(size), -(-size // _DENSE), axis=1)
        values = np.linalg.eigvals(np.hstack([transfer.matmat(block) for block in blocks]))
    first, *others = np.sort(abs(values))[::-1][: _LEVELS + 1]
    levels: Tensor = np.log([first / value for value in others if value > 1e-14 * first])
    return levels / len(env.cell.line(0, up + 1))


def _leading_eigenvalues(matrix: LinearOperator) -> Tensor | None:
    """Those of largest size, or None if the matrix is small or ARPACK fails."""
    size = matrix.shape[0]
    start = np.random.default_rng(0).standard_normal(size)
    # If the last has close rivals, ARPACK only converges when it is asked for them too.
    for count, space in (_LEVELS + 1, 20), (12, 44):
        if size > _DENSE:
            with suppress(ArpackError):
                options = {"ncv": space, "maxiter": 100, "tol": 1e-6}
                found: Tensor = eigs(matrix, count, v0=start, return_eigenvectors=False, **options)
                return found
    return None
