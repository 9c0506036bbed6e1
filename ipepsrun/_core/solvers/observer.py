"""The measurements of a run: contracting its state, judging the result, and making a row of it."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import NamedTuple

from ipepsrun._core.accuracy.budget import Losses, row_error
from ipepsrun._core.accuracy.symptoms import Symptoms
from ipepsrun._core.accuracy.verdict import ErrorHistory, Judge, Verdict
from ipepsrun._core.accuracy.xi_error import xi_error
from ipepsrun._core.base.errors import guarded
from ipepsrun._core.base.snapshot import Snapshot, group_of, restored_numbers, stored_numbers
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.environments.ctmrg.chi import ChiPolicy
from ipepsrun._core.measurement.columns import Row, assemble_row
from ipepsrun._core.measurement.contraction import (
    ContractionGoal,
    Measurement,
    contract_and_measure,
)
from ipepsrun._core.measurement.correlator import Correlator
from ipepsrun._core.measurement.fixed_points import FixedPointSearch
from ipepsrun._core.measurement.steady_state import SteadyStateDetector
from ipepsrun._core.measurement.warm_start import WarmStart
from ipepsrun._core.methods.evolution import Evolution
from ipepsrun._core.observables.local import Energy
from ipepsrun._core.observables.observable import Evidence
from ipepsrun._core.processes.process import Process
from ipepsrun._core.solvers.cost import chi_policy
from ipepsrun._core.solvers.settings import Settings


class Report(NamedTuple):
    row: Row
    complaint: str | None  # why the row is not trusted, and the remedy


class Finding(NamedTuple):
    measurement: Measurement
    losses: Losses
    verdict: Verdict


class Moment(NamedTuple):
    """An evolution at some earlier time, as far as a measurement needs it."""

    evolution: Evolution
    steps: int  # since the last measurement that was made on the way


class Observer:
    """It owns an evolution with given settings, and what each measurement leaves for the next."""

    def __init__(self, process: Process, settings: Settings, bond_key: str = "D") -> None:
        self.process, self.settings, self._bond_key = process, settings, bond_key
        self.policy = chi_policy(process, settings)
        self.evolution = self._evolution_of(process)
        self.evolution.companions = [
            self._evolution_of(companion)
            for observable in settings.observables
            for companion in observable.companions(process)
        ]
        env = process.start.env and process.dynamics.prepared_environment(process.start.env)
        self.warm_start = WarmStart.starting_from(env, self.evolution.state.cell)
        self._history, self._detector = ErrorHistory(), SteadyStateDetector()
        self.forgets = self.evolution.forgets  # so a state can be trusted after one that was not

    @property
    def trusted(self) -> bool:
        """Whether the state's own error has always been within the tolerance."""
        return self._history.trusted

    @property
    def chi(self) -> int:
        """Where the next measurement starts."""
        return self.policy.admitted(self.warm_start.chi)

    def advance(self, start: float, length: float) -> None:
        with guarded():
            for evolution in self.evolution, *self.evolution.companions:
                evolution.advance(start, length)
        self.warm_start.unmeasured_steps += 1
        if env := self.evolution.environment:
            self.warm_start.env, self.warm_start.unmeasured_steps = env, 0

    def moment(self) -> Moment:
        return Moment(self.evolution.frozen(), self.warm_start.unmeasured_steps)

    def revisited(self, moments: Sequence[Moment]) -> Iterator[None]:
        """Stand at each of these in turn, none of which has been measured, and then return."""
        start, passed = self.warm_start, 0
        present, start.unmeasured_steps = Moment(self.evolution, start.unmeasured_steps), 0
        for self.evolution, steps in (*moments, present):
            start.unmeasured_steps, passed = start.unmeasured_steps + steps - passed, steps
            start.env = (moments and self.evolution.environment) or start.env
            if self.evolution is not present.evolution:
                yield

    def needed_accuracy(self) -> float:
        """The scale on which a contraction must be good: that of the state's own error."""
        losses, known = (
            self.evolution.losses,
            Symptoms(correlation_area=self.warm_start.correlation_area),
        )
        expected = row_error(self.process.law, losses, known, 0.0).total
        return max(losses.least_error, min(expected, self.settings.tolerance))

    def contract(
        self, at: float, accuracy: float, chi: int | None = None, spare: float = 0.0
    ) -> Measurement:
        """At this χ or, without one, at a χ that rises as far as the accuracy needs."""
        settings, start, losses = self.settings, self.warm_start, self.evolution.losses
        # A state whose errors have run away can ask for any χ, and is none the better for it.
        fixed = chi or (self.chi if losses.has_run_away else None)
        policy = ChiPolicy(fixed, fixed) if fixed else self.policy
        limits = settings.ctm_tol, settings.ctm_max_sweeps
        allowances = spare, settings.tolerance - 2 * accuracy
        goal = ContractionGoal(chi or self.chi, policy, accuracy, *limits, start.xi, *allowances)
        state = self.process.dynamics.observed(self.evolution.state)
        contract = partial(
            contract_and_measure, state, self.process.model, goal=goal, stale=start.stale
        )
        search = FixedPointSearch(contract, losses.least_error, settings.ctm_max_sweeps)
        with guarded():
            return self.process.readout.settled(contract(start.env), search, at)

    def judged(
        self, measurement: Measurement, at: float, losses: Losses, chi: int | None
    ) -> Finding:
        """One at a given `chi` is no part of the run, and cannot make it break down."""
        readout, tolerance = self.process.readout, self.settings.tolerance
        chi_key = "chi" if chi or self.settings.chi else "chi_max"
        judge = Judge(self.process.law, tolerance, chi_key, self._bond_key)
        with guarded():
            symptoms = readout.symptoms(measurement.values, measurement.xi.at_chi)
            verdict = judge.verdict(measurement, symptoms, losses, self._history)
            objection = readout.objection(measurement, at, self.evolution.log_scale, verdict.error)
        if not chi:
            readout.require_sound(measurement, symptoms, verdict.error)
        return Finding(measurement, losses, verdict.despite(objection, tolerance))

    def examine(
        self, at: float, accuracy: float, chi: int | None = None, spare: float = 0.0
    ) -> Finding:
        return self.judged(self.contract(at, accuracy, chi, spare), at, self.evolution.losses, chi)

    def report(self, finding: Finding, at: float, own_columns: Row) -> Report:
        (measurement, losses, verdict), readout = finding, self.process.readout
        with guarded():
            given = {
                **measurement.values.columns,
                **asdict(self.evolution.record),
                **readout.columns(measurement, at, self.evolution.log_scale),
                **{f"error_{name}": part for name, part in verdict.error._asdict().items()},
                "error": verdict.error.total,
                "trusted": int(verdict.complaint is None),
                "xi": measurement.xi.extrapolated,
                "xi_error": xi_error(measurement, losses),
                "chi": measurement.contraction.env.chi,
                "converged": int(measurement.converged),
                "D": self.evolution.state.bond_dimension,
            }
            evidence, listed = self.evidence(finding, at), dict[str, float]()
            given |= Energy("energy").columns(evidence) if "energy" in given else {}
            given |= own_columns
            for observable in self.settings.observables:
                listed |= observable.columns(evidence)
        if readout.settling_time(at) is not None:
            given["steady"] = int(self.is_steady(measurement, at))
        return Report(assemble_row(given) | listed, verdict.complaint)

    def is_steady(self, measurement: Measurement, at: float) -> bool:
        settling = self.process.readout.settling_time(at)
        if settling is None or not self.process.dynamics.timing.ends_a_period(at):
            return False
        return at - self._detector_after(measurement, at).since >= settling

    def evidence(self, finding: Finding, at: float) -> Evidence:
        measurement, _, verdict = finding
        known = measurement, verdict.error, verdict.symptoms, at, self.settings.ctm_max_sweeps
        return Evidence(self.process, self.evolution, *known)

    def record(self, finding: Finding, at: float, own_columns: Row, in_passing: bool) -> Report:
        """The row with its correlators. One taken `in_passing` has no effect on later rows."""
        (measurement, _, verdict), report = finding, self.report(finding, at, own_columns)
        for letters, distance in self.settings.correlators.items():
            with guarded():
                report.row.update(
                    Correlator(letters, distance).cells(measurement, verdict.error.total)
                )
        history = ErrorHistory() if self.forgets else verdict.history
        if in_passing:  # but lost trust is never forgotten
            self._history = replace(self._history, trusted=history.trusted)
        else:
            self._history, self._detector = history, self._detector_after(measurement, at)
            self.warm_start.remember(measurement, verdict.symptoms.correlation_area)
        return report

    def snapshot(self) -> dict[str, Tensor]:
        parts = self.process.start, self.evolution, self.warm_start, self._detector
        arrays = {name: array for part in parts for name, array in part.snapshot().items()}
        for number, companion in enumerate(self.evolution.companions):
            arrays |= {f"companion_{number}/{n}": a for n, a in companion.snapshot().items()}
        return arrays | stored_numbers(asdict(self._history))

    def restore(self, snapshot: Snapshot) -> None:
        self.evolution.restore(snapshot)
        for number, companion in enumerate(self.evolution.companions):
            companion.restore(group_of(snapshot, f"companion_{number}"))
        self.warm_start = WarmStart.restored(snapshot, self.evolution.state.cell)
        self._detector = SteadyStateDetector.restored(snapshot)
        if not self.forgets:
            self._history = ErrorHistory(**restored_numbers(snapshot, asdict(self._history)))

    def _evolution_of(self, process: Process) -> Evolution:
        return self.settings.method.evolution(process, self.settings.of_steps(self.policy))

    def _detector_after(self, measurement: Measurement, at: float) -> SteadyStateDetector:
        in_phase = self.process.dynamics.timing.ends_a_period(at)
        if self.process.readout.settling_time(at) is None or not in_phase:
            return self._detector
        return self._detector.after(measurement.values, at, self.settings.tolerance)
