"""The bond optimiser: the best pair of low rank for a two-site tensor, amid an environment.

It works in the basis of a and b in which the metric of each end alone is the identity. There a
plain SVD is already a good truncation, and all that follows is well conditioned, however small
the weights on the bonds are.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.base.linalg import eigh, singular_values
from ipepsrun._core.base.tensors import Tensor, adjoint, contract
from ipepsrun._core.environments.cluster import Cluster
from ipepsrun._core.environments.environment import Environment
from ipepsrun._core.states.reduced_bond import Factors, ReducedBond, Schmidt
from ipepsrun._core.truncation.metrics import DenseMetric, Metric, ProductMetric, SubspaceMetric
from ipepsrun._core.truncation.regularisation import Penalty
from ipepsrun._core.truncation.update import HEADROOM, TARGET_ACCURACY, RankRule

_FLOOR = 1e-12  # weight given to directions that the metric does not see, to keep them in place
_SMALL = 24  # up to so many states of an end, or lost states, there is nothing to save

Penalties = Callable[[float], Sequence[Penalty]]  # for a truncation with this loss


class _Basis(NamedTuple):
    """Of one end: the eigenvectors of its metric, the heaviest first, and the roots of that."""

    vectors: Tensor
    scales: Tensor

    @classmethod
    def of(cls, metric: Tensor) -> "_Basis":
        values, vectors = eigh(metric)
        return cls(vectors[:, ::-1], np.sqrt(np.maximum(abs(values[::-1]), _FLOOR)))

    @property
    def into(self) -> Tensor:
        matrix: Tensor = adjoint(self.vectors * self.scales)
        return matrix

    @property
    def out_of(self) -> Tensor:
        matrix: Tensor = self.vectors / self.scales
        return matrix


@dataclass(frozen=True)
class BondFit:
    """A truncation in the basis of its metric. If the bond is mirrored, it is symmetric."""

    bond: ReducedBond
    frame: Factors  # the states of the bond's ends that the legs a and b stand for
    bases: Sequence[_Basis]
    metric: Metric
    exact: Tensor
    spectrum: Schmidt  # of `exact`
    kept: Schmidt

    @classmethod
    def of(
        cls,
        bond: ReducedBond,
        environment: Environment,
        target: Tensor,
        rule: RankRule,
        penalties: Penalties,
        states: Factors | None = None,
    ) -> "BondFit":
        """The legs a and b of `target` are those of the bond, or else count these of its states."""
        ends = Penalty(*(metric.T for metric in environment.end_metrics(bond)))
        ends = Penalty(*map(_with_unit_trace, ends.on(states) if states else ends))
        bases, added = bond.for_each_end(lambda n: _Basis.of(ends[n])), list[Penalty]()
        if environment.sees_loops:
            entered = _entered(target, bases)
            weights = singular_values(entered.reshape(len(entered) * entered.shape[1], -1))
            added = [*penalties(float(np.sum(weights[rule.largest :] ** 2)))]
            bases = bond.for_each_end(
                lambda n: _Basis.of(ends[n] + sum(p[n] * np.trace(p[1 - n]) for p in added))
            )
        exact, own = _entered(target, bases), Factors(*(each.out_of[:, None] for each in bases))
        spectrum = Schmidt.of(exact, symmetric=bond.is_mirrored)
        frame, kept = _composed(states, own) if states else own, spectrum.truncated(*rule)
        metric: Metric = ProductMetric()
        if environment.sees_loops:
            added, ends = [each.on(own) for each in added], ends.on(own)
            metric = _with_loops(bond, environment, frame, spectrum, rule.largest, ends, added)
        if fitted := metric.fit(exact, kept):
            kept = Schmidt.of_factors(fitted, symmetric=bond.is_mirrored)
        return cls(bond, frame, bases, metric, exact, spectrum, kept)

    def faded(self, cutoff: float) -> Factors:
        """The kept pair without the entries that add less than `cutoff` to the state.

        They are noise, which `leave` would blow up. Large entries on light bond states line up
        from site to site, and then they do change the state, in a way that no cluster sees.
        """
        weights, ends = abs(self.kept.values / self.kept.values[0]), []
        for (_, scales), factor in zip(self.bases, self.kept.factors(), strict=True):
            seen = np.outer((scales / scales[0]) ** 2, weights)[:, None]
            ends.append(factor * (seen**2 / (seen**2 + cutoff**4)))  # steep, to spare the others
        return Factors(*ends)

    def leave(self, pair: Factors) -> Factors:
        """Write a pair in the original basis."""
        both = zip(self.bases, pair, strict=True)
        return Factors(*(contract("ax,xsk->ask", basis.out_of, end) for basis, end in both))

    def lost_by(self, pair: Factors) -> float:
        """|exact − pair|² over |exact|²."""
        return self.metric.weight(self.exact - pair.joined()) / self.metric.weight(self.exact)

    def lost_in(self, cluster: Cluster) -> float:
        """The same with the loops of a cluster, for a truncation that has not seen them."""
        rank, values = len(self.kept.values), self.spectrum.values
        last = min(rank + max(rank, _SMALL // 2), len(values))
        left, lost, right = self.spectrum.part(np.array([0, *range(rank, last)]))
        overlaps = cluster.overlaps(
            self.bond.with_states(_composed(self.frame, Factors(left, right)))
        )
        weight = abs(lost[1:] @ overlaps[1:, 1:] @ lost[1:] / overlaps[0, 0])
        return float((weight + np.sum(values[last:] ** 2)) / np.sum(values**2))

    def few_lost_states(self, pair: Factors) -> Schmidt:
        """Those that hold nearly all that a pair has lost."""
        lost = self.exact - pair.joined()
        states = Schmidt.of(lost, symmetric=self.bond.is_mirrored)
        allowed = TARGET_ACCURACY * self.metric.weight(lost)
        leading = (states.truncated(count) for count in range(1, len(states.values)))
        enough = (s for s in leading if self.metric.weight(lost - s.factors().joined()) <= allowed)
        return next(enough, states)


def dense_states(rank: int) -> int:
    """The most states of an end on which the metric is formed, for a truncation to this rank."""
    return max(HEADROOM * rank, _SMALL)


def _with_loops(
    bond: ReducedBond,
    environment: Environment,
    frame: Factors,
    spectrum: Schmidt,
    rank: int,
    ends: Penalty,
    penalties: Sequence[Penalty],
) -> Metric:
    """On whole ends or, where they are large, on the states that the fit can choose from."""

    def dense(frame: Factors, ends: Penalty, penalties: Sequence[Penalty]) -> Metric:
        # A dense metric gives the first states the weight 1, and the others must share its scale.
        scale = abs(ends.left[0, 0] * ends.right[0, 0]) ** -0.5
        floor = Penalty(*(_FLOOR**0.5 * np.eye(len(end)) for end in ends))
        scaled = (Penalty(scale * each.left, scale * each.right) for each in penalties)
        return DenseMetric(environment.bond_metric(bond.with_states(frame)), [*scaled, floor])

    if min(map(len, ends)) <= dense_states(rank):
        return dense(frame, ends, penalties)
    left, _, right = spectrum.part(slice(HEADROOM * rank))
    states = Factors(left, right)
    inside = dense(_composed(frame, states), ends.on(states), [p.on(states) for p in penalties])
    return SubspaceMetric(states, inside, ends)


def _with_unit_trace(metric: Tensor) -> Tensor:
    if not abs(total := np.trace(metric)) > 0:
        raise BreakdownError("the norm of the state vanished; try a larger D or a shorter step")
    unit: Tensor = metric / total
    return unit


def _entered(two_site: Tensor, bases: Sequence[_Basis]) -> Tensor:
    return Penalty(*(basis.into for basis in bases)).times(two_site)


def _composed(outer: Factors, inner: Factors) -> Factors:
    """The states (a, s, x) of each end, recombined by (x, t, k): (a, s t, k)."""
    both = (contract("asx,xtk->astk", *ends) for ends in zip(outer, inner, strict=True))
    return Factors(*(each.reshape(len(each), -1, each.shape[-1]) for each in both))
