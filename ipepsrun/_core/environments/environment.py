"""What every approximation to the infinite lattice around a bond provides."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from ipepsrun._core.base.tensors import Tensor, contract
from ipepsrun._core.base.threads import side_by_side
from ipepsrun._core.geometry.unit_cell import Pair
from ipepsrun._core.operators.model import Model
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.states.local_values import LocalValues
from ipepsrun._core.states.reduced_bond import ReducedBond


class Environment(ABC):
    sees_loops: ClassVar[bool] = True  # or else its metric is the product of those of the ends
    tikhonov: ClassVar[float] = 30  # the strength with which a fit in its metric is regularised

    @abstractmethod
    def bond_metric(self, bond: ReducedBond) -> Tensor:
        """The norm network without the reduced tensors of one bond: (a, A, b, B)."""

    def end_metrics(self, bond: ReducedBond) -> list[Tensor]:
        """(a, A) and (b, B), whose product comes close to the metric."""
        metric = self.bond_metric(bond)
        return [np.einsum(legs, metric) for legs in ("aAbb->aA", "aabB->bB")]

    def density_matrix(self, state: IPEPS, pair: Pair) -> Tensor:
        """Of two sites, and not normalised: (ket, bra, second ket, second bra)."""
        bond = ReducedBond.of(state, pair)
        two_site = bond.reduced.joined()
        ket = contract("aAbB,asbt->AsBt", self.bond_metric(bond), two_site)
        return contract("AsBt,ASBT->sStT", ket, two_site.conj())

    def local_values(self, state: IPEPS, model: Model) -> LocalValues:
        """The density matrices of all pairs of a model."""
        own = model.pairs[:1] if state.cell.is_symmetric else model.pairs
        pairs, work = [*own, *model.observed_pairs], self._work_of_a_pair(state)
        matrices = side_by_side(lambda pair: self.density_matrix(state, pair), pairs, work)
        return LocalValues.normalised(
            matrices[:1] * (len(model.pairs) - len(own)) + matrices, model
        )

    def _work_of_a_pair(self, state: IPEPS) -> int:
        """In multiplications, by which it is decided whether a second thread pays."""
        return 0
