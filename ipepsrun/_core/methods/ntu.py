"""The neighbourhood update: the metric of a cluster (Dziarmaga, arXiv:2107.06635)."""

from dataclasses import dataclass

from ipepsrun._core.accuracy.budget import ErrorAmplification
from ipepsrun._core.environments.cluster import LOOP_STATES, Cluster
from ipepsrun._core.environments.environment import Environment
from ipepsrun._core.methods.method import Cost, Size
from ipepsrun._core.methods.stepping import Recycled, Truncation
from ipepsrun._core.states.ipeps import IPEPS


@dataclass(frozen=True)
class NeighbourhoodUpdate(Truncation):
    # The cluster is blind to what a truncation does to distant sites.
    amplification = ErrorAmplification(response=1.2)

    def environment(self, state: IPEPS, recycled: Recycled) -> Environment:
        return Cluster.of(state)

    def cost(self, size: Size) -> Cost:
        return Cost(cluster_entries(size), iterations=0)


def cluster_entries(size: Size) -> int:
    """The halves of the cluster, or the metric made of them."""
    end = size.spin * size.D
    return 10 * end**2 * max(min(size.across, LOOP_STATES + 1) ** 4, end**2)
