"""The CTMRG environment that follows an evolving state, for the metric of its truncations."""

from ipepsrun._core.base.snapshot import Snapshot, stored_numbers
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.environments.ctmrg.chi import ChiPolicy
from ipepsrun._core.environments.ctmrg.convergence import converge
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment, Network
from ipepsrun._core.geometry.unit_cell import UnitCell
from ipepsrun._core.states.ipeps import IPEPS

_TOLERANCE = 1e-3  # an error in the metric changes the loss only in proportion
_DISCARDED = 1e-4  # an adaptive χ grows if it drops more
_ITERATIONS = 40  # the environment is recycled, so what one gate leaves undone the next one does


class RecycledCtmrg:
    """Each contraction starts from the last. It is made only when the environment is asked for."""

    def __init__(self, policy: ChiPolicy, max_iterations: int) -> None:
        self.policy, self._max_iterations = policy, min(max_iterations, _ITERATIONS)
        self.chi = policy.admitted()
        self.env: CtmEnvironment | None = None
        self.iterations = 0  # since the caller last reset it
        self._residual = float("inf")  # of `env`; infinite once the state has moved on

    @property
    def converged(self) -> bool:
        return self._residual <= _TOLERANCE

    def outdate(self) -> None:
        self._residual = float("inf")

    def of(self, state: IPEPS, tolerance: float = _TOLERANCE) -> CtmEnvironment:
        """The environment of the state, good enough for a metric."""
        if self.env is None or self._residual > tolerance:
            found = converge(
                Network.norm(state), self.env, self.chi, tolerance, self._max_iterations
            )
            self.env, self._residual = found.env, found.residual
            self.iterations += found.sweeps
            if found.discarded > _DISCARDED:
                self.chi = self.policy.raised(self.chi)
        return self.env

    def snapshot(self) -> dict[str, Tensor]:
        numbers = stored_numbers({"metric_chi": self.chi, "metric_residual": self._residual})
        return self.env.to_arrays("metric") | numbers if self.env else {}

    def restore(self, snapshot: Snapshot, cell: UnitCell) -> None:
        if env := CtmEnvironment.from_arrays(snapshot, "metric", cell):
            self.env, self._residual = env, snapshot["memory/metric_residual"].item()
            self.chi = self.policy.admitted(snapshot["memory/metric_chi"].item())
