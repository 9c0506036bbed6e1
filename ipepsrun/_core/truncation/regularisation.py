"""What keeps a truncation that is best for one bond from ruining the lattice.

An environment has legs (a, A, b, B): the ket and the bra at each end of a two-site tensor.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.base.linalg import eigh
from ipepsrun._core.base.tensors import Tensor, adjoint, contract, in_double
from ipepsrun._core.environments.environment import Environment
from ipepsrun._core.states.reduced_bond import Factors, ReducedBond

# Loops beyond the cluster, and order, change the weight of a direction by less than this.
_LARGEST_RATIO = 100
_ROUNDING = 1e-15


class Penalty(NamedTuple):
    """A norm of two-site tensors that is the product of a matrix (A, a) on each end."""

    left: Tensor
    right: Tensor

    def times(self, two_site: Tensor) -> Tensor:
        return contract("Bb,Asbt->AsBt", self.right, contract("Aa,asbt->Asbt", self.left, two_site))

    def weight(self, two_site: Tensor) -> float:
        return abs(float(np.vdot(two_site, self.times(two_site)).real))

    def on(self, states: Factors) -> "Penalty":
        """For two-site tensors that are written in these states (a, s, k) of the ends."""
        both = zip(self, states, strict=True)
        kets = ((contract("Aa,ask->Ask", matrix, each), each) for matrix, each in both)
        return Penalty(*(contract("AsK,Ask->Kk", each.conj(), ket) for ket, each in kets))

    def tikhonov(self, two_site: Tensor, loss: float, strength: float) -> "Penalty":
        """Times λ = `strength` · ε/‖θ‖², for the two-site tensor θ and its loss ε.

        The metric of one bond gives almost no weight to a string of light bond states, as the
        other tensors barely continue it. A fit would put large entries there for the smallest
        gain. But all bonds of a kind change at once, and then those strings do continue, and take
        over the lattice.
        """
        root = (strength * loss / self.weight(two_site)) ** 0.5
        return Penalty(root * self.left, root * self.right)


@dataclass(frozen=True)
class BoundedEnvironment(Environment):
    lattice: Environment
    cluster: Environment

    # It sees further along those strings. More would hold back the light states of a ground state.
    tikhonov = 3

    def bond_metric(self, bond: ReducedBond) -> Tensor:
        cluster, lattice = (each.bond_metric(bond) for each in (self.cluster, self.lattice))
        return bounded_by(in_double(cluster), lattice)

    def end_metrics(self, bond: ReducedBond) -> list[Tensor]:
        return self.cluster.end_metrics(bond)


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


def normalised(environment: Tensor) -> Tensor:
    """With the weight 1 on the first state of both ends, which a truncation makes the heaviest."""
    if not abs(weight := environment[0, 0, 0, 0]) > 0:
        raise BreakdownError("the norm of the state vanished; try a larger D or a shorter step")
    unit: Tensor = environment * (1 / weight)
    return unit


def _as_matrix(environment: Tensor) -> Tensor:
    a, _, b, _ = environment.shape
    return environment.transpose(0, 2, 1, 3).reshape(a * b, a * b)
