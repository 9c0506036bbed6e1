"""A two-site gate on one bond, and the truncation that follows."""

import numpy as np

from ipepsrun._core.base.linalg import procrustes
from ipepsrun._core.base.tensors import Tensor, contract, resized
from ipepsrun._core.environments.environment import Environment
from ipepsrun._core.geometry.unit_cell import Pair
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.states.reduced_bond import Factors, ReducedBond
from ipepsrun._core.truncation.bond_fit import BondFit
from ipepsrun._core.truncation.regularisation import Penalty
from ipepsrun._core.truncation.update import BondUpdate, RankRule

# Parts of the state below ten times the cutoff are noise. But a cutoff that is coarse by choice
# lies far above the noise, and then only what is below it fades.
_NOISE_MARGIN, _LARGEST_NOISE = 10, 1e-6


def update_two_sites(
    state: IPEPS, pair: Pair, environment: Environment, gate: Tensor, rule: RankRule
) -> BondUpdate:
    """Apply the gate to the reduced tensors, and truncate in the metric of `environment`."""
    bond, inversion = ReducedBond.of(state, pair), state.inversion
    turn = inversion.turn if inversion else np.eye(len(gate))  # undone, it makes both ends alike
    gated = contract("STst,asbt->aSbT", gate, bond.reduced.joined()) @ turn.conj()
    plain = Penalty(*(np.eye(len(end)) for end in bond.reduced))

    def penalties(loss: float) -> list[Penalty]:
        return [plain.tikhonov(gated, loss, environment.tikhonov)]

    fit = BondFit.of(bond, environment, gated, rule, penalties)
    fitted = fit.faded(min(_NOISE_MARGIN * rule.cutoff, max(rule.cutoff, _LARGEST_NOISE)))

    def of_the_spins(pair: Factors) -> Factors:
        left, right = fit.leave(pair)
        return Factors(left, turn @ right)

    kept = of_the_spins(fitted)
    if inversion:
        old_signs = inversion.signs[pair.direction]
        rotation, signs = _signed_rotation(kept.left, fit.kept.signs, bond.reduced.left, old_signs)
        inversion = inversion.with_signs(pair.direction, signs)
    else:
        rotation = _rotation(kept, bond.reduced)
    kept = Factors(kept.left @ rotation, kept.right @ rotation.conj())

    def target() -> dict[int, Tensor]:
        both = zip(kept, of_the_spins(fit.few_lost_states(fitted).factors()), strict=True)
        return bond.tensors(Factors(*(np.concatenate(factors, axis=-1) for factors in both)))

    return BondUpdate(bond.tensors(kept), fit.lost_by(fitted), fit.lost_in, target, inversion)


def _rotation(pair: Factors, reference: Factors) -> Tensor:
    """What turns the bond states as close as they go to those of `reference`."""
    return procrustes(
        contract("ask,asK->kK", pair.left.conj(), reference.left)
        + contract("btk,btK->kK", pair.right, reference.right.conj())
    )


def _signed_rotation(
    new: Tensor, signs: Tensor, old: Tensor, old_signs: Tensor
) -> tuple[Tensor, Tensor]:
    """The same for one end of a symmetric bond, and the signs that its states then have.

    It is real and mixes no states of unlike signs, so that the bond stays symmetric.
    """
    overlap = resized(contract("ask,asK->kK", new.conj(), old).real, (len(signs),) * 2)
    # The negative states take the places that were negative, and then new ones.
    places = np.argsort(resized(old_signs, signs.shape), kind="stable")
    new_signs, rotation = np.empty_like(signs), np.zeros_like(overlap)
    new_signs[places] = np.sort(signs)
    for sign in set(signs):
        block = np.ix_(signs == sign, new_signs == sign)
        rotation[block] = procrustes(overlap[block])
    return rotation, new_signs
