"""A run as its caller sees it: advance, measure, and save everything needed to go on."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import numpy as np

from ipepsrun._core.accuracy.budget import ErrorBudget, advice
from ipepsrun._core.accuracy.symptoms import examine, require_one_sublattice, require_sound
from ipepsrun._core.accuracy.trotter_probe import advance_probe, initial_probe, trotter_error
from ipepsrun._core.cost import largest_chi
from ipepsrun._core.ctmrg.contractions import log_value_per_site
from ipepsrun._core.ctmrg.environment import Environment, Network
from ipepsrun._core.errors import BreakdownError
from ipepsrun._core.evolution import Evolution, StepRecord
from ipepsrun._core.ipeps import IPEPS, product_state
from ipepsrun._core.measurement.contraction import Measurement, contract_and_measure
from ipepsrun._core.measurement.correlations import correlator, settled_correlation_length
from ipepsrun._core.problem import Problem
from ipepsrun._core.settings import FIRST_CHI, Settings
from ipepsrun._core.tensors import Tensor
from ipepsrun._core.trotter import step_gates

Row = dict[str, float | int]

TRUST_KEY = "memory/trusted"  # in a snapshot
_FRESH_CUTS = 8  # about two steps: the last environment is still a good start


class Solver:
    """One run of any method and ansatz. Times are t in a quench and β in a thermal run."""

    def __init__(
        self, problem: Problem, settings: Settings, snapshot: Mapping[str, Tensor] | None = None
    ) -> None:
        self.problem, self.settings = problem, settings
        self.converged = True  # whether the last contraction for a measurement did
        self._advice = ""
        self._largest_chi = settings.chi or largest_chi(settings, problem.thermal)
        if snapshot is None:
            state = _initial_state(problem, settings)
            env = Environment.traced(Network.norm(state))
            self._evolution = Evolution(settings, state, env, FIRST_CHI, self._largest_chi)
            self._probe, self._budget = initial_probe(problem), ErrorBudget()
        else:
            self._restore(snapshot)
        self._evolution.chi = settings.chi or min(self._evolution.chi, self._largest_chi)

    def advance(self, start: float, length: float) -> Row:
        """Take one step, and report what its truncations lost and cost."""
        problem, evolution, order = self.problem, self._evolution, self.settings.order
        evolution.record = StepRecord()
        evolution.largest_chi = self._chi_limit()
        with _guarded():
            for gate in step_gates(problem, start, length, order):
                evolution.apply(gate, unitary=not problem.thermal)
            self._probe = advance_probe(self._probe, problem, start, length, order)
            torus_error = trotter_error(self._probe, order)
        self._budget.add_step(evolution.record.lost_amplitude, torus_error, self.settings.method)
        return asdict(evolution.record)

    def measure(self, at: float) -> Row:
        """The observables of the present state, with their errors."""
        problem, evolution, budget = self.problem, self._evolution, self._budget
        with _guarded():
            measurement = self._contract(self.settings.chi)
            lattice = self._lattice_values(measurement)
            symptoms = examine(problem, measurement.values, lattice["xi"])
        error = budget.add_row(symptoms, measurement.error, problem.thermal)
        require_sound(problem, measurement.values, symptoms, error.trotter)
        budget.trusted &= measurement.converged and error.total <= self.settings.tolerance
        self._advice = advice(error, symptoms, problem.thermal, self.settings.chi is None)
        evolution.env, evolution.chi = measurement.contraction.env, measurement.chi
        evolution.residual, evolution.unseen_cuts = measurement.contraction.residual, 0
        record = evolution.record
        return {
            **self._observables(measurement, at),
            "infidelity": record.infidelity,
            "error": error.total,
            "trusted": int(budget.trusted),
            **lattice,
            **{f"error_{name}": part for name, part in error._asdict().items()},
            "chi": measurement.chi,
            "converged": int(measurement.converged),
            "global_gain": record.global_gain,
            "global_rounds": record.global_rounds,
            "global_gates": record.global_gates,
        }

    def advice(self) -> str:
        """Which setting to change, to lower the error of the last row."""
        return self._advice

    def remeasure(self, at: float, chi: int | None) -> Row:
        """Contract the state again, at another χ if given, without changing the run."""
        with _guarded():
            measurement = self._contract(chi or self._evolution.chi)
            row = self._observables(measurement, at) | self._lattice_values(measurement)
        return row | {
            "error_chi": measurement.error,
            "chi": measurement.chi,
            "converged": int(measurement.converged),
        }

    def correlator(
        self, letters: str, distance: int, chi: int | None
    ) -> Iterator[tuple[int, float, float]]:
        """(r, value, connected) of two Pauli matrices along a row, for r = 1 … `distance`."""
        with _guarded():
            env = self._contract(chi or self._evolution.chi).contraction.env
        return correlator(self._evolution.state, env, letters, distance)

    def snapshot(self) -> dict[str, Tensor]:
        """Everything that later steps depend on."""
        evolution = self._evolution
        sites = zip("AB", evolution.state.sites, strict=False)
        numbers = {name: getattr(evolution, name) for name in _EVOLUTION_NUMBERS}
        numbers |= asdict(evolution.record) | asdict(self._budget)
        return (
            {f"state/{name}": site for name, site in sites}
            | evolution.env.to_arrays()
            | {f"memory/{name}": np.array(value) for name, value in numbers.items()}
            | {"memory/trotter_probe": self._probe}
        )

    def _restore(self, snapshot: Mapping[str, Tensor]) -> None:
        def numbers(names: Iterable[str]) -> dict[str, Any]:
            return {name: snapshot[f"memory/{name}"].item() for name in names}

        state = IPEPS(tuple(snapshot[key] for key in ("state/A", "state/B") if key in snapshot))
        self._evolution = Evolution(
            self.settings,
            state,
            Environment.from_arrays(snapshot),
            largest_chi=self._largest_chi,
            record=StepRecord(**numbers(asdict(StepRecord()))),
            **numbers(_EVOLUTION_NUMBERS),
        )
        self._budget = ErrorBudget(**numbers(asdict(ErrorBudget())))
        self._probe = snapshot["memory/trotter_probe"]

    def _contract(self, chi: int | None) -> Measurement:
        evolution = self._evolution
        chis = range(chi, chi + 1) if chi else range(evolution.chi, self._chi_limit() + 1)
        measurement = contract_and_measure(
            evolution.state,
            evolution.env,
            chis,
            self._budget.least_error,
            self.settings,
            stale=evolution.unseen_cuts > _FRESH_CUTS,
        )
        self.converged = measurement.converged
        return measurement

    def _chi_limit(self) -> int:
        """A state that has gone astray can ask for any χ, and is none the better for it."""
        return self._evolution.chi if self._budget.astray else self._largest_chi

    def _observables(self, measurement: Measurement, at: float) -> Row:
        energy = measurement.values.energy(self.problem.hamiltonian.coefficients(at))
        return {**measurement.values.columns(), "energy": energy}

    def _lattice_values(self, measurement: Measurement) -> Row:
        evolution, env = self._evolution, measurement.contraction.env
        network = Network.norm(evolution.state)
        values: Row = {"xi": settled_correlation_length(env, network)}
        if self.problem.thermal:
            if evolution.state.symmetric:
                require_one_sublattice(measurement.values, values["xi"])
            log_norm = log_value_per_site(env, network)
            values["log_z"] = log_norm + 2 * evolution.log_scale
        return values


_EVOLUTION_NUMBERS = ("chi", "log_scale", "residual", "unseen_cuts")


def _initial_state(problem: Problem, settings: Settings) -> IPEPS:
    local = (np.eye(2), np.eye(2)) if problem.initial is None else problem.initial.spinors()
    return product_state(*local[: 1 if settings.ansatz == "single_site" else 2])


@contextmanager
def _guarded() -> Iterator[None]:
    """Turn the first overflow, NaN or LAPACK failure into a breakdown."""
    try:
        with np.errstate(all="raise", under="ignore"):
            yield
    except (FloatingPointError, ZeroDivisionError, np.linalg.LinAlgError) as error:
        raise BreakdownError(f"NaN or overflow ({error}); try a smaller dtau") from error
