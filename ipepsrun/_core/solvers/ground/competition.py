"""Several trials descend at one D. The best of them go on to the next."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.base.snapshot import Snapshot, group_of
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.environments.ctmrg.chi import ChiPolicy
from ipepsrun._core.geometry.unit_cell import UnitCell
from ipepsrun._core.processes.ground import Ground
from ipepsrun._core.solvers.ground.trial import EIGENSTATE, Stage, Trial
from ipepsrun._core.states.local_values import LocalValues

_OF_GAIN = 0.01  # a rival rests when an iteration adds less to what it has gained at this D
_OF_MISS = 0.007  # and the leader, when it gains less of its expected miss
_OF_TOLERANCE, _LOOSEST = 0.1, 3e-4  # or so little that its values move less than this
_ITERATIONS_LEFT = 5  # a trial is hopeless if so many more like its last would not catch up
_CLOSE, _TIED = 0.6, 0.05  # gaps in energy, in units of the leader's expected miss
_MOST_RIVALS = 2
_SAME_ORDER = 0.06  # the largest difference of two `_signature`s


class Standing(NamedTuple):
    """Where a trial has ended, or stands."""

    name: str
    cell: UnitCell  # of its tensors
    bond: int
    energy: float  # per site
    is_leader: bool


class Competition:
    def __init__(self, trials: Sequence[Trial], policy: ChiPolicy, tolerance: float) -> None:
        self.trials, self._policy, self._tolerance = list(trials), policy, tolerance

    @classmethod
    def stored_trials(cls, snapshot: Snapshot, process: Ground) -> list[Trial]:
        count = sum(name.startswith("trial_") and name.endswith("/name") for name in snapshot)
        return [Trial.restored(group_of(snapshot, f"trial_{n}"), process) for n in range(count)]

    def snapshot(self) -> dict[str, Tensor]:
        parts = enumerate(trial.snapshot() for trial in self.trials)
        return {f"trial_{n}/{name}": array for n, part in parts for name, array in part.items()}

    @property
    def leader(self) -> Trial:
        """Of equal ones the first, whose start is the plainer."""
        lowest = min(trial.progress.energy for trial in self._living)
        return next(t for t in self._living if t.progress.energy <= lowest + EIGENSTATE**1.5)

    @property
    def has_ended(self) -> bool:
        """At this D."""
        return not self._descending

    @property
    def standings(self) -> list[Standing]:
        leader = self.leader
        found = (
            Standing(
                t.name, t.state.cell, t.progress.bond, t.weight * t.progress.energy, t is leader
            )
            for t in self.trials
        )
        return sorted(found, key=lambda each: (not each.is_leader, -each.bond, each.energy))

    @property
    def close_rivals(self) -> list[Trial]:
        """Once it has ended: the trials of another order that a larger D could put ahead."""
        return [trial for trial in self._living if trial is not self.leader]

    def begin(self, bond: int) -> None:
        for seed, trial in enumerate(self.trials):
            if trial.progress.stage != Stage.DROPPED:
                self._despite_a_breakdown(trial, lambda: trial.widen(bond, self._policy, seed))  # noqa: B023
        self._conclude_if_all_rest()

    def iterate(self) -> None:
        """One iteration of the trial that has had the fewest."""
        if self._descending:
            trial = min(self._descending, key=lambda each: each.progress.iterations)
            self._despite_a_breakdown(trial, lambda: self._advance(trial))
            self._conclude_if_all_rest()

    @property
    def _living(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.progress.stage != Stage.DROPPED]

    @property
    def _descending(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.progress.stage == Stage.DESCENDING]

    def _despite_a_breakdown(self, trial: Trial, task: Callable[[], None]) -> None:
        try:
            task()
        except (BreakdownError, np.linalg.LinAlgError):
            if len(self._living) == 1:
                raise
            trial.drop()

    def _advance(self, trial: Trial) -> None:
        trial.descend(finest := self._policy.for_gradient(trial.progress.bond))
        progress, leader, gain = trial.progress, self.leader, trial.progress.gain
        if trial is not leader:
            gap = progress.energy - leader.progress.energy
            is_hopeless = gap - _ITERATIONS_LEFT * gain > _CLOSE * self._likely_miss(leader)
            if is_hopeless or gain < _OF_GAIN * max(progress.energy_below - progress.energy, gap):
                progress.stage = Stage.RESTING
        elif gain < self._stillness(trial) * (progress.energy < progress.energy_below) or not gain:
            if trial.refine(finest):
                return
            trial.measure_variance()
            if gain < self._stillness(trial):
                progress.stage = Stage.RESTING

    def _likely_miss(self, trial: Trial) -> float:
        """Until its variance is measured at this D, that of the D before overrates it."""
        gained = max(trial.progress.energy_below - trial.progress.energy, 0.0)
        return (
            trial.expected_miss
            if trial.progress.is_measured
            else min(trial.expected_miss, gained / 3)
        )

    def _stillness(self, trial: Trial) -> float:
        return max(
            _OF_MISS * trial.expected_miss, min(_OF_TOLERANCE * self._tolerance, _LOOSEST) ** 2
        )

    def _conclude_if_all_rest(self) -> None:
        """Keep the leader, and the closest of those that have another order."""
        if self._descending:
            return
        leader = self.leader
        if not leader.progress.is_measured:  # it has taken the lead while it rested
            leader.progress.stage = Stage.DESCENDING
            return
        miss, lowest = leader.expected_miss, leader.progress.energy
        close = [
            t for t in self._living if t.progress.energy <= lowest + _CLOSE * miss + EIGENSTATE
        ]

        def rank(trial: Trial) -> tuple[float, int]:
            return max(trial.progress.energy, lowest + _TIED * miss), len(trial.state.sites)

        kept: dict[Trial, Tensor] = {}
        for trial in sorted(close, key=rank):
            signature = _signature(trial.values()) if len(close) > 1 else np.zeros(0)
            is_new = all(abs(signature - other).max() > _SAME_ORDER for other in kept.values())
            if is_new and len(kept) <= _MOST_RIVALS:
                kept[trial] = signature
        for trial in self._living:
            if trial not in kept:
                trial.drop()
        if self.leader is not leader:
            self._conclude_if_all_rest()


def _signature(values: LocalValues) -> Tensor:
    """What no symmetry changes: the moments of the sites, and the energies of pairs and fields."""
    model, shares = values.model, (np.arange(12) + 0.5) / 12
    terms = {pair: model.pair_term(pair, 0.0) for pair in model.pairs}
    size = max(np.linalg.norm(term, 2) for term in terms.values()) or 1.0
    pairs = [np.vdot(term, values.density(pair)).real / size for pair, term in terms.items()]
    moments = np.linalg.eigvalsh(values.site_matrices)[:, -1]
    quantiles = (np.quantile(each, shares, method="inverted_cdf") for each in (pairs, moments))
    fields = values.energy(model.on_sites, 0.0) / (model.on_sites.weight(0.0) or 1.0)
    return np.hstack([*quantiles, fields])
