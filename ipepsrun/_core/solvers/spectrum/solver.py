"""One momentum of a spectrum. When its error asks for it, it tightens and starts again."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from math import ceil
from typing import NamedTuple

from ipepsrun._core.accuracy.budget import Error
from ipepsrun._core.base.errors import guarded
from ipepsrun._core.base.snapshot import Snapshot, restored_numbers, stored_numbers
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.measurement.columns import Row
from ipepsrun._core.methods import FullUpdate, Method
from ipepsrun._core.processes.process import Process
from ipepsrun._core.processes.spectrum import Spectrum
from ipepsrun._core.solvers.choice import FIRST_D, entangling_time
from ipepsrun._core.solvers.cost import peak_memory
from ipepsrun._core.solvers.observer import Finding, Observer, Report
from ipepsrun._core.solvers.settings import Settings, next_bond
from ipepsrun._core.solvers.solver import Reading, Solver, Visit
from ipepsrun._core.solvers.spectrum.comparison import (
    CLEAN_BOND,
    Comparison,
    CorrelationValue,
    ResponseChoice,
    row_interval,
)
from ipepsrun._machine import machine_memory

_FIRST_KICK, _WEAKEST_KICK = 0.02, 0.002  # below that, the rounding of a contraction shows
_STEP_TURN = 0.5  # radians of the highest frequency in one step
_STEP_SHARE = 0.4  # of the time in which a bond gains a state
_LEAST_SUM = 0.5  # of a static structure factor, as far as the error of a stored state goes


class SpectrumLimits(NamedTuple):
    """What the spec has given. None leaves it to the run."""

    bond: int | None
    largest_bond: int | None
    step: float | None
    kick: float | None
    near_ground: Method | None  # what a ground state above `CLEAN_BOND` may turn to


class _Past(NamedTuple):
    """What the comparisons so far have shown. A difference of two curves can vanish by chance."""

    truncation: float = 0.0
    chi: float = 0.0
    trotter: float = 0.0
    weight: float = 0.0  # the correlation at t = 0
    compared_at: float = 0.0

    @property
    def error(self) -> Error:
        return Error(self.truncation, self.chi, self.trotter)


class SpectrumSolver(Solver):
    def __init__(
        self,
        process: Process,
        settings: Settings,
        limits: SpectrumLimits,
        snapshot: Snapshot | None = None,
    ) -> None:
        assert isinstance(process, Spectrum)
        self._process, self._settings, self._limits = process, settings, limits
        self._visits: list[Visit] = []
        self._revision: list[Reading] = []
        self._choice, self._past, self._was_trusted = self._first_choice(), _Past(), True
        self._comparison: Comparison | None = None
        if snapshot is not None:
            self._restore(snapshot)

    @property
    def observer(self) -> Observer:  # type: ignore[override]
        """That of the first kick."""
        assert self._comparison
        return self._comparison.main.observers[0]

    def advance(self, start: float, length: float) -> Row:
        self._evolve(self._brought_to(start), start, start + length)
        return asdict(self.observer.evolution.record) | {"D": self._choice.bond}

    def examine(self, at: float, chi: int | None = None) -> Finding:
        return self.observer.examine(at, self._settings.tolerance, chi)

    def read(self, at: float, *, in_passing: bool = False) -> Reading:
        while True:
            comparison = self._brought_to(at)
            reading = self._reading(comparison, at, in_passing)
            if reading.is_trusted or (tighter := self._tighter(reading.report.row)) is None:
                self._visits.append(Visit(at, at, in_passing))
                return reading
            self._choice = tighter

    def measure(self, at: float, *, in_passing: bool = False) -> Report:
        return self.read(at, in_passing=in_passing).report

    def recall(self, visits: Sequence[Visit]) -> None:
        self._visits = list(visits)

    def take_revision(self) -> list[Reading]:
        revision, self._revision = self._revision, []
        return revision

    def snapshot(self) -> dict[str, Tensor]:
        assert self._comparison
        numbers = self._choice._asdict() | self._past._asdict() | {"trusted": self._was_trusted}
        first = self.observer.evolution  # is stored once more, where every run has its state
        shown = first.state.to_arrays("state") | self._process.start.snapshot()
        numbers |= {"log_scale": first.log_scale, "tolerance": self._settings.tolerance}
        return shown | self._comparison.snapshot() | stored_numbers(numbers)

    def _restore(self, snapshot: Snapshot) -> None:
        """If the spec has changed since, the next step starts again from t = 0."""
        stored, limits = (
            ResponseChoice(**restored_numbers(snapshot, ResponseChoice._fields)),
            self._limits,
        )
        settings = self._settings_for(stored)
        if snapshot["memory/tolerance"] < settings.tolerance:
            return
        if snapshot["memory/tolerance"] == settings.tolerance:  # or else other rows are trusted
            self._comparison = Comparison.restored(self._process, settings, stored, snapshot)
        self._past = _Past(**restored_numbers(snapshot, _Past._fields))
        self._was_trusted = bool(snapshot["memory/trusted"])
        bond = limits.bond or min(stored.bond, limits.largest_bond or stored.bond)
        self._choice = ResponseChoice(bond, limits.kick or stored.kick, limits.step or stored.step)

    @property
    def _is_ground_state_in_the_plane(self) -> bool:
        """There a larger D brings more noise, and is taken only if it is asked for or stored."""
        return self._process.beta is None and self._process.model.lattice.has_loops

    def _first_choice(self) -> ResponseChoice:
        process, limits = self._process, self._limits
        stored = process.start.state.bond_dimension if process.has_stored_start else 0
        bond = max(stored, CLEAN_BOND if self._is_ground_state_in_the_plane else FIRST_D)
        bond = limits.bond or min(bond, limits.largest_bond or bond)
        step = min(
            _STEP_TURN / process.highest_frequency, _STEP_SHARE * entangling_time(process.model)
        )
        return ResponseChoice(bond, limits.kick or _FIRST_KICK, limits.step or step)

    def _tighter(self, row: Row) -> ResponseChoice | None:
        """The choice that lowers the largest part of the error, if there is one."""
        (bond, kick, step), limits = self._choice, self._limits
        assert self._comparison
        if self._comparison.main.is_suspect or self._inherited > self._settings.tolerance / 2:
            return None
        if row["error_kick"] > max(row["error_truncation"], row["error_chi"]):
            is_open = not (limits.kick or limits.step) and kick / 2 >= _WEAKEST_KICK
            return ResponseChoice(bond, kick / 2, step / 2) if is_open else None
        if limits.bond or self._is_ground_state_in_the_plane:
            return None
        larger = min(next_bond(bond), limits.largest_bond or next_bond(bond))
        settings = replace(self._settings, D=larger, chi=self._settings.chi or larger)
        fits = peak_memory(self._process, settings) <= machine_memory() // 2
        is_the_cause = row["error_truncation"] > row["error_chi"]
        return (
            ResponseChoice(larger, kick, step) if larger > bond and fits and is_the_cause else None
        )

    def _settings_for(self, choice: ResponseChoice) -> Settings:
        """The global stage changes nothing that matters at the smallest D."""
        method = self._settings.method
        if self._is_ground_state_in_the_plane and self._limits.near_ground:
            method = self._limits.near_ground if choice.bond > CLEAN_BOND else FullUpdate()
        return replace(self._settings, method=method)

    def _brought_to(self, now: float) -> Comparison:
        """If the choice has changed, by evolving from the start and measuring all rows again."""
        if self._comparison and self._comparison.choice == self._choice:
            return self._comparison
        settings = self._settings_for(self._choice)
        pilot = replace(settings, method=FullUpdate())
        with guarded():
            comparison = Comparison.starting(self._process, settings, self._choice, pilot)
        self._comparison, self._past, self._was_trusted = comparison, _Past(), True
        self._revision, reached = [], 0.0
        for _, at, in_passing in self._visits:
            self._evolve(comparison, reached, reached := at)
            self._revision.append(self._reading(comparison, at, in_passing))
        self._evolve(comparison, reached, now)
        return comparison

    def _evolve(self, comparison: Comparison, start: float, end: float) -> None:
        """The responses are compared at short intervals, however few rows are asked for."""
        interval = row_interval(self._process)
        count = ceil((end - start) / interval - 1e-6)
        for number in range(count):
            now = start + number * (end - start) / count
            if now - self._past.compared_at > interval * (1 - 1e-6):
                self._compared(comparison, now, in_passing=False)
            comparison.advance((end - start) / count)

    def _compared(self, comparison: Comparison, at: float, *, in_passing: bool) -> CorrelationValue:
        with guarded():
            found = comparison.measure(at, in_passing=in_passing)
        error = Error(*map(max, found.error, self._past.error))
        if not in_passing or not at:
            self._past = _Past(*error, self._past.weight if at else abs(found.value), at)
        return found._replace(error=error)

    @property
    def _inherited(self) -> float:
        """The error of a stored thermal state acts on a site, and on the pairs around it."""
        process, model = self._process, self._process.model
        if process.beta is None:
            return 0.0
        places = 1 + 2 * len(model.pairs) / model.cell.size
        return process.start.error * places * max(self._past.weight, _LEAST_SUM)

    def _reading(self, comparison: Comparison, at: float, in_passing: bool) -> Reading:
        process, tolerance = self._process, self._settings.tolerance
        value, error, chi = self._compared(comparison, at, in_passing=in_passing)
        error = error._replace(truncation=error.truncation + self._inherited)
        if is_suspect := comparison.main.is_suspect:
            error = error._replace(truncation=max(error.truncation, 2 * self._past.weight))
        complaint = None
        if is_suspect:
            kind = "ground" if process.beta is None else "thermal"
            complaint = f"the state may be in the wrong phase; `ipepsrun {kind}` tells more"
        elif not error.total <= tolerance:
            cause = f"error {error.total:.3g} exceeds the tolerance {tolerance:g}"
            complaint = f"{cause}; {self._advice(error)}"
        row: Row = {
            "correlation": value,
            "error": error.total,
            "trusted": int(not complaint),
            "error_truncation": error.truncation,
            "error_chi": error.chi,
            "error_kick": error.trotter,
            "chi": chi,
            "D": self._choice.bond,
            "kick": self._choice.kick,
            "omega_max": process.highest_frequency,
        }
        row |= {} if process.beta is None else {"state_beta": process.beta}
        was_trusted, self._was_trusted = self._was_trusted, not complaint
        return Reading(Report(row, complaint), was_trusted, not complaint)

    def _advice(self, error: Error) -> str:
        if self._inherited > error.total / 2:
            return "most of it comes from the stored state: compute that with a lower tolerance"
        if error.chi == max(error):
            key = "chi" if self._settings.chi else "chi_max"
            return f"most of it comes from the finite chi: raise {key}"
        if error.trotter == max(error):
            return "most of it comes from the kick and the step: lower kick and dtau"
        if self._is_ground_state_in_the_plane:
            return "most of it comes from truncation: raise the tolerance, or give a larger D"
        return f"most of it comes from truncation: raise {'D' if self._limits.bond else 'D_max'}"
