"""Variational tensor network renormalisation: each thermal state on its own, without evolution."""

import math
from dataclasses import dataclass

import numpy as np

from ipepsrun._core.accuracy.budget import Losses
from ipepsrun._core.base.snapshot import Snapshot
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.dynamics.dynamics import SiteGates
from ipepsrun._core.environments.ctmrg.contractions import bra_derivative
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment
from ipepsrun._core.geometry.unit_cell import SYMMETRIC
from ipepsrun._core.methods.evolution import Evolution, StepRecord, StepSettings
from ipepsrun._core.methods.method import Cost, Method, Size
from ipepsrun._core.processes.process import Process
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.states.local_values import LocalValues
from ipepsrun._core.truncation.single_site import with_whole_gate
from ipepsrun._core.truncation.vtnr_tree import Tree

_PROBE_STEPS = 64  # beyond these, the Trotter error is scaled by the square of the step
_CALM_ROUNDS = 2


@dataclass(frozen=True)
class Vtnr(Method):
    dbeta: float = 0.02  # the elementary step is at most half of it: a level more costs little
    vtnr_tol: float = 2e-5  # the rounds end when two of them move the values by less
    vtnr_max_rounds: int = 60

    takes_steps = False
    ansatz = "single_site"

    @classmethod
    def obstacle(cls, process: Process) -> str | None:
        return None if process.is_in_equilibrium else "it computes thermal states only"

    def evolution(self, process: Process, settings: StepSettings) -> Evolution:
        return Renormalisation(process, settings, self)

    def cost(self, size: Size) -> Cost:
        return Cost(5 * size.spin**2 * size.D**6, iterations=100)


class Renormalisation(Evolution):
    """The isometries of its tree maximise the partition function."""

    def __init__(self, process: Process, settings: StepSettings, method: Vtnr) -> None:
        super().__init__(process, settings)
        self._method = method
        self._isometries: list[Tensor] = []

    @property
    def forgets(self) -> bool:
        return True

    @property
    def environment(self) -> CtmEnvironment | None:
        return self._ctmrg.env

    def advance(self, start: float, length: float) -> None:
        beta, ctmrg = start + length, self._ctmrg
        levels = max(math.ceil(math.log2(beta / self._method.dbeta) - 1e-9), 0) + 1
        leaf = self._elementary_step(beta / 2**levels)
        tree = Tree.grown(leaf, levels, self._settings.rule.largest, self._isometries)
        if not self._isometries or tree.isometries[-1] is not self._isometries[-1]:
            ctmrg.env = None  # its bonds are in another gauge
        ctmrg.iterations, history = 0, [self._values(tree)]
        while len(history) <= self._method.vtnr_max_rounds and not self._is_calm(history):
            assert ctmrg.env
            top = IPEPS.of(tree.tensors[-1])
            gradient = bra_derivative(ctmrg.env, 0, top.flat_tensor(0)).reshape(top.sites[0].shape)
            gradient = gradient / np.vdot(top.sites[0], gradient)
            tree = Tree.grown(
                leaf, levels, self._settings.rule.largest, tree.improved_isometries(gradient.conj())
            )
            history.append(self._values(tree))
        self._isometries, self.log_scale = tree.isometries, tree.log_scale
        self._accept(IPEPS.of(tree.tensors[-1]))
        self._account(tree, beta, history)

    def snapshot(self) -> dict[str, Tensor]:
        isometries = {f"memory/isometry_{n}": w for n, w in enumerate(self._isometries)}
        return super().snapshot() | isometries

    def restore(self, snapshot: Snapshot) -> None:
        super().restore(snapshot)
        count = sum(name.startswith("memory/isometry_") for name in snapshot)
        self._isometries = [snapshot[f"memory/isometry_{n}"] for n in range(count)]

    def _elementary_step(self, length: float) -> Tensor:
        state, (bond,) = self._process.start.state, SYMMETRIC.distinct_bonds
        for layer in self._process.gates(order=2).layers(0.0, length):
            if isinstance(layer, SiteGates):
                state = state.with_site_gates(layer.matrices)
            elif bond in layer.by_pair:
                state = with_whole_gate(state, layer.by_pair[bond])
        return state.sites[0]

    def _values(self, tree: Tree) -> LocalValues:
        state = IPEPS.of(tree.tensors[-1])
        self._ctmrg.outdate()
        return self._ctmrg.of(state, self._method.vtnr_tol).local_values(state, self._process.model)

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
            sweeps=self._ctmrg.iterations,
        )
        probed = min(steps, _PROBE_STEPS)
        assert self._process.probe
        self._torus, torus_error = self._process.probe.run(beta, probed, order=2)
        self.losses = Losses()
        self.losses.add_step(
            amplitude, self._method.amplification, torus_error * (probed / steps) ** 2
        )


def _unrest(history: list[LocalValues]) -> float:
    """How far the values have moved in the last rounds."""
    return max(history[-1].distance(earlier) for earlier in history[-1 - _CALM_ROUNDS :])
