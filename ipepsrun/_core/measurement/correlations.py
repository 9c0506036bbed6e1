"""Correlations at a distance, from the transfer matrix along a row."""

from collections.abc import Iterator
from contextlib import suppress
from math import prod

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from ipepsrun._core.ctmrg.contractions import absorb_site, plaquette_matrix, side
from ipepsrun._core.ctmrg.environment import Environment, Network
from ipepsrun._core.ctmrg.sweep import swept
from ipepsrun._core.hamiltonian import PAULI
from ipepsrun._core.ipeps import DOWN, IPEPS, LEFT, RIGHT, UP
from ipepsrun._core.linalg import svd
from ipepsrun._core.tensors import Tensor, contract, norm

_FAINT = 1e-6  # of the weight of the heaviest χ state
_REGROWING_SWEEPS = 12  # bring back the faint states that belong to the state itself
_LONGEST = 1e6  # the ξ reported for two equal eigenvalues, as in a mixture of two ordered states


def correlation_length(env: Environment) -> float:
    """The larger of the lengths along the rows and along the columns."""
    return max(_length_along(env, up) for up in env.corners.bonds()[:2])


def settled_correlation_length(env: Environment, network: Network) -> float:
    """The same, unless it is that of a faint remnant of the opposite ordered state.

    In a weak field such a remnant outlives convergence, and its slow decay looks like a long ξ.
    """
    length = correlation_length(env)
    weights = svd(plaquette_matrix(env, 0))[1]
    heavy = int(np.count_nonzero(weights > _FAINT * weights[0]))
    if length < 1 or heavy == env.chi:
        return length
    cleared = swept(env, network, heavy, 1)
    if correlation_length(cleared) > length / 2:
        return length
    return correlation_length(swept(cleared, network, env.chi, _REGROWING_SWEEPS))


def _length_along(env: Environment, up: int) -> float:
    """From two columns, one period, of the upper and the lower half of the lattice."""
    columns = [(env.edges[s, up], env.edges[s + 1, up + 2]) for s in range(2)]
    shape = columns[0][1].shape[-1], len(columns[0][0])
    size = prod(shape)
    if size == 1:
        return 0.0

    def transfer(vectors: Tensor) -> Tensor:
        block = vectors.T.reshape(-1, *shape)
        for top, bottom in columns:
            block = contract("zuUx,nxuUy->nzy", bottom, contract("nxa,auUy->nxuUy", block, top))
        return block.reshape(-1, size).T

    dtype = np.result_type(*env.edges)
    values = _leading_eigenvalues(LinearOperator((size, size), transfer, dtype=dtype))
    second, first = np.sort(abs(values))[-2:]
    if second <= 1e-14 * first:
        return 0.0
    return float(2 / max(np.log(first / second), 2 / _LONGEST))


def _leading_eigenvalues(matrix: LinearOperator) -> Tensor:
    """At least the two of largest size."""
    size = matrix.shape[0]
    start = np.random.default_rng(0).standard_normal(size)
    # If the second has close rivals, ARPACK only converges when it is asked for them too.
    for count, space in (2, 12), (10, 40):
        if size > 3 * space:
            with suppress(ArpackError):
                options = {"ncv": space, "maxiter": 100, "tol": 1e-9}
                found: Tensor = eigs(matrix, count, v0=start, return_eigenvectors=False, **options)
                return found
    return np.linalg.eigvals([matrix @ unit for unit in np.eye(size)])


def correlator(
    state: IPEPS, env: Environment, letters: str, distance: int
) -> Iterator[tuple[int, float, float]]:
    """(r, ⟨P₀ Q_r⟩, its connected part) along a row, averaged over the sublattice of site 0."""
    first, second = (PAULI[letter] for letter in letters)
    rows = [_along_row(state, env, start, first, second) for start in range(len(state.sites))]
    for r in range(1, distance + 1):
        value, connected = np.mean([next(row) for row in rows], axis=0)
        yield r, float(value), float(connected)


def _along_row(
    state: IPEPS, env: Environment, sublattice: int, first: Tensor, second: Tensor
) -> Iterator[tuple[float, float]]:
    """Carry the left half of the lattice to the right, with and without the first operator."""
    identity = np.eye(2)
    boundary = side(env, sublattice, LEFT)
    plain, marked = (_add_column(state, env, sublattice, boundary, op) for op in (identity, first))
    closings = [
        [_add_column(state, env, s, side(env, s, RIGHT), op, up=DOWN) for op in (identity, second)]
        for s in range(2)
    ]
    while True:
        sublattice = 1 - sublattice
        (one, q), (p, pq) = (
            [np.einsum("zrRy,yrRz->", left, right) for right in closings[sublattice]]
            for left in (plain, marked)
        )
        yield (pq / one).real, (pq / one - p * q / one**2).real
        scale = norm(plain)
        plain, marked = (
            _add_column(state, env, sublattice, left / scale, identity) for left in (plain, marked)
        )


def _add_column(
    state: IPEPS, env: Environment, sublattice: int, left: Tensor, operator: Tensor, up: int = UP
) -> Tensor:
    """Extend a left half (x, l, L, b) by a column whose site carries `operator`: (z, r, R, y)."""
    site = state.site(sublattice, up)
    ket = contract("ts,snurdl->tnurdl", operator, site).reshape(-1, *site.shape[2:])
    block = absorb_site(left, env.edges[sublattice, up], ket, site.conj().reshape(ket.shape))
    return contract("zdDx,xdDRry->zrRy", env.edges[sublattice, up + 2], block)
