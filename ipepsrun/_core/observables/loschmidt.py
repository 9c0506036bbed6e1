"""The Loschmidt rate λ = −ln |⟨start|state⟩|² per site."""

from dataclasses import dataclass
from functools import lru_cache
from math import expm1

import numpy as np

from ipepsrun._core.dynamics.start import Start
from ipepsrun._core.environments.ctmrg.contractions import log_value_per_site
from ipepsrun._core.environments.ctmrg.convergence import converge
from ipepsrun._core.environments.ctmrg.environment import Network
from ipepsrun._core.measurement.overlap import chain_overlap, plane_overlap
from ipepsrun._core.observables.observable import Estimate, Evidence, Observable
from ipepsrun._core.processes.process import Process

_MARGIN = 1.5
_ROUNDING = 1e-7
_LARGEST_RATE = 100  # so that its exponential is a number
_START_TOLERANCE, _START_ITERATIONS = 1e-8, 200


@dataclass(frozen=True, eq=False)
class Loschmidt(Observable):
    def obstacle(self, process: Process) -> str | None:
        return process.obstacle_to_a_return_amplitude

    def estimate(self, evidence: Evidence) -> Estimate:
        measurement, start = evidence.measurement, evidence.process.start
        state = measurement.state.spelt_out
        network = Network.overlap(start.state.on(state.cell), state)
        log_overlap, doubt = (
            plane_overlap(network, evidence.accuracy)
            if evidence.process.model.lattice.has_loops
            else chain_overlap(network)
        )
        rate = max(measurement.log_value + _log_norm(start) - 2 * log_overlap, 0.0)
        rival = log_value_per_site(measurement.rival.env, measurement.network)
        from_chi = 2 * doubt + measurement.chi_error(abs(measurement.log_value - rival)) + _ROUNDING
        # The error of a pair is measured against what is left of that pair's overlap, e^{−λ}.
        error = evidence.state_error + np.finfo(float).eps
        from_state = _MARGIN * error * (expm1(2 * min(rate, _LARGEST_RATE)) ** 0.5 + error)
        return Estimate(rate, float(from_state + from_chi))


@lru_cache(maxsize=4)
def _log_norm(start: Start) -> float:
    network, chi = Network.norm(start.state), start.env.chi if start.env else 1
    env = converge(network, start.env, chi, _START_TOLERANCE, _START_ITERATIONS).env
    return log_value_per_site(env, network)
