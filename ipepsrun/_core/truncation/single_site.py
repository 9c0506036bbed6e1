"""The Trotter tensor on one tensor with the symmetry of the square: four bonds at once."""

from functools import partial

import numpy as np

from ipepsrun._core.base.linalg import procrustes, svd, symmetric_root
from ipepsrun._core.base.tensors import Tensor, contract
from ipepsrun._core.environments.hermitian import hermitian_product
from ipepsrun._core.states.ipeps import IPEPS, symmetrised
from ipepsrun._core.states.reduced_bond import Factors, ReducedBond, split
from ipepsrun._core.truncation.bond_fit import Metric
from ipepsrun._core.truncation.regularisation import lost_share, tikhonov_regularised
from ipepsrun._core.truncation.update import TARGET_ACCURACY, BondUpdate, RankRule

# Where D parts two states of equal weight and opposite sign, the best W for one bond has huge
# entries that cancel there. On four legs at once they do not, so W Wᵀ is regularised too.
_TIKHONOV_OF_W = 0.1


def update_single_site(
    bond: ReducedBond, environment: Tensor, gate: Tensor, rule: RankRule
) -> BondUpdate:
    """Put the same matrix W, from the enlarged bond to D states, on all four legs.

    W Wᵀ is the best stand-in of rank D for the identity on one enlarged bond.
    """
    site, half_gate = bond.state.sites[0], _half_gate(gate)
    enlarged = contract("mSs,ask->aSkm", half_gate, bond.reduced.left)
    enlarged = enlarged.reshape(*enlarged.shape[:2], -1)
    ends = contract("ask,AsK->aAkK", enlarged, enlarged.conj())
    gated = Factors(enlarged, enlarged).joined()
    stiff = tikhonov_regularised(environment, gated, rule.largest)
    half = hermitian_product(stiff.transpose(2, 3, 0, 1), ends)  # bBaA, bBjJ
    size = enlarged.shape[-1]
    whole = np.eye(size).reshape(size, 1, size, 1)
    around = hermitian_product(ends, half)  # aAkK, aAjJ
    metric = Metric(
        tikhonov_regularised(around, whole, rule.largest, _TIKHONOV_OF_W), mirrored=True
    )
    identity = metric.enter(whole)
    fitted = metric.fit(identity, split(identity, *rule))
    root = symmetric_root(fitted.joined().reshape(size, size), fitted.rank)
    kept = metric.inverse_roots[0] @ root
    end = enlarged @ kept
    overlap = contract("ask,asK->kK", end.conj(), bond.reduced.left)
    kept = kept @ procrustes(overlap.real)  # only real rotations keep W Wᵀ

    def target() -> dict[int, Tensor]:
        lost = identity - _on_both_ends(root).joined()
        roots = (symmetric_root(lost.reshape(size, size), n) for n in range(1, size + 1))
        extra = metric.first_close_to(lost, map(_on_both_ends, roots), TARGET_ACCURACY).left[:, 0]
        return {0: _with_legs(site, half_gate, np.hstack([kept, metric.inverse_roots[0] @ extra]))}

    loss = partial(lost_share, exact=gated, kept=Factors(end, end).joined())
    return BondUpdate({0: _with_legs(site, half_gate, kept)}, loss(environment), loss, target)


def with_whole_gate(state: IPEPS, gate: Tensor) -> IPEPS:
    """The gate on all bonds, which grow by its rank."""
    site, half_gate = state.sites[0], _half_gate(gate)
    return IPEPS.of(_with_legs(site, half_gate, np.eye(site.shape[-1] * len(half_gate))))


def _with_legs(site: Tensor, half_gate: Tensor, matrix: Tensor) -> Tensor:
    """Apply a half gate and then `matrix`, (old bond and gate bond, new bond), on each leg."""
    legs = matrix.reshape(-1, len(half_gate), matrix.shape[-1])
    operator = contract("mSs,kmj->Sjsk", half_gate, legs)
    for _ in range(4):
        site = contract("Sjsk,snkrdl->Snrdlj", operator, site)
    return symmetrised(site)


def _half_gate(gate: Tensor) -> Tensor:
    """Commuting operators z (m, S, s) with Σ z_m ⊗ z_m = gate."""
    dim = len(gate)
    by_site = gate.transpose(0, 2, 1, 3).reshape(dim**2, dim**2)
    values = svd(by_site)[1]
    rank = int(np.count_nonzero(values > 1e-14 * values[0]))
    return symmetric_root(by_site, rank).T.reshape(rank, dim, dim)


def _on_both_ends(root: Tensor) -> Factors:
    """W Wᵀ as a two-site tensor without spins."""
    return Factors(root[:, None], root[:, None])
