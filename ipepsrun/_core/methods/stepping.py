"""Evolution by Trotter steps: gates applied, and bonds truncated after each."""

from math import exp
from typing import TYPE_CHECKING

from ipepsrun._core.accuracy.trotter_probe import advance_probe, initial_probe, trotter_error
from ipepsrun._core.environments.ctmrg.recycling import RecycledCtmrg
from ipepsrun._core.base.deadline import require_time_left
from ipepsrun._core.methods.evolution import Evolution, StepRecord
from ipepsrun._core.base.linalg import require_finite
from ipepsrun._core.processes.process import Process
from ipepsrun._core.base.snapshot import Snapshot
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.dynamics.trotter import SiteGates, step_gates
from ipepsrun._core.states.reduced_bond import ReducedBond
from ipepsrun._core.truncation.update import RankRule

if TYPE_CHECKING:
    from ipepsrun._core.methods.method import Truncation
    from ipepsrun._core.solvers.settings import Settings


class Stepping(Evolution):
    def __init__(
        self, process: Process, settings: "Settings", largest_chi: int, truncation: "Truncation"
    ) -> None:
        super().__init__(process, settings, largest_chi)
        self._truncation, self._probe = truncation, initial_probe(process)
        self._surroundings = RecycledCtmrg.first(settings.chi, largest_chi, settings.ctm_max_sweeps)

    def advance(self, start: float, length: float) -> None:
        process, order = self._process, self._settings.order
        self.record = StepRecord()
        self.apply_gates(start, length)
        self._probe = advance_probe(self._probe, process, start, length, order)
        require_finite(self._probe, "the Trotter probe")
        torus_error = trotter_error(self._probe, process, order)
        self.losses = self.losses.faded(exp(-process.fading * length))
        amplitude = self.record.lost_amplitude * process.exposure(self._settings.D)
        self.losses.add_step(
            amplitude, self._truncation.amplification_on(process.model.lattice), torus_error
        )
        # The probe's shorter steps may sample such a drive just as falsely, and so show nothing.
        self.losses.aliased += 2 * length * process.model.aliased_weight(length)

    def apply_gates(self, start: float, length: float) -> None:
        """Those of one step. It adds to `record`, and leaves `losses` as they are."""
        process, around = self._process, self._surroundings
        require_time_left()
        around.iterations = 0
        if self.losses.has_run_away:
            around.largest_chi = around.chi
        for gates in step_gates(process, start, length, self._settings.order):
            if isinstance(gates, SiteGates):
                self._accept(self.state.with_site_gates(gates.matrices))
                if not process.unitary:
                    around.outdate()
            else:
                for direction, gate in self._settings.ansatz.own_gates(gates.by_direction):
                    self._apply_on_bonds(gate, direction)
        self.record.sweeps += around.iterations

    def snapshot(self) -> dict[str, Tensor]:
        metric = self._surroundings.snapshot() if self._truncation.uses_surroundings else {}
        return super().snapshot() | metric | {"memory/trotter_probe": self._probe}

    def restore(self, snapshot: Snapshot) -> None:
        super().restore(snapshot)
        self._probe = snapshot["memory/trotter_probe"]
        self._surroundings.restore(snapshot, self._settings.chi)

    def _apply_on_bonds(self, gate: Tensor, direction: int) -> None:
        require_time_left()
        settings, around, record = self._settings, self._surroundings, self.record
        bond, rule = ReducedBond.of(self.state, direction), RankRule(settings.D, settings.bond_cutoff)
        update = settings.ansatz.update(bond, self._truncation.metric(bond, around), gate, rule)
        around.outdate()
        best = self._truncation.refine(update, direction, around)
        self._accept(best.state)
        record.infidelity += best.loss
        record.lost_amplitude += (update.bonds_per_site * best.loss) ** 0.5
        record.global_gain += best.gain
        record.global_rounds += best.rounds
        record.global_gates += best.rounds > 0
        record.sweeps += best.iterations
