"""The search for a ground state: a competition of trials at each D of a ladder."""

from dataclasses import asdict, astuple, replace
from math import inf

import numpy as np

from ipepsrun._core.accuracy.budget import MEANINGLESS, Losses
from ipepsrun._core.base.errors import LimitReached, guarded
from ipepsrun._core.base.snapshot import Snapshot, restored_numbers, stored_numbers
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.geometry.unit_cell import UnitCell
from ipepsrun._core.measurement.columns import Row
from ipepsrun._core.measurement.contraction import Measurement
from ipepsrun._core.measurement.warm_start import WarmStart
from ipepsrun._core.methods.ansatz import SINGLE_SITE, WHOLE_CELL
from ipepsrun._core.methods.evolution import StepRecord
from ipepsrun._core.operators.frame import RotatedFrame, rotated_frame
from ipepsrun._core.processes.ground import Ground
from ipepsrun._core.processes.process import Process
from ipepsrun._core.solvers.cost import chi_policy, peak_memory
from ipepsrun._core.solvers.ground import objections
from ipepsrun._core.solvers.ground.competition import Competition, Standing
from ipepsrun._core.solvers.ground.entrants import entrants
from ipepsrun._core.solvers.ground.ladder import LadderResult
from ipepsrun._core.solvers.ground.tensors import FIRST_BOND
from ipepsrun._core.solvers.ground.trial import Trial
from ipepsrun._core.solvers.observer import Finding, Observer
from ipepsrun._core.solvers.settings import Settings, next_bond
from ipepsrun._core.solvers.solver import Solver
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._machine import machine_memory

_ROUGH, _FINE = 1e-3, 1e-5  # the accuracy of a row on the way, and the best for a result
_CHI_SHARE = 0.5  # of the residual of a contraction, that the energy takes in units of W


class GroundSolver(Solver):
    """A row shows the trial that has the lowest energy so far."""

    def __init__(
        self,
        process: Process,
        settings: Settings,
        bond: int | None,
        largest_bond: int | None,
        snapshot: Snapshot | None = None,
    ) -> None:
        """Without a `bond`, D rises up to `largest_bond` for as long as the run goes on."""
        assert isinstance(process, Ground)
        self._process, self._settings = process, settings
        self._last_bond, self._bond_key = bond or largest_bond, "D" if bond else "D_max"
        self._competition: Competition | None = None
        self._found: Measurement | None = None
        if snapshot is not None:
            self._restore(snapshot)
            return
        values, is_a_product = process.start.values(process.model), not process.start.is_stored
        self._bond = int(is_a_product)  # of the present search
        self._result = LadderResult(values, values.energy(process.model, 0.0), self._bond)
        self._observe(process)

    def advance(self, start: float, length: float) -> Row:
        with guarded():
            competition = self._competition = self._competition or self._entered()
            if self._is_done:
                self._climb(competition)
            competition.iterate()
            self._show(competition.leader, is_result=competition.has_ended)
        return asdict(StepRecord()) | {"D": self._bond}

    def examine(self, at: float, chi: int | None = None) -> Finding:
        measurement = self._found if self._found and not chi else self._contract(_ROUGH, chi)
        finding, tolerance = self._judged(measurement, chi), self._settings.tolerance
        if not self._is_done or self._result.bond < FIRST_BOND:
            return finding
        verdict, values = finding.verdict, measurement.values
        miss = min(self._result.energy_error, verdict.error.total * values.model.weight(0.0))
        objection, is_final = objections.a_lower_spiral(values, miss), True
        if not objection and not verdict.complaint:  # or else a larger D may yet change the state
            objection = objections.a_trap(
                values, verdict.error.total, not self._process.has_open_start
            )
        if not objection and self._competition:
            objection = objections.a_close_call(self._competition)
            is_final = self._competition.leader.is_an_eigenstate
        if objection:
            # The errors of a branch that was asked for are its own.
            verdict = verdict.despite(
                objection if self._process.has_open_start else None, tolerance
            )
            verdict = verdict._replace(complaint=objection.cause, overruled=is_final)
        return finding._replace(verdict=verdict)

    def own_columns(self, finding: Finding) -> Row:
        measurement, result, model = finding.measurement, self._result, self.process.model
        energy, weight = measurement.values.energy(model, 0.0), model.weight(0.0)
        error = result.energy_error + max(energy - result.energy, 0)
        if (finding.verdict.overruled and self._process.has_open_start) or error == inf:
            error = weight * finding.verdict.error.total
        shift = abs(energy - measurement.rival_values.energy(model, 0.0))
        error += (
            measurement.chi_error(shift) + _CHI_SHARE * weight * measurement.contraction.residual
        )
        own: Row = {
            "D_done": self.finished_bond,
            "trapped": int(finding.verdict.overruled),
        }
        variance = {"energy_variance": result.variance} if self._is_result else {}
        return own | variance | {"energy_error": error}

    @property
    def finished_bond(self) -> int:
        """The D whose search has just ended, or 0 while one is under way."""
        return self._result.bond * self._is_done

    @property
    def standings(self) -> list[Standing]:
        """Of all its trials, the leader first."""
        return self._competition.standings if self._competition else []

    def snapshot(self) -> dict[str, Tensor]:
        process, cells = self.process, (self.process.model.cell, self._result.values.model.cell)
        assert isinstance(process, Ground)
        arrays = super().snapshot() | self._result.snapshot()
        arrays |= stored_numbers({"search_bond": self._bond})
        arrays |= {"search/cells": np.array(list(map(astuple, cells)))}
        arrays |= {} if process.turn is None else {"search/turn": process.turn}
        return arrays | (self._competition.snapshot() if self._competition else {})

    @property
    def _is_done(self) -> bool:
        """Whether the search at the present D has ended."""
        return self._bond == self._result.bond

    @property
    def _is_result(self) -> bool:
        return self._is_done and self._result.variance < inf

    def _restore(self, snapshot: Snapshot) -> None:
        process = self._process
        shown, finished = process, process
        if "search/cells" in snapshot:
            shown, finished = (process.on(UnitCell(*map(int, c))) for c in snapshot["search/cells"])
            shown = replace(shown, turn=snapshot.get("search/turn"))
        elif IPEPS.from_arrays(snapshot, "state").cell.is_symmetric:  # from before trials competed
            frame = rotated_frame(process.model)
            shown = (
                replace(process, turn=frame.turn) if isinstance(frame, RotatedFrame) else process
            )
        self._result = LadderResult.restored(snapshot, finished.model)
        numbers = restored_numbers(snapshot, ["search_bond"])
        self._bond = numbers.get("search_bond", self._result.bond)
        self._observe(shown)
        self.observer.restore(snapshot)
        if trials := Competition.stored_trials(snapshot, process):
            self._competition = self._competition_of(trials)

    def _entered(self) -> Competition:
        """An older file has no trials, and goes on from its one state."""
        process, state = self.process, self.observer.evolution.state
        assert isinstance(process, Ground)
        starts = (
            [("the stored state", process, state)]
            if self._bond > 1
            else entrants(self._process, self._last_bond)
        )
        policy = chi_policy(self._process, self._settings)
        competition = self._competition_of(
            [Trial.starting_at(*s, policy.for_gradient(s[2].bond_dimension)) for s in starts]
        )
        if not self._is_done:
            competition.begin(self._bond)
        return competition

    def _competition_of(self, trials: list[Trial]) -> Competition:
        policy = chi_policy(self._process, self._settings)
        return Competition(trials, policy, self._settings.tolerance)

    def _climb(self, competition: Competition) -> None:
        leader = competition.leader
        bond = max(next_bond(self._bond), FIRST_BOND, leader.state.bond_dimension)
        self._bond = min(bond, self._last_bond or bond)
        if peak_memory(leader.process, self._settings_for(leader.process)) > machine_memory():
            raise LimitReached(f"D = {self._bond} would not fit into memory", "the memory")
        competition.begin(self._bond)

    def _settings_for(self, process: Ground) -> Settings:
        ansatz = SINGLE_SITE if process.shows_one_tensor else WHOLE_CELL
        return replace(self._settings, D=max(self._bond, 1), ansatz=ansatz)

    def _observe(self, process: Ground) -> None:
        self.observer = Observer(process, self._settings_for(process), self._bond_key)
        self.observer.forgets = True

    def _show(self, trial: Trial, *, is_result: bool) -> None:
        """Measure its state, as closely as its own error deserves if it is a result."""
        before, point = self.observer.warm_start, trial.shown()
        self._observe(trial.process)
        self.observer.evolution.state = point.state
        self.observer.warm_start = WarmStart(before.chi, point.env)
        found = self._contract(
            min(max(trial.expected_miss, _FINE), _ROUGH) if is_result else _ROUGH
        )
        if is_result:
            self._result = LadderResult.of(trial, found)
        self.observer.warm_start.remember(found, 0.0)
        self._found = found

    def _contract(self, accuracy: float, chi: int | None = None) -> Measurement:
        return self.observer.contract(0.0, min(accuracy, self._settings.tolerance / 10), chi)

    def _judged(self, measurement: Measurement, chi: int | None) -> Finding:
        is_comparable = measurement.values.model.cell == self._result.values.model.cell
        error = self._result.error_of(measurement.values) if is_comparable else MEANINGLESS
        return self.observer.judged(measurement, 0.0, Losses(ladder_error=error), chi)
