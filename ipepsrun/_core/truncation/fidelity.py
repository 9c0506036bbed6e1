"""The fidelity per site f between a truncated state and its target, and its gradient.

    ln f = 2 ln|⟨state|target⟩| − ln⟨state|state⟩ − ln⟨target|target⟩, all per site.

1 − f is far smaller than the error of any environment that a run can afford. But the networks
differ little. If all start from one environment and take equally many sweeps, they share their
errors, and these cancel. A network that took more sweeps than another would spoil that.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ipepsrun._core.environments.ctmrg.absorption import Site
from ipepsrun._core.environments.ctmrg.contractions import bra_derivative, half_plane
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment, Network
from ipepsrun._core.environments.ctmrg.projectors import Projectors
from ipepsrun._core.environments.ctmrg.sweep import replayed, swept
from ipepsrun._core.states.ipeps import IPEPS, BySide
from ipepsrun._core.base.tensors import Tensor, contract, norm

_LINEAR = 1e-5  # a move of this relative size has no second order, and is far above the rounding


@dataclass(frozen=True)
class Fidelity:
    """f around `state`, whose bond states are the first ones of `target`."""

    state: IPEPS
    target: IPEPS
    start: CtmEnvironment  # of a state close to both
    chi: int
    sweeps: int

    @property
    def norm_env(self) -> CtmEnvironment:
        return self._norm_sweeps[0]

    @cached_property
    def _norm_sweeps(self) -> tuple[CtmEnvironment, list[BySide[Projectors]]]:
        return swept(self.start, Network.norm(self.state), self.chi, self.sweeps)

    @cached_property
    def _overlap_env(self) -> CtmEnvironment:
        return swept(self.start, Network.overlap(self.state, self.target), self.chi, self.sweeps)[0]

    def gradient(self) -> Tensor:
        """∂ ln f / ∂A* for all site tensors A, in the layout of `IPEPS.vector`.

        It is V/⟨A, V⟩ − GA/⟨A, GA⟩, with V and GA the two networks without one bra A.
        """
        return self._pull(self._overlap_env, self.target) - self._own_pull

    def curvature(self, move: Tensor) -> Tensor:
        """What a move takes from the gradient, in first order, for which only the ket moves.

        The projectors stay those of the norm. Found anew, they would make this far from linear.
        """
        point = self.state.vector()
        scale = _LINEAR * norm(point) / norm(move)
        moved = self.state.with_vector(point + scale * move)
        env = replayed(self.start, Network.overlap(self.state, moved), self._norm_sweeps[1])
        change: Tensor = (self._pull(env, moved) - self._own_pull) / scale
        return change

    def loss_on_bond(self, direction: int) -> float:
        """The share of −ln f of one bond: its lost states in the bra, against all in the ket."""
        with_target = self._lost_states(self._overlap_env, self.target, direction)
        return with_target - self._lost_states(self.norm_env, self.state, direction)

    @cached_property
    def _own_pull(self) -> Tensor:
        return self._pull(self.norm_env, self.state)

    def _pull(self, env: CtmEnvironment, ket: IPEPS) -> Tensor:
        """∂ ln⟨state|ket⟩ / ∂A*, per site."""
        parts = []
        for sublattice, site in enumerate(self.state.sites):
            derivative = bra_derivative(env, sublattice, ket.flat_site(sublattice)).ravel()
            parts.append(derivative / np.vdot(site, derivative))
        return np.concatenate(parts) / len(parts)

    def _lost_states(self, env: CtmEnvironment, ket: IPEPS, direction: int) -> float:
        """⟨state|ket⟩ with the lost states on one bond of the bra, over the same with the kept."""
        halves = []
        for sublattice, up in enumerate((direction - 1, direction + 1)[: len(ket.sites)]):
            _, top, kept, bottom, left = self.state.flat_site(sublattice, up).shape
            bra = self.target.flat_site(sublattice, up)[:, :top, :, :bottom, :left].conj()
            halves.append(half_plane(env, sublattice, up, Site(ket.flat_site(sublattice, up), bra)))
        by_state = contract("zrRy,yrLz->RL", halves[0], halves[-1]).diagonal()
        return float((by_state[kept:].sum() / by_state[:kept].sum()).real)
