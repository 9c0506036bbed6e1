"""The norms in which a two-site tensor is fitted by a pair of factors of low rank.

A two-site tensor has legs (a, s, b, t): a and b lead into the rest of the lattice, s and t are
the spins. Its factors have legs (a, s, k) and (b, t, k). Capitals are the legs of a bra.
Each metric is written in a basis of a and b in which it is close to the identity.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve

from ipepsrun._core.base.linalg import damped_cholesky
from ipepsrun._core.base.tensors import Tensor, contract, in_double
from ipepsrun._core.environments.hermitian import HermitianFactor
from ipepsrun._core.states.reduced_bond import Factors, Schmidt
from ipepsrun._core.truncation.regularisation import Penalty, normalised

_MOST_ROUNDS = 120
TOLERANCE = 1e-2  # the fit ends when solving for one factor gains less than this part of the loss


class Metric(ABC):
    @abstractmethod
    def weight(self, two_site: Tensor) -> float:
        """The squared norm."""

    @abstractmethod
    def fit(self, target: Tensor, start: Schmidt) -> Factors | None:
        """A pair that is closer to `target` than these of its leading states, if there is one."""


@dataclass(frozen=True)
class ProductMetric(Metric):
    """That of messages. It is the identity, in which the singular value decomposition is best."""

    def weight(self, two_site: Tensor) -> float:
        return float(np.vdot(two_site, two_site).real)

    def fit(self, target: Tensor, start: Schmidt) -> None:
        return None


class DenseMetric(Metric):
    """An environment (a, A, b, B), in its own precision. The penalties count in the fit alone."""

    def __init__(
        self, environment: Tensor, penalties: Sequence[Penalty] = (), tolerance: float = TOLERANCE
    ) -> None:
        environment, (a, _, b, _) = normalised(environment), environment.shape
        self._matrix = environment.transpose(1, 3, 0, 2).reshape(a * b, a * b)
        self._by_end = (
            HermitianFactor(environment.transpose(2, 3, 0, 1)),
            HermitianFactor(environment),
        )
        self._penalties, self._tolerance = penalties, tolerance

    def weight(self, two_site: Tensor) -> float:
        return abs(float(np.vdot(two_site, self._times(two_site)).real))

    def fit(self, target: Tensor, start: Schmidt) -> Factors | None:
        """By alternating least squares. It solves for a change, and so rounds only that."""
        pair, best, least = Factors(start.left * start.values, start.right), None, np.inf
        for number in range(_MOST_ROUNDS):
            miss, end = target - pair.joined(), number % 2
            pull = sum((each.times(miss) for each in self._penalties), start=self._times(miss))
            if not 0 < (loss := np.vdot(miss, pull).real) < least:
                break
            best, least = pair if number else None, loss
            pair, gain = self._with_best_end(pair, pull, end)
            if number and 0 < gain < self._tolerance * loss:
                return pair
        return best

    def _times(self, two_site: Tensor) -> Tensor:
        a, s, b, t = two_site.shape
        columns = self._rounded(two_site.transpose(0, 2, 1, 3).reshape(a * b, s * t))
        return in_double(self._matrix @ columns).reshape(a, b, s, t).transpose(0, 2, 1, 3)

    def _rounded(self, tensor: Tensor) -> Tensor:
        """To the precision of the environment."""
        least = np.complex64 if np.iscomplexobj(tensor) else np.float32
        return tensor.astype(np.result_type(least, self._matrix.real), copy=False)

    def _with_best_end(self, pair: Factors, pull: Tensor, end: int) -> tuple[Factors, float]:
        """One factor is solved for beside the other, an isometry, and then made one itself."""
        (own, other), (size, _, rank) = pair[:: 1 - 2 * end], pair[end].shape
        bra, pull = other.conj(), pull.transpose(2, 3, 0, 1) if end else pull
        gram = self._by_end[end].times(self._rounded(contract("btk,BtK->bBkK", other, bra)))
        gram = gram.transpose(1, 3, 0, 2).astype(np.result_type(gram, pull), order="C")
        for penalty in self._penalties:
            inner = contract("BtK,Btk->Kk", bra, contract("Bb,btk->Btk", penalty[1 - end], other))
            gram += penalty[end][:, None, :, None] * inner[:, None]
        gram = gram.reshape(size * rank, -1)  # (A K, a k)
        scales = abs(gram.diagonal())[:, None] ** -0.5
        gram *= scales
        gram *= scales.T
        source = contract("AsBt,BtK->AKs", pull, bra).reshape(size * rank, -1)
        factor = damped_cholesky(gram, 10 * float(np.finfo(self._matrix.dtype).eps))
        change = scales * cho_solve((factor, True), scales * source, check_finite=False)
        own = own + change.reshape(size, rank, -1).swapaxes(1, 2)
        isometry, rest = np.linalg.qr(own.reshape(-1, rank))
        both = isometry.reshape(own.shape), other @ rest.T
        return Factors(*both[:: 1 - 2 * end]), float(np.vdot(source, change).real)


@dataclass(frozen=True)
class SubspaceMetric(Metric):
    """A dense metric on the leading states of the enlarged bond, and messages beyond them.

    Its size does not grow with the number of states of a site.
    """

    states: Factors  # orthonormal, (a, s, k) and (b, t, k)
    inside: Metric
    outside: Penalty

    def weight(self, two_site: Tensor) -> float:
        inside = self._projected(two_site)
        outside = (
            two_site - self._lifted(Factors(inside[..., 0], np.eye(len(inside))[:, None])).joined()
        )
        return self.inside.weight(inside) + self.outside.weight(outside)

    def fit(self, target: Tensor, start: Schmidt) -> Factors | None:
        leading = np.eye(self.states.rank, len(start.values))[:, None]
        fitted = self.inside.fit(self._projected(target), Schmidt(leading, start.values, leading))
        return fitted and self._lifted(fitted)

    def _projected(self, two_site: Tensor) -> Tensor:
        half = contract("ask,asbt->kbt", self.states.left.conj(), two_site)
        return contract("kbt,btK->kK", half, self.states.right.conj())[:, None, :, None]

    def _lifted(self, pair: Factors) -> Factors:
        return Factors(self.states.left @ pair.left[:, 0], self.states.right @ pair.right[:, 0])
