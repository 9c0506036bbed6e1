"""How a run gets from its start to its end: along a curve, by a search, or as a response."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from math import inf, isclose
from typing import TYPE_CHECKING, Any, ClassVar

from ipepsrun._core.base.snapshot import Snapshot
from ipepsrun._core.dynamics.start import Start
from ipepsrun._core.geometry.lattice import LATTICES
from ipepsrun._core.methods import METHODS, automatic_method
from ipepsrun._core.operators.catalogue import MODELS
from ipepsrun._core.operators.product_state import OPEN_START
from ipepsrun._core.processes import Process
from ipepsrun._core.processes.spectrum import Spectrum
from ipepsrun._core.solvers.automatic import AutoSolver
from ipepsrun._core.solvers.choice import AutoLimits, entangling_time, round_below
from ipepsrun._core.solvers.ground.solver import GroundSolver
from ipepsrun._core.solvers.settings import Settings
from ipepsrun._core.solvers.solver import FixedSolver, Solver
from ipepsrun._core.solvers.spectrum.comparison import row_interval
from ipepsrun._core.solvers.spectrum.solver import SpectrumLimits, SpectrumSolver
from ipepsrun._core.solvers.steady import SteadySolver
from ipepsrun._kinds import Kind
from ipepsrun._spec.goals import Goal, Minimum, SteadyState, TrustedWindow
from ipepsrun._spec.stages import Stages

if TYPE_CHECKING:
    from ipepsrun._spec.spec import Spec

_FEWEST_ROWS = 12  # of a curve whose steps the run chooses
_TOLERANCE_OF_A_LINE = 0.2  # sharp lines err in their phase, which grows with time
_STEADY_INTERVAL = 4  # entangling times between two rows on the long way to a steady state


class Course(ABC):
    open_keys: ClassVar[tuple[str, ...]] = ()  # left to the run, also by a spec that gives D

    initial: ClassVar[str | None] = None  # where it starts, if not where its model does
    leaves_a_state: ClassVar[bool] = True  # that can be measured again, or be a start

    def method(self, spec: "Spec") -> str | None:
        """The one that it takes where the spec names none, if it has one of its own."""
        return None

    def defaults(self, stated: Collection[str]) -> dict[str, Any]:
        """Those of its own, for a spec that has stated these keys."""
        return dict.fromkeys(self.open_keys)

    def why_not_from(self, spec: "Spec", start: Start) -> str | None:
        """Why it cannot begin at a stored state, if it cannot."""
        return None

    def why_not_after(self, spec: "Spec", stored: "Spec", row: Mapping[str, float]) -> str | None:
        """The same, by the spec and the last row of the run that has made that state."""
        return None

    @abstractmethod
    def stages(self, spec: "Spec") -> Stages:
        """The advance along the axis in a full step, from one checkpoint to the next."""

    @abstractmethod
    def goal(self, spec: "Spec") -> Goal: ...

    @abstractmethod
    def solver(
        self, spec: "Spec", process: Process, settings: Settings, snapshot: Snapshot | None
    ) -> Solver: ...


class Curve(Course):
    """Every row is a result."""

    def stages(self, spec: "Spec") -> Stages:
        if not METHODS[spec.method].takes_steps:
            return Stages.of(spec.end or 1.0)
        if spec.dtau is not None:
            return Stages.of(spec.dtau) * spec.axis.per_dtau
        interval = entangling_time(spec.process().model) * (_STEADY_INTERVAL if spec.until else 1)
        if spec.measure_every and spec.end:
            interval = min(interval, spec.end / _FEWEST_ROWS)
        return Stages.of(round_below(interval))

    def goal(self, spec: "Spec") -> Goal:
        return SteadyState(spec.axis) if spec.until else Goal(spec.axis)

    def solver(
        self, spec: "Spec", process: Process, settings: Settings, snapshot: Snapshot | None
    ) -> Solver:
        if spec.D is not None:
            return FixedSolver(process, settings, snapshot)
        stages, per_dtau = spec.stages, spec.axis.per_dtau
        spans = None if self._leaves_the_step_open(spec) else stages.spans()
        name = "variational" if process.dynamics.holds_a_wave_function else "simple"
        other = spec.method_named(name) if spec.method_change else None
        limits = AutoLimits(
            spec.D_max, spans, spec.order, spec.end, stages.value[0], per_dtau, other
        )
        return (SteadySolver if spec.until else AutoSolver)(process, settings, limits, snapshot)

    def _leaves_the_step_open(self, spec: "Spec") -> bool:
        return spec.dtau is None and METHODS[spec.method].takes_steps


class Periods(Curve):
    """A step is one period of a circuit."""

    def stages(self, spec: "Spec") -> Stages:
        return Stages.of(1.0)

    def _leaves_the_step_open(self, spec: "Spec") -> bool:
        return False


class Search(Course):
    """Its rows lead to one answer."""

    # The lattice decides one, and the best product state the other.
    open_keys = ("method", "ansatz")
    initial = OPEN_START

    def method(self, spec: "Spec") -> str:
        return automatic_method(LATTICES[spec.lattice])

    def why_not_from(self, spec: "Spec", start: Start) -> str | None:
        bond, largest = start.state.bond_dimension, spec.D or spec.D_max
        if start.is_operator or start.state.sites[0].shape[1] > 1:
            return "is a mixed state, and a search needs a pure one. Start from another file."
        if largest and bond > largest:
            key = "D" if spec.D else "D_max"
            return f"has D = {bond}, and a search cannot lower that. Raise {key}."
        return None

    def stages(self, spec: "Spec") -> Stages:
        return Stages.of(1.0)

    def goal(self, spec: "Spec") -> Goal:
        return Minimum(spec.axis, spec.D, spec.D_max, spec.tolerance)

    def solver(
        self, spec: "Spec", process: Process, settings: Settings, snapshot: Snapshot | None
    ) -> Solver:
        return GroundSolver(process, settings, spec.D, spec.D_max, snapshot)


class LinearResponse(Course):
    """Every row is the correlation at one momentum, in a state of equilibrium."""

    open_keys = ("method", "dtau")
    leaves_a_state = False
    initial = OPEN_START

    def defaults(self, stated: Collection[str]) -> dict[str, Any]:
        own: dict[str, Any] = {"ansatz": "checkerboard"}
        own |= {} if "method" in stated else {"method_change": "allowed"}
        own |= {} if "beta" in stated else {"tolerance": _TOLERANCE_OF_A_LINE}
        return super().defaults(stated) | own

    def method(self, spec: "Spec") -> str:
        return automatic_method(LATTICES[spec.lattice])

    def why_not_after(self, spec: "Spec", stored: "Spec", row: Mapping[str, float]) -> str | None:
        if stored.kind not in ("ground", "thermal"):
            return f"holds a {stored.kind} run, and a spectrum needs a ground or a thermal state."
        if row.get("trapped"):
            return "is a trapped search, and not the ground state. `ipepsrun info` shows the cause."
        if not spec.process().model.has_the_terms_of(stored.process().model):
            return (
                "belongs to another Hamiltonian, so it would not be at rest. Give this spec the "
                "same couplings, or remove initial."
            )
        if spec.beta is not None and not isclose(spec.beta, row.get("beta", inf), rel_tol=1e-6):
            held = f"has beta = {row['beta']:g}" if "beta" in row else "is a ground state"
            return f"{held}, and this spec has beta = {spec.beta:g}. Remove beta."
        return None

    def stages(self, spec: "Spec") -> Stages:
        process = spec.process()
        assert isinstance(process, Spectrum)
        return Stages.of(spec.dtau or row_interval(process))

    def goal(self, spec: "Spec") -> Goal:
        return TrustedWindow(spec.axis)

    def solver(
        self, spec: "Spec", process: Process, settings: Settings, snapshot: Snapshot | None
    ) -> Solver:
        # A given step is that of the rough response, and the main one takes it in two halves.
        step = spec.dtau and max(Stages.of(spec.dtau).value) / 2
        other = spec.method_named("variational") if spec.method_change else None
        limits = SpectrumLimits(spec.D, spec.D_max, step, spec.kick, other)
        return SpectrumSolver(process, settings, limits, snapshot)


_COURSES: dict[str, Course] = {
    "curve": Curve(),
    "periods": Periods(),
    "search": Search(),
    "response": LinearResponse(),
}


def course_of(kind: Kind, model: str | None = None) -> Course:
    return _COURSES[(model and MODELS[model].course) or kind.course]
