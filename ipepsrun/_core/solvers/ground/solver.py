"""The search for a ground state: one search at each D of a ladder."""

from dataclasses import asdict, replace

from ipepsrun._core.accuracy.budget import MEANINGLESS, Error, Losses, Objection
from ipepsrun._core.accuracy.traps import trap
from ipepsrun._core.base.errors import LimitReached, guarded
from ipepsrun._core.base.snapshot import Snapshot, restored_numbers
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.measurement.columns import Row
from ipepsrun._core.measurement.contraction import Measurement
from ipepsrun._core.methods.evolution import StepRecord
from ipepsrun._core.processes.ground import SymmetricGround
from ipepsrun._core.processes.process import Process
from ipepsrun._core.solvers.cost import peak_memory
from ipepsrun._core.solvers.ground.ladder import LadderResult
from ipepsrun._core.solvers.ground.search import GradientSearch, ImaginaryTimeSearch, Search
from ipepsrun._core.solvers.observer import Finding, Observer
from ipepsrun._core.solvers.settings import Settings, next_bond
from ipepsrun._core.solvers.solver import Solver
from ipepsrun._core.states.local_values import LocalValues
from ipepsrun._machine import machine_memory

_ROUGH, _FINE = 1e-3, 1e-4  # the accuracy of a row on the way, and of a result


class GroundSolver(Solver):
    """Each iteration is measured as it is made, since the values steer the search."""

    def __init__(
        self,
        process: Process,
        settings: Settings,
        bond: int | None,
        largest_bond: int | None,
        snapshot: Snapshot | None = None,
    ) -> None:
        """Without a `bond`, D rises up to `largest_bond` for as long as the run goes on."""
        self._last_bond, self._bond_key = bond or largest_bond, "D" if bond else "D_max"
        start, model = process.dynamics.observed(process.start.state), process.model
        sites = [start.tensor(site)[..., 0, 0, 0, 0] for site in range(model.cell.size)]
        values = LocalValues.of_product(sites, model)
        self._result = LadderResult(values, values.energy(model, 0.0))
        if snapshot is not None:
            self._result = self._result.restored(snapshot)
        bond = restored_numbers(snapshot or {}, ["search_bond"]).get(
            "search_bond", self._result.bond
        )
        self._search: Search | None = None
        self._found: Measurement | None = None
        self._begin(process, replace(settings, D=bond))
        if snapshot is not None:
            self.observer.restore(snapshot)
        if snapshot is not None and bond > self._result.bond:
            self._search = self._new_search()
            self._search.restore(snapshot)

    def advance(self, start: float, length: float) -> Row:
        search = self._search = self._search or self._climb()
        evolution, bond = self.observer.evolution, self.observer.settings.D
        evolution.record = StepRecord()
        with guarded():
            search.iterate()
        if (unsettled := search.review(self._look())) is not None:
            self._search = None
            values = self._look()  # more closely, now that it is a result
            energy = values.energy(self.process.model, 0.0)
            self._result = self._result.above(bond, values, energy, unsettled)
        return asdict(evolution.record) | {"D": bond}

    def examine(self, at: float, chi: int | None = None) -> Finding:
        """A state that is not trusted anyway may yet change at a larger D, and is not trapped."""
        finding = self._judged(self._found if self._found and not chi else self._contract(chi), chi)
        values, verdict = finding.measurement.values, finding.verdict
        if verdict.complaint or not (sign := trap(self.process.model, values, verdict.error.total)):
            return finding
        cause = (
            f"the search is trapped in a state that is not the ground state, as {sign}. The true "
            "order may need more than two sublattices, or lie beyond a first-order transition; "
            "a larger D will not help"
        )
        objection = Objection(Error(MEANINGLESS, 0.0, 0.0), cause)
        return finding._replace(
            verdict=verdict.despite(objection, self.observer.settings.tolerance)
        )

    def own_columns(self, finding: Finding) -> Row:
        done = 0 if self._search else self._result.bond
        return {"D_done": done, "trapped": int(finding.verdict.overruled)}

    def snapshot(self) -> dict[str, Tensor]:
        search = self._search.snapshot() if self._search else {}
        return super().snapshot() | self._result.snapshot() | search

    def _begin(self, process: Process, settings: Settings) -> None:
        self.observer = Observer(process, settings, self._bond_key)
        self.observer.forgets = True

    def _climb(self) -> Search:
        below, bond = self.observer, next_bond(self._result.bond)
        settings = replace(below.settings, D=min(bond, self._last_bond or bond))
        if peak_memory(self.process, settings) > machine_memory():
            raise LimitReached(f"D = {settings.D} would not fit into memory", "the memory")
        self._begin(self.process, settings)
        self.observer.evolution.state = below.evolution.state
        self.observer.warm_start = below.warm_start
        return self._new_search()

    def _new_search(self) -> Search:
        kind = GradientSearch if isinstance(self.process, SymmetricGround) else ImaginaryTimeSearch
        return kind(self.observer, self._result)

    def _contract(self, chi: int | None = None) -> Measurement:
        accuracy = min(_ROUGH if self._search else _FINE, self.observer.settings.tolerance / 10)
        return self.observer.contract(0.0, accuracy, chi)

    def _judged(self, measurement: Measurement, chi: int | None = None) -> Finding:
        error = min(self._result.error_of(measurement.values), MEANINGLESS)
        return self.observer.judged(measurement, 0.0, Losses(ladder_error=error), chi)

    def _look(self) -> LocalValues:
        self._found, _, verdict = self._judged(self._contract())
        self.observer.warm_start.remember(self._found, verdict.symptoms.correlation_area)
        return self._found.values
