"""The Trotter tensor on one tensor with the symmetry of the square: four bonds at once."""

import numpy as np

from ipepsrun._core.base.linalg import procrustes, takagi
from ipepsrun._core.base.tensors import Tensor, contract
from ipepsrun._core.environments.environment import Environment
from ipepsrun._core.geometry.unit_cell import Pair
from ipepsrun._core.states.ipeps import IPEPS, symmetrised
from ipepsrun._core.states.reduced_bond import Factors, ReducedBond, Schmidt
from ipepsrun._core.truncation.bond_fit import BondFit
from ipepsrun._core.truncation.regularisation import Penalty
from ipepsrun._core.truncation.update import BondUpdate, RankRule

# Where D parts two states of equal weight and opposite sign, the best W for one bond has huge
# entries that cancel there. On four legs at once they do not, so W Wᵀ is regularised too.
_TIKHONOV_OF_W = 0.1


def update_single_site(
    state: IPEPS, pair: Pair, environment: Environment, gate: Tensor, rule: RankRule
) -> BondUpdate:
    """Put the same matrix W, from the enlarged bond to D states, on all four legs.

    W Wᵀ is the best stand-in of rank D for the identity on one enlarged bond.
    """
    site, half_gate, bond = state.sites[0], _half_gate(gate), ReducedBond.unreduced(state, pair)
    enlarged = contract("mSs,ask->aSkm", half_gate, bond.reduced.left)
    enlarged = enlarged.reshape(*enlarged.shape[:2], -1)
    states, one = Factors(enlarged, enlarged), np.eye(enlarged.shape[-1])
    identity = one[:, None, :, None]

    def overlaps() -> Tensor:
        """Of the states of one end, without any environment: (A, a)."""
        ket = bond.isometries[bond.ends[0]]
        return contract("nuAdl,nuadl->Aa", ket.conj(), ket)

    def penalties(loss: float) -> list[Penalty]:
        on_tensors = Penalty(*[overlaps()] * 2).on(states)
        return [
            on_tensors.tikhonov(identity, loss, environment.tikhonov),
            Penalty(one, one).tikhonov(identity, loss, _TIKHONOV_OF_W),
        ]

    fit = BondFit.of(bond, environment, identity, rule, penalties, states)

    def root(part: Schmidt) -> Tensor:
        """A real state with a negative sign becomes imaginary."""
        return fit.leave(Factors(*[part.left * np.emath.sqrt(part.values)] * 2)).left[:, 0]

    kept = root(fit.kept)
    overlap = contract("ask,asK->kK", (enlarged @ kept).conj(), bond.reduced.left)
    kept = kept @ procrustes(overlap.real)  # only real rotations keep W Wᵀ

    def target() -> dict[int, Tensor]:
        extra = root(fit.few_lost_states(fit.kept.factors()))
        return {0: _with_legs(site, half_gate, np.hstack([kept, extra]))}

    lost = fit.lost_by(fit.kept.factors())
    return BondUpdate({0: _with_legs(site, half_gate, kept)}, lost, fit.lost_in, target)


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
    vectors, values = takagi(by_site)
    kept = abs(values) > 1e-14 * abs(values[0])
    half: Tensor = (vectors[:, kept] * np.emath.sqrt(values[kept])).T.reshape(-1, dim, dim)
    return half
