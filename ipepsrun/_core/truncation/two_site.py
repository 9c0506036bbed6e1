"""A two-site gate on one kind of bond of the checkerboard."""

import numpy as np

from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.base.linalg import procrustes
from ipepsrun._core.base.tensors import Tensor, contract
from ipepsrun._core.states.reduced_bond import ReducedBond
from ipepsrun._core.truncation.bond_fit import Metric, Factors, split
from ipepsrun._core.truncation.regularisation import lost_share, tikhonov_regularised
from ipepsrun._core.truncation.update import TARGET_ACCURACY, RankRule, Update

_BONDS_PER_SITE = 0.5
_NOISE = 10  # times the cutoff: smaller contributions to the state are not resolved


def update_checkerboard(bond: ReducedBond, environment: Tensor, gate: Tensor, rule: RankRule) -> Update:
    """Apply the gate to the reduced tensors, and truncate in the metric of `environment`."""
    gated = contract("STst,asbt->aSbT", gate, bond.reduced.joined())
    metric = Metric(tikhonov_regularised(environment, gated, rule.largest))
    exact = metric.enter(gated)
    fitted = metric.fit(exact, split(exact, *rule))
    fitted = metric.without_unseen(split(fitted.joined(), fitted.rank), _NOISE * rule.cutoff)
    kept = _aligned(metric.leave(fitted), bond.reduced)

    def target() -> IPEPS:
        extra = metric.leave(_few_states(metric, exact - fitted.joined()))
        both = zip(kept, extra, strict=True)
        return bond.state(Factors(*(np.concatenate(factors, axis=-1) for factors in both)))

    loss = _BONDS_PER_SITE * lost_share(environment, gated, kept.joined())
    return Update(bond.state(kept), loss, _BONDS_PER_SITE, target)


def _few_states(metric: Metric, lost: Tensor) -> Factors:
    allowed = TARGET_ACCURACY * metric.weight(lost)
    left, right = split(lost, lost.size)
    for rank in range(1, left.shape[-1] + 1):
        extra = Factors(left[..., :rank], right[..., :rank])
        if metric.weight(lost - extra.joined()) <= allowed:
            break
    return extra


def _aligned(pair: Factors, reference: Factors) -> Factors:
    """Turn the bond states as close as they go to those of `reference`."""
    rotation = procrustes(
        contract("ask,asK->kK", pair.left.conj(), reference.left)
        + contract("btk,btK->kK", pair.right, reference.right.conj())
    )
    return Factors(pair.left @ rotation, pair.right @ rotation.conj())
