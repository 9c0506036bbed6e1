"""A two-site gate on one bond, and the truncation that follows."""

from functools import partial

import numpy as np

from ipepsrun._core.base.linalg import procrustes
from ipepsrun._core.base.tensors import Tensor, contract
from ipepsrun._core.states.reduced_bond import Factors, ReducedBond, split
from ipepsrun._core.truncation.bond_fit import Metric
from ipepsrun._core.truncation.regularisation import lost_share, tikhonov_regularised
from ipepsrun._core.truncation.update import TARGET_ACCURACY, BondUpdate, RankRule

# Parts of the state below ten times the cutoff are noise. But a cutoff that is coarse by choice
# lies far above the noise, and then only what is below it fades.
_NOISE_MARGIN, _LARGEST_NOISE = 10, 1e-6


def update_two_sites(
    bond: ReducedBond, environment: Tensor, gate: Tensor, rule: RankRule
) -> BondUpdate:
    """Apply the gate to the reduced tensors, and truncate in the metric of `environment`."""
    gated = contract("STst,asbt->aSbT", gate, bond.reduced.joined())
    metric = Metric(tikhonov_regularised(environment, gated, rule.largest))
    exact = metric.enter(gated)
    fitted = metric.fit(exact, split(exact, *rule))
    noise = min(_NOISE_MARGIN * rule.cutoff, max(rule.cutoff, _LARGEST_NOISE))
    fitted = metric.without_unseen(split(fitted.joined(), fitted.rank), noise)
    kept = _aligned(metric.leave(fitted), bond.reduced)

    def target() -> dict[int, Tensor]:
        extra = metric.leave(_few_states(metric, exact - fitted.joined()))
        both = zip(kept, extra, strict=True)
        return bond.tensors(Factors(*(np.concatenate(factors, axis=-1) for factors in both)))

    lost = partial(lost_share, exact=gated, kept=kept.joined())
    return BondUpdate(bond.tensors(kept), lost(environment), lost, target)


def _few_states(metric: Metric, lost: Tensor) -> Factors:
    left, right = split(lost, lost.size)
    leading = (Factors(left[..., :n], right[..., :n]) for n in range(1, left.shape[-1] + 1))
    return metric.first_close_to(lost, leading, TARGET_ACCURACY)


def _aligned(pair: Factors, reference: Factors) -> Factors:
    """Turn the bond states as close as they go to those of `reference`."""
    rotation = procrustes(
        contract("ask,asK->kK", pair.left.conj(), reference.left)
        + contract("btk,btK->kK", pair.right, reference.right.conj())
    )
    return Factors(pair.left @ rotation, pair.right @ rotation.conj())
