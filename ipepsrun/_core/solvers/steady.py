"""An automatic run to a steady state, which forgets how it was reached.

Its losses on the way need not be small. It is judged by whether it rests, solves its equation of
motion, and stays the same as D rises.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from math import ceil, inf

from ipepsrun._core.accuracy.budget import RESPONSE, Error, Losses
from ipepsrun._core.accuracy.symptoms import Symptoms
from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.base.snapshot import Snapshot, stored_numbers
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.processes.process import Process
from ipepsrun._core.solvers.automatic import AutoSolver
from ipepsrun._core.solvers.choice import AutoLimits, Choice
from ipepsrun._core.solvers.observer import Finding, Observer
from ipepsrun._core.solvers.settings import Settings
from ipepsrun._core.states.local_values import LocalValues

# Odd, as the states of a bond beyond the first come in pairs: on the ket and on the bra.
_BONDS = (3, 5, 7, 9, 11)
_LAST_PLAIN_BOND = 5  # up to here the whole curve is worth a try
_STEP_FACTORS = (2, 3)  # fewer truncations in a relaxation time leave a state steadier
_CHANGE_MARGIN = 2  # on the larger of the last two changes; neighbouring D share some errors
_IMBALANCE_MARGIN = 3  # the errors of the terms of an equation of motion partly cancel
_SHARE = 0.8  # of the tolerance; the rest is for χ, and for what the row has yet to move
_PATIENCE = 10  # relaxation times, after which a state that still moves is given up

Candidate = tuple[Choice, Finding, float]  # at rest, with its error from truncation


@dataclass(frozen=True)
class Settled:
    """The values at which the search has come to rest, and their error."""

    matrices: Tensor
    error: float


class SteadySolver(AutoSolver):
    def __init__(
        self, process: Process, settings: Settings, limits: AutoLimits, snapshot: Snapshot | None
    ) -> None:
        super().__init__(process, settings, limits, snapshot)
        self._settled: Settled | None = None
        self._has_searched = False
        if snapshot and "memory/settled_error" in snapshot:
            error = snapshot["memory/settled_error"].item()
            self._settled = Settled(snapshot["memory/settled_values"], error)

    def snapshot(self) -> dict[str, Tensor]:
        if not (settled := self._settled):
            return super().snapshot()
        numbers = {"settled_values": settled.matrices, "settled_error": settled.error}
        return super().snapshot() | stored_numbers(numbers)

    @property
    def _is_beyond_reach(self) -> bool:
        return not self._settled and super()._is_beyond_reach

    def _tighten(self, error: Error, symptoms: Symptoms, now: float) -> bool:
        if self._settled and self._settled.error <= self._chooser.settings.tolerance:
            return False
        return super()._tighten(error, symptoms, now)

    def _recover(self, error: BreakdownError, now: float, attempts: int) -> int:
        self._settled = None  # it holds for its own D alone
        return super()._recover(error, now, attempts)

    def _with_smaller_losses(self, choice: Choice, now: float) -> Choice:
        if choice.bond >= _LAST_PLAIN_BOND and self.observer.forgets and not self._has_searched:
            self._has_searched = True
            if found := self._search(choice):
                choice, self._settled = found
                return choice
        return super()._with_smaller_losses(choice, now)

    def _as_it_is(self, at: float, chi: int | None = None) -> Finding:
        if not self._settled:
            return super()._as_it_is(at, chi)
        # At the χ of the pilot. A row on the way may be unphysical, which is then no breakdown.
        finding = super()._as_it_is(at, chi or self._chi(self._choice))
        measurement, losses, verdict = finding
        if not self.observer.is_steady(measurement, at):
            return finding
        settled = LocalValues(self._settled.matrices, measurement.values.model)
        error = self._settled.error + measurement.values.reported_distance(settled)
        if error >= verdict.error.truncation:
            return finding
        at_rest = Losses(torus_error=losses.torus_error, aliased=losses.aliased, ladder_error=error)
        return self.observer.judged(measurement, at, at_rest, measurement.chi)

    def _search(self, choice: Choice) -> tuple[Choice, Settled] | None:
        settings = self._chooser.settings
        for rung, finding, error in self._candidates(replace(choice, cutoff=settings.bond_cutoff)):
            if error + finding.verdict.error.trotter <= _SHARE * settings.tolerance:
                return rung, Settled(finding.measurement.values.matrices, error)
        return None

    def _candidates(self, choice: Choice) -> Iterator[Candidate]:
        """Each is judged by the losses that it has not forgotten, and by its change with D."""
        if found := self._at_rest_with_some_step(choice):
            yield *found, found[1].verdict.error.truncation
        series: list[LocalValues] = []
        for rung, finding in self._series(replace(choice, has_other_method=True)):
            yield rung, finding, finding.verdict.error.truncation
            series.append(finding.measurement.values)
            if len(series) >= 3:
                change = max(a.reported_distance(b) for a, b in pairwise(series[-3:]))
                change *= 1 + RESPONSE * finding.verdict.symptoms.correlation_area
                imbalance = self.process.imbalance(series[-1])
                yield rung, finding, max(_CHANGE_MARGIN * change, _IMBALANCE_MARGIN * imbalance)

    def _series(self, choice: Choice) -> Iterator[tuple[Choice, Finding]]:
        """A D that does not come to rest gives way to the next even one."""
        for bond in _BONDS:
            rungs = filter(self._chooser.allows, (replace(choice, bond=bond + n) for n in (0, 1)))
            yield from islice(filter(None, map(self._at_rest_with_some_step, rungs)), 1)

    def _at_rest_with_some_step(self, choice: Choice) -> tuple[Choice, Finding] | None:
        """A state at rest needs no step as short as its transient does."""
        limits = self._chooser.limits
        parts = (ceil(limits.interval / (f * choice.step) - 1e-6) for f in _STEP_FACTORS)
        steps = [choice.step] if limits.spans else [limits.interval / n for n in parts]
        rungs = (replace(choice, step=step) for step in dict.fromkeys(steps))
        return next(((rung, found) for rung in rungs if (found := self._at_rest(rung))), None)

    def _at_rest(self, choice: Choice) -> Finding | None:
        """The last row of a run with this choice, if that comes to rest."""
        chooser, readout, now = self._chooser, self.process.readout, 0.0
        pilot = Observer(self.process, replace(chooser.applied(choice), observables=()))
        timing = self.process.dynamics.timing
        calm = max(timing.kinks, default=0.0)
        if (relaxation := readout.settling_time(calm) or inf) == inf:
            return None
        interval = ceil(relaxation / 2 / (unit := timing.period or chooser.limits.interval)) * unit
        with suppress(BreakdownError):
            while now < min(chooser.limits.end, calm + _PATIENCE * max(relaxation, interval)):
                for step in chooser.steps(choice, now, now := now + interval):
                    pilot.advance(*step)
                finding = pilot.examine(now, chooser.settings.tolerance, self._chi(choice))
                row = pilot.record(finding, now, {}, in_passing=False).row
                if row["steady"] and finding.measurement.converged:
                    return finding
        return None

    def _chi(self, choice: Choice) -> int:
        settings = self._chooser.settings
        return settings.chi or min(2 * choice.bond, settings.chi_max)
