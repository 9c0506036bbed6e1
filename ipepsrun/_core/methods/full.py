"""The full update: the metric of the whole lattice, by CTMRG."""

from dataclasses import dataclass

from ipepsrun._core.environments.cluster import Cluster
from ipepsrun._core.environments.environment import Environment
from ipepsrun._core.methods.method import Cost, Size
from ipepsrun._core.methods.ntu import cluster_entries
from ipepsrun._core.methods.stepping import Recycled, Truncation
from ipepsrun._core.processes.process import Process
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.truncation.regularisation import BoundedEnvironment


@dataclass(frozen=True)
class FullUpdate(Truncation):
    uses_ctmrg = True

    @classmethod
    def obstacle(cls, process: Process) -> str | None:
        if process.dynamics.holds_a_wave_function:
            return None
        return "it needs a wave function, and a run with jumps evolves a density matrix"

    def environment(self, state: IPEPS, recycled: Recycled) -> Environment:
        return BoundedEnvironment(recycled.ctmrg.of(state), Cluster.of(state))

    def cost(self, size: Size) -> Cost:
        return Cost(cluster_entries(size), iterations=10)
