"""The neighbourhood update: the metric of a cluster (Dziarmaga, arXiv:2107.06635)."""

from dataclasses import dataclass

from ipepsrun._core.accuracy.budget import ErrorAmplification
from ipepsrun._core.environments.cluster import LOOP_STATES, Cluster
from ipepsrun._core.environments.environment import Environment
from ipepsrun._core.methods.method import Cost, Size
from ipepsrun._core.methods.stepping import Recycled, Truncation
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.truncation.bond_fit import dense_states


@dataclass(frozen=True)
class NeighbourhoodUpdate(Truncation):
    # The cluster is blind to what a truncation does to distant sites.
    amplification = ErrorAmplification(response=1.2)

    def environment(self, state: IPEPS, recycled: Recycled) -> Environment:
        return Cluster.of(state)

    def cost(self, size: Size) -> Cost:
        return Cost(cluster_entries(size), iterations=0)


def cluster_entries(size: Size) -> int:
    """Of a truncation: the cluster and its metric, the two-site tensor, and the dressed sites."""
    end = min(size.spin * size.D, dense_states(size.D))
    cluster = 6 * end**2 * max(min(size.across, LOOP_STATES + 1) ** 4, end**2)
    two_site = 16 * (size.spin**2 * size.D) ** 2  # with the workspace of its factorisation
    return cluster + two_site + 12 * size.site
