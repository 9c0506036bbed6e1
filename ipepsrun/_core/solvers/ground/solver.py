"""The search for a ground state: one search at each D of a ladder."""

from dataclasses import asdict, replace

from ipepsrun._core.accuracy.budget import MEANINGLESS, Error, Losses, Objection
from ipepsrun._core.accuracy.verdict import Verdict
from ipepsrun._core.solvers.cost import peak_memory
from ipepsrun._core.base.errors import LimitReached
from ipepsrun._core.methods.evolution import StepRecord
from ipepsrun._core.solvers.ground.ladder import LadderResult, next_bond
from ipepsrun._core.solvers.ground.search import ImaginaryTimeSearch, GradientSearch, Search
from ipepsrun._core.accuracy.traps import trap
from ipepsrun._core.measurement.columns import Row
from ipepsrun._core.measurement.contraction import Measurement
from ipepsrun._core.states.local_values import LocalValues
from ipepsrun._core.processes.ground import Ground, SymmetricGround
from ipepsrun._core.solvers.settings import Settings
from ipepsrun._core.base.snapshot import Snapshot
from ipepsrun._core.solvers.solver import Finding, Solver, guarded
from ipepsrun._core.methods.stepping import Stepping
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._machine import machine_memory

_ROUGH, _FINE = 1e-3, 1e-4  # the accuracy of a row on the way, and of a result


class GroundSolver(Solver):
    """Each iteration is measured as it is made, since the values steer the search."""

    process: Ground
    _evolution: Stepping

    def __init__(
        self,
        process: Ground,
        settings: Settings,
        bond: int | None,
        largest_bond: int | None,
        snapshot: Snapshot | None = None,
    ) -> None:
        """Without a `bond`, D rises up to `largest_bond` for as long as the run goes on."""
        self._last_bond, self._bond_key = bond or largest_bond, "D" if bond else "D_max"
        directions = process.model.lattice.directions
        start = process.observed(process.start(settings.ansatz.tensors))
        on_a, on_b = (start.site(sublattice)[..., 0, 0, 0, 0] for sublattice in range(2))
        values = LocalValues.of_product(on_a, on_b, directions)
        self._rung = LadderResult(values, values.energy(process.model, 0.0))
        if snapshot is not None:
            self._rung = self._rung.restored(snapshot)
        self._search: Search | None = None
        bond = self._rung.bond
        if snapshot is not None and "memory/search_bond" in snapshot:
            bond = snapshot["memory/search_bond"].item()
        self._found: Measurement | None = None
        super().__init__(process, replace(settings, D=bond), snapshot)
        if snapshot is not None and bond > self._rung.bond:
            self._search = self._new_search()
            self._search.restore(snapshot)

    @property
    def forgets(self) -> bool:
        return True

    def advance(self, start: float, length: float) -> Row:
        search = self._search = self._search or self._climb()
        self._evolution.record = StepRecord()
        with guarded():
            search.iterate(self._meter.chi)
        if (unrest := search.review(self._look())) is not None:
            self._search = None
            values = self._look()  # more closely, now that it is a result
            energy = values.energy(self.process.model, 0.0)
            self._rung = self._rung.above(self.settings.D, values, energy, unrest)
        return asdict(self._evolution.record) | {"D": self.settings.D}

    def snapshot(self) -> dict[str, Tensor]:
        search = self._search.snapshot() if self._search else {}
        return super().snapshot() | self._rung.snapshot() | search

    def _climb(self) -> Search:
        bond = next_bond(self._rung.bond)
        settings = replace(self.settings, D=min(bond, self._last_bond or bond))
        if peak_memory(self.process, settings) > machine_memory():
            raise LimitReached(f"D = {settings.D} would not fit into memory", "the memory")
        state = self._evolution.state
        self._begin(settings)
        self._evolution.state = state
        return self._new_search()

    def _new_search(self) -> Search:
        kind = GradientSearch if isinstance(self.process, SymmetricGround) else ImaginaryTimeSearch
        return kind(self.process, self.settings, self._largest_chi, self._evolution, self._rung)

    def _look(self) -> LocalValues:
        self._found, verdict = super()._examine(0.0)
        self._meter.remember(self._found, verdict.symptoms.correlation_area)
        return self._found.values

    def _examine(self, at: float) -> Finding:
        if self._found is None:
            return super()._examine(at)
        return self._judged(self._found, at, self._chi_key)

    def _losses(self, measurement: Measurement) -> Losses:
        return Losses(min(self._rung.error_of(measurement.values), MEANINGLESS))

    @property
    def _accuracy(self) -> float:
        return min(_ROUGH if self._search else _FINE, self.settings.tolerance / 10)

    def _objection(self, finding: Finding, at: float) -> Objection | None:
        """A state that is not trusted anyway may yet change at a larger D."""
        measurement, verdict = finding
        model, error = self.process.model, verdict.error.total
        if verdict.complaint or not (sign := trap(model, measurement.values, error)):
            return None
        cause = (
            f"the search is trapped in a state that is not the ground state, as {sign}. The true "
            "order may need more than two sublattices, or lie beyond a first-order transition; "
            "a larger D will not help"
        )
        return Objection(Error(MEANINGLESS, 0.0, 0.0), cause)

    def _own_columns(self, verdict: Verdict) -> Row:
        return {"D_done": 0 if self._search else self._rung.bond, "trapped": int(verdict.overruled)}
