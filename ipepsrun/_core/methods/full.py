"""The full update: the metric of the whole lattice, by CTMRG."""

from dataclasses import dataclass

from ipepsrun._core.environments.ctmrg.recycling import RecycledCtmrg
from ipepsrun._core.methods.method import Cost, Size, Truncation
from ipepsrun._core.methods.ntu import cluster_entries
from ipepsrun._core.processes.process import Process
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.states.reduced_bond import ReducedBond
from ipepsrun._core.environments.cluster import cluster_environment
from ipepsrun._core.truncation.regularisation import bounded_by


@dataclass(frozen=True)
class FullUpdate(Truncation):
    uses_surroundings = True

    @classmethod
    def obstacle(cls, process: Process) -> str | None:
        if process.holds_a_wave_function:
            return None
        return "the norm of a whole density matrix is no guide to its local values"

    def metric(self, bond: ReducedBond, surroundings: RecycledCtmrg) -> Tensor:
        lattice = bond.environment(surroundings.of(bond.source))
        return bounded_by(cluster_environment(bond), lattice)

    def cost(self, size: Size) -> Cost:
        return Cost(cluster_entries(size), iterations=10)
