"""exp(−βH/2) as a binary tree: each level is two copies of the one below, under an isometry W.

        s
        |
    u - T --.                 the upper copy has bonds u r d l, the lower one v q e m,
        |k   W -- U           and W takes (u, v) to U, on all four sides
    v - T --'
        |
        a

W is real, as only then W Wᵀ on a bond is a projector. Each half of a merged tensor takes two of the
four W, so that nothing larger than D⁶ is formed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.deadline import require_time_left
from ipepsrun._core.base.linalg import eigh, svd
from ipepsrun._core.base.tensors import Tensor, contract, norm
from ipepsrun._core.environments.messages import Messages
from ipepsrun._core.states.ipeps import IPEPS, symmetrised

_INERTIA = 1e-12  # holds the states in place that the lattice does not see


class Tree(NamedTuple):
    tensors: list[Tensor]  # of norm 1, from the elementary step upwards
    isometries: list[Tensor]  # (u, v, U), each leading to the next tensor
    log_scale: float  # of the top tensor

    @classmethod
    def grown(cls, leaf: Tensor, levels: int, bond: int, known: Sequence[Tensor] = ()) -> "Tree":
        """With the `known` isometries as far as they fit, and then those of least plain loss."""
        tree = cls([leaf / norm(leaf)], [], float(np.log(norm(leaf))))
        for level in range(levels):
            require_time_left()
            tensor = tree.tensors[-1]
            size = tensor.shape[-1]
            if level >= len(known) or known[level].shape != (size, size, min(size**2, bond)):
                known = ()
            tree = tree._raised(known[level] if known else _leading_states(tensor, bond))
        return tree

    def improved_isometries(self, environment: Tensor) -> list[Tensor]:
        """Each W turned to where it raises Σ environment · top tensor most, from the top down."""
        improved = []
        for tensor, old in zip(self.tensors[-2::-1], self.isometries[::-1], strict=True):
            require_time_left()
            isometry = old
            if old.shape[-1] < len(old) ** 2:
                gradient = _isometry_environment(environment, tensor, old).real
                left, _, right = svd(
                    (gradient / norm(gradient) + _INERTIA * old).reshape(-1, old.shape[-1])
                )
                isometry = (left @ right).reshape(old.shape)
            environment = _lower_environment(environment, tensor, isometry)
            improved.append(isometry)
        return improved[::-1]

    def losses(self) -> list[float]:
        """The weight that each level loses on one bond, in the metric of belief propagation."""
        levels = zip(self.tensors, self.isometries, self.tensors[1:], strict=False)
        return [_lost_weight(*level) for level in levels]

    def _raised(self, isometry: Tensor) -> "Tree":
        tensor = self.tensors[-1]
        top = contract(
            "skrdvmUL,kardvmRD->saURDL", _upper(tensor, isometry), _lower(tensor, isometry)
        )
        top = symmetrised(top)
        log_scale = 2 * self.log_scale + float(np.log(norm(top)))
        return Tree([*self.tensors, top / norm(top)], [*self.isometries, isometry], log_scale)


def _upper(tensor: Tensor, isometry: Tensor) -> Tensor:
    """The upper copy with W on the top and on the left."""
    return contract(
        "skrdlvU,lmL->skrdvmUL", contract("skurdl,uvU->skrdlvU", tensor, isometry), isometry
    )


def _lower(tensor: Tensor, isometry: Tensor) -> Tensor:
    """The lower copy with W on the right and below."""
    return contract(
        "kavemrR,deD->kardvmRD", contract("kavqem,rqR->kavemrR", tensor, isometry), isometry
    )


def _without_upper(environment: Tensor, tensor: Tensor, isometry: Tensor) -> Tensor:
    """The lattice without the upper copy and its top W: (s, k, r, d, l, v, U)."""
    rest = contract("saURDL,kardvmRD->skrdvmUL", environment, _lower(tensor, isometry))
    return contract("skrdvmUL,lmL->skrdlvU", rest, isometry)


def _isometry_environment(environment: Tensor, tensor: Tensor, isometry: Tensor) -> Tensor:
    return contract("skurdl,skrdlvU->uvU", tensor, _without_upper(environment, tensor, isometry))


def _lower_environment(environment: Tensor, tensor: Tensor, isometry: Tensor) -> Tensor:
    """That of the level below: the sum over its two copies."""
    above = contract("skrdlvU,uvU->skurdl", _without_upper(environment, tensor, isometry), isometry)
    rest = contract("saURDL,skrdvmUL->kardvmRD", environment, _upper(tensor, isometry))
    below = contract(
        "kavemrR,rqR->kavqem", contract("kardvmRD,deD->kavemrR", rest, isometry), isometry
    )
    both = symmetrised(above + below)
    return both / norm(both)


def _leading_states(tensor: Tensor, bond: int) -> Tensor:
    """The leading eigenvectors of the merged tensor's Gram matrix on one leg."""
    upper = contract("skurdl,sKUrdl->kKuU", tensor, tensor.conj())
    lower = contract("kavqem,KaVqem->kKvV", tensor, tensor.conj())
    size = tensor.shape[-1]
    gram = contract("kKuU,kKvV->uvUV", upper, lower).reshape(size**2, -1).real
    return eigh(gram)[1][:, ::-1][:, :bond].reshape(size, size, -1)


def _lost_weight(tensor: Tensor, isometry: Tensor, merged: Tensor) -> float:
    kept = isometry.reshape(-1, isometry.shape[-1])
    if len(kept) == kept.shape[1]:
        return 0.0
    left = contract("skurdl,lmL->skurdmL", tensor, isometry)
    site = contract("skurdmL,kardvmRD->sauvRDL", left, _lower(tensor, isometry))
    site = site.reshape(-1, len(kept), *site.shape[4:])  # with its top bond still whole
    message, dressed = Messages.of(IPEPS.of(merged), depth=10).received[0, 0], site
    for _ in range(3):
        dressed = contract("pwrdl,rR->pwdlR", dressed, message)
    end = contract("pwRDL,pWRDL->wW", dressed, site.conj())

    def weight(bond: Tensor) -> float:
        return float(abs(np.vdot(bond, end.T @ bond @ end)))

    return weight(np.eye(len(kept)) - kept @ kept.T) / weight(np.eye(len(kept)))
