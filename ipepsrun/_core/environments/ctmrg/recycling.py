"""The environment that follows an evolving state, for the metric of its truncations."""

from dataclasses import dataclass

from ipepsrun._core.environments.ctmrg.chi import FIRST_CHI, next_chi
from ipepsrun._core.environments.ctmrg.convergence import converge
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment, Network
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.base.snapshot import Snapshot, stored_numbers
from ipepsrun._core.base.tensors import Tensor

_TOLERANCE = 1e-3  # an error in the metric changes the loss only in proportion
_DISCARDED = 1e-4  # an adaptive χ grows if it drops more
_ITERATIONS = 40  # the environment is recycled, so what one gate leaves undone the next one does


@dataclass
class RecycledCtmrg:
    """It contracts only when it is asked, and knows nothing of measurements."""

    chi: int
    largest_chi: int
    max_iterations: int
    env: CtmEnvironment | None = None
    residual: float = float("inf")  # of `env`; infinite once the state has moved on
    iterations: int = 0  # since the caller last reset it

    @classmethod
    def first(cls, chi: int | None, largest_chi: int, max_iterations: int) -> "RecycledCtmrg":
        return cls(chi or min(FIRST_CHI, largest_chi), largest_chi, max_iterations)

    @property
    def converged(self) -> bool:
        return self.residual <= _TOLERANCE

    def outdate(self) -> None:
        self.residual = float("inf")

    def of(self, state: IPEPS, tolerance: float = _TOLERANCE) -> CtmEnvironment:
        """The environment of the state, good enough for a metric."""
        if self.env is None or self.residual > tolerance:
            most = min(_ITERATIONS, self.max_iterations)
            found = converge(Network.norm(state), self.env, self.chi, tolerance, most)
            self.env, self.residual = found.env, found.residual
            self.iterations += found.sweeps
            if found.discarded > _DISCARDED:
                self.chi = min(next_chi(self.chi), self.largest_chi)
        return self.env

    def snapshot(self) -> dict[str, Tensor]:
        numbers = stored_numbers({"metric_chi": self.chi, "metric_residual": self.residual})
        return self.env.to_arrays("metric") | numbers if self.env else {}

    def restore(self, snapshot: Snapshot, given_chi: int | None) -> None:
        if env := CtmEnvironment.from_arrays(snapshot, "metric"):
            self.env, self.residual = env, snapshot["memory/metric_residual"].item()
            self.chi = given_chi or min(snapshot["memory/metric_chi"].item(), self.largest_chi)
