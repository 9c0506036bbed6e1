"""What keeps a truncation that is best for one bond from ruining the lattice.

An environment has legs (a, A, b, B): the ket and the bra at each end of a two-site tensor.
"""

from dataclasses import dataclass

import numpy as np

from ipepsrun._core.base.linalg import eigh
from ipepsrun._core.base.tensors import Tensor, adjoint, contract
from ipepsrun._core.environments.environment import Environment
from ipepsrun._core.states.reduced_bond import ReducedBond
from ipepsrun._core.truncation.bond_fit import normalised, simple_loss

_TIKHONOV = 30  # a change of the tensors by 1/√30 of their norm costs as much as the whole loss
# Loops beyond the cluster, and order, change the weight of a direction by less than this.
_LARGEST_RATIO = 100
_ROUNDING = 1e-15


def tikhonov_regularised(
    environment: Tensor, two_site: Tensor, rank: int, strength: float = _TIKHONOV
) -> Tensor:
    """The metric g + λ·1, with λ = `strength` · ε/‖θ‖², for the two-site tensor θ and its loss ε.

    The metric of one bond gives almost no weight to a string of light bond states, as the other
    tensors barely continue it. A fit would put large entries there for the smallest gain. But all
    bonds of a kind change at once, and then those strings do continue, and take over the lattice.
    """
    environment = normalised(environment)
    a, _, b, _ = environment.shape
    damping = strength * simple_loss(environment, two_site, rank) / np.vdot(two_site, two_site).real
    damped: Tensor = environment + damping * np.multiply.outer(np.eye(a), np.eye(b))
    return damped


@dataclass(frozen=True)
class BoundedEnvironment(Environment):
    lattice: Environment
    cluster: Environment

    def bond_metric(self, bond: ReducedBond) -> Tensor:
        return bounded_by(self.cluster.bond_metric(bond), self.lattice.bond_metric(bond))


def bounded_by(cluster: Tensor, environment: Tensor) -> Tensor:
    """The environment of the lattice, within a fixed factor of the cluster's in every direction.

    CTMRG has an absolute error, which swamps the light directions and can make them negative. The
    cluster is cruder, but exact in itself and positive, however light a direction is.
    """
    a, _, b, _ = cluster.shape
    near, whole = (_as_matrix(normalised(tensor)) for tensor in (cluster, environment))
    weights, basis = eigh(near)
    roots = np.sqrt(abs(weights) + _ROUNDING)
    excess, directions = eigh(adjoint(basis / roots) @ (whole - near) @ (basis / roots))
    excess = np.clip(abs(1 + excess), 1 / _LARGEST_RATIO, _LARGEST_RATIO) - 1
    directions = (basis * roots) @ directions
    bounded: Tensor = near + (directions * excess) @ adjoint(directions)
    return bounded.reshape(a, b, a, b).transpose(0, 2, 1, 3)


def lost_share(environment: Tensor, exact: Tensor, kept: Tensor) -> float:
    """|exact − kept|² over |exact|², for two-site tensors (a, s, b, t)."""
    lost, whole = (
        abs(np.vdot(tensor, contract("aAbB,asbt->AsBt", environment, tensor)))
        for tensor in (exact - kept, exact)
    )
    return float(lost / whole)


def _as_matrix(environment: Tensor) -> Tensor:
    a, _, b, _ = environment.shape
    return environment.transpose(0, 2, 1, 3).reshape(a * b, a * b)
