"""A two-site gate on one kind of bond of the checkerboard."""

import numpy as np

from ipepsrun._core.ctmrg.environment import Environment
from ipepsrun._core.ipeps import IPEPS, seen_from_a
from ipepsrun._core.linalg import procrustes
from ipepsrun._core.settings import Settings
from ipepsrun._core.tensors import Tensor, contract
from ipepsrun._core.truncation.bond import Bond
from ipepsrun._core.truncation.bond_fit import Metric, Pair, split
from ipepsrun._core.truncation.fidelity import Candidate, Contract, Proposal

_SITES_PER_GATE = 2
_TARGET_ACCURACY = 1e-3  # part of the loss that the target may leave out


class CheckerboardTruncation:
    """The gate applied to the reduced tensors, and the bond cut back in the local metric."""

    def __init__(self, bond: Bond, environment: Tensor, gate: Tensor, settings: Settings) -> None:
        self._bond, self._settings = bond, settings
        self._metric = metric = Metric(environment)
        gated = contract(
            "STst,asbt->aSbT", seen_from_a(gate, bond.direction), bond.reduced.joined()
        )
        self._exact = exact = metric.enter(gated)
        fitted = metric.fit(exact, split(exact, settings.D, settings.bond_cutoff))
        self._kept = self._gauged(fitted, bond.reduced)
        self._lost = exact - fitted.joined()
        self._gradients: dict[int, tuple[Tensor, Tensor]] = {}
        self.state = bond.state(self._kept)
        self.loss = metric.weight(self._lost) / metric.weight(exact) / _SITES_PER_GATE

    def target(self) -> IPEPS:
        """The kept bond states, followed by the few that hold what was lost."""
        metric, lost = self._metric, self._lost
        allowed = _TARGET_ACCURACY * metric.weight(lost)
        left, right = split(lost, lost.size)
        for rank in range(1, left.shape[-1] + 1):
            extra = Pair(left[..., :rank], right[..., :rank])
            if metric.weight(lost - extra.joined()) <= allowed:
                break
        both = zip(self._kept, metric.leave(extra), strict=True)
        return self._bond.state(Pair(*(np.concatenate(factors, axis=-1) for factors in both)))

    def propose(self, candidate: Candidate, target: IPEPS) -> Proposal:
        """The local optimum for the global gradient, with all other bonds held as they are."""
        metric = self._metric
        reduced = self._reduced(candidate.state)
        current, gradient = metric.enter(reduced.joined()), self._gradient(candidate, target)
        shift = metric.weight(current) * metric.solve(gradient, self._settings.pinv_tol)
        fitted = metric.fit(current + shift, split(current, reduced.rank))
        slope = 2 * np.vdot(fitted.joined() - current, gradient).real / _SITES_PER_GATE
        return Proposal(self._bond.state(self._gauged(fitted, reduced)), float(slope))

    def infidelity(self, candidate: Candidate, target: IPEPS, contract: Contract) -> float:
        """−ln f, which is quadratic in the distance to the target, from its gradient."""
        distance = self._reduced(target).joined() - self._reduced(candidate.state).joined()
        overlap = np.vdot(self._metric.enter(distance), self._gradient(candidate, target))
        return float(overlap.real) / _SITES_PER_GATE

    def _gradient(self, candidate: Candidate, target: IPEPS) -> Tensor:
        """∂ ln f / ∂θ* per gate, for the two-site tensor θ: V/⟨θ, V⟩ − Gθ/⟨θ, Gθ⟩."""
        if self._gradients.get(0, (None,))[0] is not candidate:
            bra = self._reduced(candidate.state).joined()
            pull = self._pull(candidate.overlap.env, bra, self._reduced(target).joined())
            gradient = self._metric.enter_gradient(pull - self._pull(candidate.norm.env, bra, bra))
            self._gradients[0] = candidate, gradient
        return self._gradients[0][1]

    def _pull(self, env: Environment, bra: Tensor, ket: Tensor) -> Tensor:
        derivative = contract("aAbB,asbt->AsBt", self._bond.environment(env), ket)
        return derivative / np.vdot(bra, derivative)

    def _reduced(self, state: IPEPS) -> Pair:
        return Pair(
            *(
                contract("nuadl,snukdl->ask", isometry.conj(), state.site(s, self._bond.ups[s]))
                for s, isometry in enumerate(self._bond.isometries)
            )
        )

    def _gauged(self, fitted: Pair, reference: Pair) -> Pair:
        """Balance the bond, and turn its states as close as they go to those of `reference`."""
        left, right = self._metric.leave(split(fitted.joined(), fitted.rank))
        rotation = procrustes(
            contract("ask,asK->kK", left.conj(), reference.left)
            + contract("btk,btK->kK", right, reference.right.conj())
        )
        return Pair(left @ rotation, right @ rotation.conj())
