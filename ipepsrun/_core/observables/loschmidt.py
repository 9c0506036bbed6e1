"""The Loschmidt rate λ = −ln |⟨start|state⟩|² per site."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ipepsrun._core.base.linalg import svd
from ipepsrun._core.dynamics.start import Start
from ipepsrun._core.environments.ctmrg.contractions import log_value_per_site
from ipepsrun._core.environments.ctmrg.convergence import converge
from ipepsrun._core.environments.ctmrg.environment import Network
from ipepsrun._core.measurement.overlap import Transition, overlap
from ipepsrun._core.observables.observable import Estimate, Evidence, Observable
from ipepsrun._core.processes.process import Process

_LARGEST_CHI = 48  # for the single layer that a product state leaves
_START_TOLERANCE, _START_ITERATIONS = 1e-8, 200


@dataclass(frozen=True, eq=False)
class Loschmidt(Observable):
    def obstacle(self, process: Process) -> str | None:
        if reason := process.obstacle_to_a_return_amplitude:
            return f"{reason}. Remove it from the list"
        return None

    def estimate(self, evidence: Evidence) -> Estimate:
        measurement, start, model = (
            evidence.measurement,
            evidence.process.start,
            evidence.process.model,
        )
        state = measurement.state
        transition = Transition(state.sites, state.cell, start.state.on(state.cell))
        largest = _LARGEST_CHI if start.state.bond_dimension == 1 else 2 * measurement.chi
        found = overlap(transition, model.lattice.has_loops, evidence.accuracy / 2, largest)
        rate = measurement.log_value + _log_norm(start) - 2 * found.log_value
        rival = log_value_per_site(measurement.rival.env, measurement.network)
        from_chi = 2 * found.error + measurement.chi_error(abs(measurement.log_value - rival))

        # An error that acts on a pair as the operator O moves ln⟨start|state⟩ by its weak value.
        bonds = state.cell.distinct_bonds if state.cell.is_symmetric else model.bonds
        matrices = (found.env.density_matrix(transition, bond) for bond in bonds if bond.is_bond)
        flat = [matrix.swapaxes(1, 2).reshape(model.space.dim**2, -1) for matrix in matrices]
        size = np.mean([svd(matrix)[1].sum() / abs(np.trace(matrix)) for matrix in flat])
        error = evidence.state_error
        from_state = error * (abs(size**2 - 1) ** 0.5 + error)
        DUMP["l"] = (from_state, from_chi, size)
        return Estimate(max(rate, 0.0), float(from_state + from_chi + 1e-7))


DUMP = {}


@lru_cache(maxsize=4)
def _log_norm(start: Start) -> float:
    network, chi = Network.norm(start.state), start.env.chi if start.env else 1
    env = converge(network, start.env, chi, _START_TOLERANCE, _START_ITERATIONS).env
    return log_value_per_site(env, network)
