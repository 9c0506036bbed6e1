"""A thermal state aimed at directly: the isometries of its tree maximise the partition function."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ipepsrun._core.accuracy.budget import Losses
from ipepsrun._core.accuracy.trotter_probe import initial_probe, run_probe
from ipepsrun._core.environments.ctmrg.contractions import bra_derivative
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment
from ipepsrun._core.environments.ctmrg.recycling import RecycledCtmrg
from ipepsrun._core.methods.evolution import Evolution, StepRecord
from ipepsrun._core.states.ipeps import IPEPS, RIGHT
from ipepsrun._core.states.local_values import LocalValues, local_values
from ipepsrun._core.processes.process import Process
from ipepsrun._core.base.snapshot import Snapshot
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.dynamics.trotter import SiteGates, step_gates
from ipepsrun._core.truncation.single_site import with_whole_gate
from ipepsrun._core.truncation.vtnr_tree import Tree

if TYPE_CHECKING:
    from ipepsrun._core.methods.vtnr import Vtnr
    from ipepsrun._core.solvers.settings import Settings

_PROBE_STEPS = 64  # beyond these, the Trotter error is scaled by the square of the step
_CALM_ROUNDS = 2


class Renormalisation(Evolution):
    def __init__(
        self, process: Process, settings: "Settings", largest_chi: int, method: "Vtnr"
    ) -> None:
        super().__init__(process, settings, largest_chi)
        self._method, self._probe = method, initial_probe(process)
        self._isometries: list[Tensor] = []
        self._surroundings = RecycledCtmrg.first(settings.chi, largest_chi, settings.ctm_max_sweeps)

    @property
    def forgets(self) -> bool:
        return True

    @property
    def environment(self) -> CtmEnvironment | None:
        return self._surroundings.env

    def advance(self, start: float, length: float) -> None:
        beta, around = start + length, self._surroundings
        levels = max(math.ceil(math.log2(beta / self._method.dbeta) - 1e-9), 0) + 1
        leaf = self._elementary_step(beta / 2**levels)
        tree = Tree.grown(leaf, levels, self._settings.D, self._isometries)
        if not self._isometries or tree.isometries[-1] is not self._isometries[-1]:
            around.env = None  # its bonds are in another gauge
        around.iterations, history = 0, [self._values(tree)]
        while len(history) <= self._method.vtnr_max_rounds and not self._is_calm(history):
            assert around.env
            top = IPEPS((tree.tensors[-1],))
            pull = bra_derivative(around.env, 0, top.flat_site(0)).reshape(top.sites[0].shape)
            pull = pull / np.vdot(top.sites[0], pull)
            tree = Tree.grown(leaf, levels, self._settings.D, tree.improved_isometries(pull.conj()))
            history.append(self._values(tree))
        self._isometries, self.log_scale = tree.isometries, tree.log_scale
        self._accept(IPEPS((tree.tensors[-1],)))
        self._account(tree, beta, history)

    def snapshot(self) -> dict[str, Tensor]:
        isometries = {f"memory/isometry_{n}": w for n, w in enumerate(self._isometries)}
        probe = {"memory/trotter_probe": self._probe}  # so that Trotter steps can go on from here
        return super().snapshot() | self._surroundings.snapshot() | isometries | probe

    def restore(self, snapshot: Snapshot) -> None:
        super().restore(snapshot)
        count = sum(name.startswith("memory/isometry_") for name in snapshot)
        self._isometries = [snapshot[f"memory/isometry_{n}"] for n in range(count)]
        self._probe = snapshot["memory/trotter_probe"]
        self._surroundings.restore(snapshot, self._settings.chi)

    def _elementary_step(self, length: float) -> Tensor:
        state = self._process.start(1)
        for gates in step_gates(self._process, 0.0, length, order=2):
            if isinstance(gates, SiteGates):
                state = state.with_site_gates(gates.matrices)
            else:
                state = with_whole_gate(state, gates.by_direction[RIGHT])
        return state.sites[0]

    def _values(self, tree: Tree) -> LocalValues:
        state = IPEPS((tree.tensors[-1],))
        self._surroundings.outdate()
        return local_values(state, self._surroundings.of(state, self._method.vtnr_tol))

    def _is_calm(self, history: list[LocalValues]) -> bool:
        return len(history) > _CALM_ROUNDS and _unrest(history) <= self._method.vtnr_tol

    def _account(self, tree: Tree, beta: float, history: list[LocalValues]) -> None:
        """A level's loss occurs once for each of its copies in the tree."""
        losses, steps = np.array(tree.losses()), 2 ** len(tree.isometries)
        copies = 2.0 ** np.arange(len(losses))[::-1]
        amplitude = float(2 * copies @ losses**0.5) + _unrest(history)
        self.record = StepRecord(
            infidelity=float(2 * copies @ losses),
            lost_amplitude=amplitude,
            global_rounds=len(history) - 1,
            sweeps=self._surroundings.iterations,
        )
        probed = min(steps, _PROBE_STEPS)
        self._probe, torus_error = run_probe(self._process, beta, probed, order=2)
        self.losses = Losses()
        self.losses.add_step(amplitude, self._method.amplification, torus_error * (probed / steps) ** 2)


def _unrest(history: list[LocalValues]) -> float:
    """How far the values have moved in the last rounds."""
    return max(history[-1].distance(earlier) for earlier in history[-1 - _CALM_ROUNDS :])
