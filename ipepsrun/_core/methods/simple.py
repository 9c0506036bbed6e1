"""The simple update: the metric of belief propagation, which sees no loops."""

from dataclasses import dataclass

from ipepsrun._core.accuracy.budget import ErrorAmplification
from ipepsrun._core.environments.ctmrg.recycling import RecycledCtmrg
from ipepsrun._core.environments.environment import Environment
from ipepsrun._core.environments.messages import Messages
from ipepsrun._core.geometry.lattice import Lattice
from ipepsrun._core.methods.method import Cost, Size
from ipepsrun._core.methods.stepping import Truncation
from ipepsrun._core.states.ipeps import IPEPS

_DEPTH, _TOLERANCE = 30, 1e-3


@dataclass(frozen=True)
class SimpleUpdate(Truncation):
    # States that only close loops weigh nothing to it.
    amplification = ErrorAmplification(response=1.2, blindness=4.5)

    def amplification_on(self, lattice: Lattice) -> ErrorAmplification:
        return self.amplification if lattice.has_loops else ErrorAmplification()

    def environment(self, state: IPEPS, ctmrg: RecycledCtmrg) -> Environment:
        return Messages.of(state, _DEPTH, _TOLERANCE)

    def cost(self, size: Size) -> Cost:
        return Cost(10 * (size.spin * size.D) ** 4, iterations=0)
