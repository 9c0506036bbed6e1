"""The bond optimiser: the best pair of low rank for two-site tensor, in a given metric.

A two-site tensor has legs (a, s, b, t): a and b lead into the rest of the lattice, s and t are
the spins. Its factors have legs (a, s, k) and (b, t, k). Capitals are the legs of a bra.
"""

from collections.abc import Iterable

import numpy as np

from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.base.linalg import eigh, orthonormal, svd
from ipepsrun._core.base.tensors import Tensor, adjoint, contract, hermitian_part
from ipepsrun._core.environments.hermitian import hermitian_product
from ipepsrun._core.states.reduced_bond import Factors

_FLOOR = 1e-12  # weight given to directions that the metric does not see, to keep them in place
_MAX_ITERATIONS = 60
_TOLERANCE = 1e-3  # alternation ends when an iteration gains less than this part of the loss


class Metric:
    """A positive metric in the basis where the environment of each end alone is the identity.

    In that basis a plain SVD is already a good truncation, and the linear systems of the fit are
    well conditioned however small the weights on the bonds are.
    """

    def __init__(self, environment: Tensor, *, mirrored: bool = False) -> None:
        """`environment` has legs (a, A, b, B). If `mirrored`, both ends get the same basis."""
        environment = normalised(environment)
        self.roots = _end_roots(environment, mirrored=mirrored)
        self.inverse_roots = [np.linalg.inv(root) for root in self.roots]

        left, right = self.inverse_roots
        size = environment.shape[0] * environment.shape[2]
        environment = contract("ax,aAbB->xAbB", left, environment)
        environment = contract("AX,xAbB->xXbB", left.conj(), environment)
        environment = contract("xXbB,BY->xXbY", environment, right.conj())
        matrix = contract("xXbY,by->XYxy", environment, right).reshape(size, size)
        # Where both ends are barely seen, the change of basis has blown up the rounding noise.
        noise = _FLOOR**2 * np.kron(adjoint(left) @ left, adjoint(right) @ right)
        self.matrix = _positive(hermitian_part(matrix) + noise + _FLOOR * np.eye(size))
        tensor = self.matrix.reshape(len(left), len(right), len(left), len(right))
        self._by_end = np.ascontiguousarray(tensor.transpose(0, 2, 1, 3))  # (A, a, B, b)

    def enter(self, two_site: Tensor) -> Tensor:
        """Write a two-site tensor in the metric's basis."""
        return _on_ends(two_site, *self.roots)

    def leave(self, pair: Factors) -> Factors:
        """Write a pair in the original basis."""
        left, right = self.inverse_roots
        return Factors(
            contract("xa,ask->xsk", left, pair.left), contract("yb,btk->ytk", right, pair.right)
        )

    def without_unseen(self, pair: Factors, cutoff: float) -> Factors:
        """Fade out the entries of a balanced pair that add less than `cutoff` to the state.

        They are noise, which `leave` would blow up. Large entries on light bond states line up
        from site to site, and then they do change the state, in a way that no cluster sees.
        """
        weights = np.sum(abs(pair.left) ** 2, axis=(0, 1))
        ends = []
        for root, factor in zip(self.roots, pair, strict=True):
            values, vectors = eigh(root)
            seen = np.outer((values / values[-1]) ** 2, weights / weights[0])[:, None]
            kept = seen**2 / (seen**2 + cutoff**4)  # steep, so that heavy entries stay as they are
            faded = contract("xa,ask->xsk", adjoint(vectors), factor) * kept
            ends.append(contract("ax,xsk->ask", vectors, faded))
        return Factors(*ends)

    def times(self, two_site: Tensor) -> Tensor:
        return _apply(self.matrix, two_site)

    def weight(self, two_site: Tensor) -> float:
        """The squared norm."""
        return abs(float(np.vdot(two_site, self.times(two_site)).real))

    def first_close_to(
        self, target: Tensor, candidates: Iterable[Factors], share: float
    ) -> Factors:
        """The first that misses no more than this share of the target's weight, or the last."""
        allowed = share * self.weight(target)
        for candidate in candidates:
            if self.weight(target - candidate.joined()) <= allowed:
                break
        return candidate

    def fit(self, target: Tensor, start: Factors) -> Factors:
        """Bring the pair closer to `target` by alternating least squares, at the same rank."""
        pair, loss = start, self.weight(start.joined() - target)
        pull = self.times(target)
        for _ in range(_MAX_ITERATIONS):
            right = _isometry(pair.right)
            left = _isometry(_best_end(self._by_end, pull, right))
            right = _best_end(self._by_end.transpose(2, 3, 0, 1), pull.transpose(2, 3, 0, 1), left)
            new_loss = self.weight(Factors(left, right).joined() - target)
            if new_loss < loss:
                pair = Factors(left, right)
            if not new_loss < (1 - _TOLERANCE) * loss:
                break
            loss = new_loss
        return pair


def normalised(environment: Tensor) -> Tensor:
    """An environment (a, A, b, B) with trace 1."""
    total = np.einsum("aabb->", environment)
    if not abs(total) > 0:
        raise BreakdownError("the norm of the state vanished; try a larger D or a shorter step")
    unit: Tensor = environment / total
    return unit


def simple_loss(environment: Tensor, two_site: Tensor, rank: int) -> float:
    """The weight beyond `rank`, if each end saw the environment as though the other did not."""
    a, s, b, t = two_site.shape
    weighted = _on_ends(two_site, *_end_roots(environment, mirrored=False))
    return float(np.sum(svd(weighted.reshape(a * s, b * t))[1][rank:] ** 2))


def _best_end(metric: Tensor, pull: Tensor, other: Tensor) -> Tensor:
    """The left factor that fits best beside the right factor `other`."""
    bra = other.conj()
    gram = hermitian_product(metric.transpose(2, 3, 0, 1), contract("BtK,btk->BbKk", bra, other))
    gram = gram.swapaxes(1, 2)  # (A, K, a, k)
    size, _, rank = len(pull), *other.shape[1:]
    source = contract("AsBt,BtK->AKs", pull, bra).reshape(size * rank, -1)
    solution = np.linalg.solve(gram.reshape(size * rank, -1), source)
    return solution.reshape(size, rank, -1).transpose(0, 2, 1)


def _isometry(factor: Tensor) -> Tensor:
    return orthonormal(factor.reshape(-1, factor.shape[-1])).reshape(factor.shape)


def _end_roots(environment: Tensor, *, mirrored: bool) -> list[Tensor]:
    left = _root(np.einsum("aAbb->Aa", environment))
    return [left, left if mirrored else _root(np.einsum("aabB->Bb", environment))]


def _root(gram: Tensor) -> Tensor:
    """The Hermitian square root, with eigenvalues raised to the floor."""
    values, vectors = eigh(gram)
    root: Tensor = (vectors * np.sqrt(np.maximum(abs(values), _FLOOR))) @ adjoint(vectors)
    return root


def _positive(matrix: Tensor) -> Tensor:
    """Mend the negative eigenvalues that a finite χ leaves; their size is that of the error."""
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        values, vectors = eigh(matrix)
        return hermitian_part((vectors * np.maximum(abs(values), _FLOOR)) @ adjoint(vectors))
    return matrix


def _on_ends(two_site: Tensor, left: Tensor, right: Tensor) -> Tensor:
    return contract("yb,xsbt->xsyt", right, contract("xa,asbt->xsbt", left, two_site))


def _apply(matrix: Tensor, two_site: Tensor) -> Tensor:
    """A matrix (A B, a b) on the ends of a two-site tensor."""
    a, _, b, _ = two_site.shape
    return contract("ABab,asbt->AsBt", matrix.reshape(a, b, a, b), two_site)
