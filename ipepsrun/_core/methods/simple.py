"""The simple update: the metric of belief propagation, which sees no loops."""

from dataclasses import dataclass

import numpy as np

from ipepsrun._core.accuracy.budget import ErrorAmplification
from ipepsrun._core.environments.ctmrg.recycling import RecycledCtmrg
from ipepsrun._core.methods.method import Cost, Size, Truncation
from ipepsrun._core.geometry.lattice import Lattice
from ipepsrun._core.base.tensors import Tensor, contract
from ipepsrun._core.states.reduced_bond import ReducedBond
from ipepsrun._core.environments.messages import messages_of

_DEPTH, _TOLERANCE = 30, 1e-3


@dataclass(frozen=True)
class SimpleUpdate(Truncation):
    uses_surroundings = False
    amplification = ErrorAmplification(response=1.2, blindness=4.5)  # states that only close loops weigh nothing to it

    def amplification_on(self, lattice: Lattice) -> ErrorAmplification:
        return self.amplification if lattice.has_loops else ErrorAmplification()

    def metric(self, bond: ReducedBond, surroundings: RecycledCtmrg) -> Tensor:
        messages = messages_of(bond.source.layer(), _DEPTH, _TOLERANCE)

        def end(sublattice: int) -> Tensor:
            up, isometry = bond.ups[sublattice], bond.isometries[sublattice]
            ket = contract("nuadl,lL->nuadL", isometry, messages[sublattice, up + 3])
            ket = contract("dD,nuadL->nuaDL", messages[sublattice, up + 2], ket)
            ket = contract("uU,nuaDL->nUaDL", messages[sublattice, up], ket)
            return contract("nUaDL,nUADL->aA", ket, isometry.conj())

        return np.multiply.outer(end(0), end(1))

    def cost(self, size: Size) -> Cost:
        return Cost(10 * (size.spin * size.D) ** 4, iterations=0)
