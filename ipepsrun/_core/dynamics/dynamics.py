"""How tensors represent a state, and which gates the terms of a model make of them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar, Protocol, Self

from ipepsrun._core.base.linalg import exponential
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment
from ipepsrun._core.geometry.unit_cell import Pair
from ipepsrun._core.operators.couplings import TimeDependence
from ipepsrun._core.operators.model import Model
from ipepsrun._core.states.ipeps import IPEPS


@dataclass(frozen=True)
class SiteGates:
    """For each site of the cell, a matrix on its spin for each level of a frozen ancilla."""

    matrices: tuple[Tensor, ...]


@dataclass(frozen=True)
class PairGates:
    """Gates (first′, second′, first, second) on pairs that share no site."""

    by_pair: Mapping[Pair, Tensor]


Layer = SiteGates | PairGates


class GateSource(Protocol):
    """Trotter steps, or the periods of a circuit."""

    def layers(self, start: float, length: float) -> Iterator[Layer]:
        """The gates that advance a run from `start` by `length`."""


@dataclass(frozen=True, eq=False)
class Dynamics(ABC):
    model: Model

    holds_a_wave_function: ClassVar[bool] = True  # so that its norm network is the measured one
    unitary: ClassVar[bool] = False  # then a gate on single sites leaves the environment as it is
    entry_bytes: ClassVar[int] = 8  # of its tensors, as a rule

    @abstractmethod
    def propagator(self, term: Tensor, length: float) -> Tensor:
        """What a term of the Hamiltonian does to a ket while the run advances by `length`."""

    @property
    def timing(self) -> TimeDependence:
        return self.model.timing

    @property
    def leg_dimension(self) -> int:
        """Of the leg that gates act on."""
        return self.model.space.dim

    def weight(self, time: float) -> float:
        """The summed sizes of all that acts on a site."""
        return self.model.weight(time)

    def aliased_weight(self, step: float) -> float:
        return self.model.aliased_weight(step)

    def site_gates(self, time: float, length: float) -> list[SiteGates]:
        """One layer, or none if nothing acts on single sites."""
        terms = [self.model.site_term(site, time) for site in range(self.model.cell.size)]
        gates = (self.propagator(term, length)[None] for term in terms)
        return [SiteGates(tuple(gates))] if any(term.any() for term in terms) else []

    def pair_gates(self, pairs: list[Pair], time: float, length: float) -> PairGates:
        shape = (self.model.space.dim,) * 4
        gates = {pair: self.propagator(self.model.pair_term(pair, time), length) for pair in pairs}
        return PairGates(
            {pair: self.both_sides(gate.reshape(shape)) for pair, gate in gates.items()}
        )

    def both_sides(self, operator: Tensor) -> Tensor:
        """The gate that takes the tensors of ρ to those of K ρ K†, for a K on two spins."""
        return operator

    def correlating(self, operator: Tensor) -> Tensor:
        """The same for a K that is not unitary."""
        return self.both_sides(operator)

    def prepared(self, state: IPEPS) -> IPEPS:
        """A state of the spins as the tensors that evolve."""
        return IPEPS(state.sites, state.cell)

    def prepared_environment(self, env: CtmEnvironment) -> CtmEnvironment:
        return env

    def observed(self, state: IPEPS) -> IPEPS:
        """The tensors that evolve as a state of the spins."""
        return state

    @property
    def levels(self) -> int:
        """Of its frozen ancilla."""
        return 1

    @property
    def on_a_small_torus(self) -> Self:
        """What stands in for it where the Trotter error is measured."""
        return self


@dataclass(frozen=True, eq=False)
class ImaginaryTime(Dynamics):
    rate: float = 1.0  # a purification takes exp(−βH/2)

    def propagator(self, term: Tensor, length: float) -> Tensor:
        return exponential(term, -self.rate * length)
