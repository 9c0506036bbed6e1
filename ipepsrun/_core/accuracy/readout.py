"""How a contraction becomes a row: its fixed point, its own columns, and the checks on it."""

from dataclasses import dataclass, field

from ipepsrun._core.accuracy.budget import Error, Objection
from ipepsrun._core.accuracy.symptoms import Symptoms, symptoms_of
from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.measurement.contraction import Measurement
from ipepsrun._core.measurement.fixed_points import FixedPointSearch
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.symmetry import Symmetries
from ipepsrun._core.states.local_values import LocalValues

_WORST_NEGATIVITY = 0.02


@dataclass(frozen=True, eq=False)
class Readout:
    model: Model
    symmetries: Symmetries
    conserved_energy: float | None = field(default=None, kw_only=True)

    def settled(self, measurement: Measurement, search: FixedPointSearch, at: float) -> Measurement:
        """The measurement to report, if the lattice has more than one fixed point."""
        return measurement if self.model.lattice.has_loops else search.on_the_chain(measurement)

    def symptoms(self, values: LocalValues, xi: float) -> Symptoms:
        return symptoms_of(values, xi, self.unbroken(values))

    def unbroken(self, values: LocalValues) -> Symmetries:
        """The symmetries that a state with these values must have."""
        return self.symmetries

    def objection(
        self, measurement: Measurement, at: float, log_scale: float, error: Error
    ) -> Objection | None:
        """What shows that a row is further off than its estimated `error`, if anything does."""
        return None

    def require_sound(self, measurement: Measurement, symptoms: Symptoms, error: Error) -> None:
        """Refuse values that no state of this run can have."""
        if symptoms.negativity > _WORST_NEGATIVITY:
            cause = f"a density matrix of two sites has the eigenvalue {-symptoms.negativity:.2g}"
            raise BreakdownError(f"{cause}; try a larger chi")

    def columns(self, measurement: Measurement, at: float, log_scale: float) -> dict[str, float]:
        """Its own columns, for a state whose tensors lack a factor exp(`log_scale`)."""
        return {"energy": measurement.values.energy(self.model, at)}

    def settling_time(self, now: float) -> float | None:
        """For how long its values must stay put to be steady. None if it has no steady state."""
        return None
