"""The fidelity per site f between a truncated state and its target, and its gradient.

    ln f = 2 ln|⟨state|target⟩| − ln⟨state|state⟩ − ln⟨target|target⟩, all per site.

1 − f is far smaller than the error of any environment that a run can afford. But the networks
differ little. If all start from one environment and take equally many iterations, they share their
errors, and these cancel. A network that took more iterations than another would spoil that.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ipepsrun._core.base.tensors import Tensor, contract, norm
from ipepsrun._core.environments.ctmrg.absorption import DoubleSite
from ipepsrun._core.environments.ctmrg.contractions import bra_derivative
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment, Network
from ipepsrun._core.environments.ctmrg.iteration import Cuts, iterated, replayed
from ipepsrun._core.geometry.unit_cell import Pair, Side
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.states.reduced_bond import bond_ends

_DIFFERENCE_STEP = (
    1e-5  # a move of this relative size has no second order, and is far above the rounding
)


@dataclass(frozen=True)
class Fidelity:
    """f around `state`, whose bond states are the first ones of `target`."""

    state: IPEPS
    target: IPEPS
    start: CtmEnvironment  # of a state close to both
    chi: int
    iterations: int

    @property
    def norm_env(self) -> CtmEnvironment:
        return self._norm_iterations[0]

    @cached_property
    def _norm_iterations(self) -> tuple[CtmEnvironment, list[Cuts]]:
        return self._iterated(Network.norm(self.state))

    @cached_property
    def _overlap_env(self) -> CtmEnvironment:
        return self._iterated(Network.overlap(self.state, self.target))[0]

    def _iterated(self, network: Network) -> tuple[CtmEnvironment, list[Cuts]]:
        """Half of the lattice would spend χ on the target's own states, which the bra lacks."""
        return iterated(self.start, replace(network, for_its_value=True), self.chi, self.iterations)

    def gradient(self) -> Tensor:
        """∂ ln f / ∂A* for all site tensors A, in the layout of `IPEPS.vector`.

        It is V/⟨A, V⟩ − GA/⟨A, GA⟩, with V and GA the two networks without one bra A.
        """
        return self._log_derivative(self._overlap_env, self.target) - self._norm_derivative

    def curvature(self, move: Tensor) -> Tensor:
        """What a move takes from the gradient, in first order, for which only the ket moves.

        The projectors stay those of the norm. Found anew, they would make this far from linear.
        """
        point = self.state.vector()
        scale = _DIFFERENCE_STEP * norm(point) / norm(move)
        moved = self.state.with_vector(point + scale * move)
        env = replayed(self.start, Network.overlap(self.state, moved), self._norm_iterations[1])
        change: Tensor = (self._log_derivative(env, moved) - self._norm_derivative) / scale
        return change

    def loss_on_bond(self, bond: Pair) -> float:
        """The share of −ln f of one bond: its lost states in the bra, against all in the ket."""
        with_target = self._lost_states(self._overlap_env, self.target, bond)
        return with_target - self._lost_states(self.norm_env, self.state, bond)

    @cached_property
    def _norm_derivative(self) -> Tensor:
        return self._log_derivative(self.norm_env, self.state)

    def _log_derivative(self, env: CtmEnvironment, ket: IPEPS) -> Tensor:
        """∂ ln⟨state|ket⟩ / ∂A*, per site."""
        parts = []
        for site, tensor in enumerate(self.state.sites):
            derivative = bra_derivative(env, site, ket.flat_tensor(site)).ravel()
            parts.append(derivative / np.vdot(tensor, derivative))
        return np.concatenate(parts) / len(parts)

    def _lost_states(self, env: CtmEnvironment, ket: IPEPS, bond: Pair) -> float:
        """⟨state|ket⟩ with the lost states on one bond of the bra, over the same with the kept."""

        def half(end: Side) -> Tensor:
            _, top, _, bottom, left = self.state.flat_tensor(*end).shape
            bra = self.target.flat_tensor(*end)[:, :top, :, :bottom, :left].conj()
            return env.half_plane(*end, DoubleSite(ket.flat_tensor(*end), bra))

        halves = ket.cell.once_each(half, bond_ends(ket, bond))
        by_state = contract("zrRy,yrLz->RL", *halves).diagonal()
        kept = self.state.tensor(bond.site, bond.direction).shape[2]
        return float((by_state[kept:].sum() / by_state[:kept].sum()).real)
