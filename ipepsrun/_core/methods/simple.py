"""The simple update: the metric of belief propagation, which sees no loops."""

from dataclasses import dataclass
from typing import cast

from ipepsrun._core.accuracy.budget import ErrorAmplification
from ipepsrun._core.environments.cluster import Cluster
from ipepsrun._core.environments.environment import Environment
from ipepsrun._core.environments.messages import Messages
from ipepsrun._core.methods.method import Cost, Size
from ipepsrun._core.methods.ntu import cluster_entries
from ipepsrun._core.methods.stepping import Recycled, Truncation
from ipepsrun._core.processes.process import Process
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.truncation.update import BondUpdate

_PLAQUETTES = 4  # around a site


@dataclass(frozen=True)
class SimpleUpdate(Truncation):
    # States that only close long loops weigh nothing to it, nor to the cluster that checks it.
    amplification = ErrorAmplification(response=1.2, blindness=4.5)

    def amplification_in(self, process: Process) -> ErrorAmplification:
        lattice = process.model.lattice
        if lattice.has_columns and not process.law.feels_long_loops:  # `reweighed` sees the rest
            return self.amplification._replace(blindness=0.0)
        return self.amplification if lattice.has_loops else ErrorAmplification()

    def environment(self, state: IPEPS, recycled: Recycled) -> Environment:
        return recycled.messages.of(state)

    def reweighed(self, update: BondUpdate, seen: Environment) -> BondUpdate:
        """The cluster shows what the smallest loops have lost, which adds up around a site."""
        cluster = Cluster(cast(Messages, seen))
        on_tree, with_loops = update.discarded**0.5, update.discarded_in(cluster) ** 0.5
        return update._replace(discarded=(on_tree + _PLAQUETTES * abs(with_loops - on_tree)) ** 2)

    def cost(self, size: Size) -> Cost:
        return Cost(cluster_entries(size), iterations=0)
