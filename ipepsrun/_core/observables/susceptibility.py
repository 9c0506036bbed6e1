"""The susceptibility −∂²f/∂h² of a thermal state, for the field term −h M.

If M commutes with H, it is β S_MM(0). If not, it is the slope of ⟨M⟩ between the run and two
companions, which are cooled in slightly stronger fields with the same settings.
"""

from dataclasses import dataclass, replace

import numpy as np

from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.environments.ctmrg.boundaries import chain_boundary, polarised_boundary
from ipepsrun._core.environments.ctmrg.convergence import converge
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment, Network
from ipepsrun._core.geometry.unit_cell import Pair
from ipepsrun._core.observables.observable import Estimate, Evidence, Observable
from ipepsrun._core.observables.structure_factor import estimates, from_state
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.terms import Term
from ipepsrun._core.processes.process import Process
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.states.local_values import LocalValues

_FIELD_STEP = 1e-4  # of the summed sizes of the terms; stored companions depend on it
_SLOPE, _BEND = np.array([-1.5, 2, -0.5]), np.array([1, -2, 1])  # from three equally spaced values


@dataclass(frozen=True, eq=False)
class Susceptibility(Observable):
    moment: Tensor | None  # M on one site; None if the model has no such field

    def obstacle(self, process: Process) -> str | None:
        if not process.is_in_equilibrium:
            return "it belongs to a thermal state, as from `ipepsrun thermal`"
        if self.moment is None:
            return "this model has no field h_z, whose response it is"
        return None

    def companions(self, process: Process) -> list[Process]:
        model = process.model
        if self.obstacle(process) or model.conserves(self._moment):
            return []
        sites = tuple(map(Pair, range(model.cell.size)))
        fields = (Term("field", -n * self._step(model), sites, self._moment) for n in (1, 2))
        models = (replace(model, terms=(*model.terms, field), observables=()) for field in fields)
        return [replace(process, model=each) for each in models]

    def estimate(self, evidence: Evidence) -> Estimate:
        if not evidence.process.model.conserves(self._moment):
            return self._from_companions(evidence)
        ((value, error),) = estimates(evidence, [self._moment] * 2, [(0.0, 0.0)])
        return Estimate(evidence.at * value, evidence.at * error)

    @property
    def _moment(self) -> Tensor:
        assert self.moment is not None
        return self.moment

    @property
    def _size(self) -> float:
        return float(np.linalg.norm(self._moment, 2))

    def _step(self, model: Model) -> float:
        return _FIELD_STEP * model.weight(0.0) / self._size

    def _from_companions(self, evidence: Evidence) -> Estimate:
        """The stronger fields lie on one side, so the slope is that of the run's own phase."""
        measurement, model, beta = evidence.measurement, evidence.process.model, evidence.at
        if not beta:
            return Estimate(0.0, 0.0)
        evolutions, step = [evidence.evolution, *evidence.evolution.companions], self._step(model)
        fine, rival = np.transpose([self._moments(each.state, evidence) for each in evolutions])
        value = float(_SLOPE @ fine) / step
        unsteady = 1.5 * abs(_BEND @ fine) / step
        from_chi = measurement.chi_error(abs(_SLOPE @ (fine - rival)) / step)
        # The field brings errors of its own, also to a run that has none.
        probes = (each.probed_values() or () for each in evolutions)
        shifts = [np.diff([self._mean(values) for values in probe]).sum() for probe in probes]
        from_step = evidence.evolution.trotter_factor * abs(_SLOPE @ shifts) / step
        # The amplitudes that it loses are orthogonal to the others, and so add as squares.
        lost = abs(_BEND @ [each.losses.amplitude**2 for each in evolutions] / 2) ** 0.5
        lost *= self._size / step
        scale = beta * self._size**2
        lost += scale * from_state(evidence, np.array([value / scale]), [(0.0, 0.0)])[0]
        return Estimate(value, float(unsteady + from_chi + from_step + lost))

    def _moments(self, state: IPEPS, evidence: Evidence) -> list[float]:
        """⟨M⟩ at the two χ of the row, in its phase, and accurate enough for a difference."""
        measurement, model, network = (
            evidence.measurement,
            evidence.process.model,
            Network.norm(state),
        )
        env: CtmEnvironment = polarised_boundary(state, measurement.values.site_matrices)
        if not model.lattice.has_loops:
            env = chain_boundary(network, env) or env
        tolerance = max(evidence.accuracy * self._step(model) * evidence.at * self._size, 1e-12)
        bonds, found = replace(model, observables=(), further_pairs=()), []
        for chi in measurement.chi, measurement.rival.env.chi:
            rate = measurement.contraction.slow_rate
            env = converge(network, env, chi, tolerance, evidence.max_iterations, rate).env
            found.append(self._mean(env.local_values(state, bonds)))
        return found

    def _mean(self, values: LocalValues) -> float:
        return float(values.on_sites(self._moment).mean())
