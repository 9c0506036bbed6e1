"""Unitary evolution, in fields that may be random."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ipepsrun._core.base.linalg import exponential
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.dynamics.dynamics import Dynamics, SiteGates
from ipepsrun._core.operators.disorder import Disorder
from ipepsrun._core.operators.model import Model
from ipepsrun._core.states.ipeps import IPEPS


@dataclass(frozen=True, eq=False)
class RealTime(Dynamics):
    disorder: Disorder

    unitary = True
    entry_bytes = 16

    def propagator(self, term: Tensor, length: float) -> Tensor:
        return exponential(term, -1j * length)

    def weight(self, time: float) -> float:
        return self.model.weight(time) + self.disorder.largest

    def site_gates(self, time: float, length: float) -> list[SiteGates]:
        fields = self.fields(time)
        gates = (np.array([self._site_gate(term, length) for term in terms]) for terms in fields)
        return [SiteGates(tuple(gates))] if fields.any() else []

    def fields(self, time: float) -> Tensor:
        """The term of each site, for each level of the frozen ancilla."""
        terms = np.array([self.model.site_term(s, time) for s in range(self.model.cell.size)])
        fields: Tensor = terms[:, None] + self.disorder.fields
        return fields

    def prepared(self, state: IPEPS) -> IPEPS:
        """With the frozen level as the last index of the ancilla."""
        amplitudes = (self.disorder.weights**0.5).reshape(-1, 1, 1, 1, 1)
        folded = (self._folded(site, state.is_own_bra) for site in state.sites)
        sites = ((s[:, :, None] * amplitudes).reshape(len(s), -1, *s.shape[2:]) for s in folded)
        return IPEPS(tuple(sites), state.cell)

    @property
    def levels(self) -> int:
        return len(self.disorder.weights)

    @cached_property
    def on_a_small_torus(self) -> Self:
        return replace(self, disorder=self.disorder.extremes())

    @cached_property
    def without_noise(self) -> Self:
        """Without its random fields and its jumps."""
        return replace(self, disorder=self.disorder._replace(fields=0 * self.disorder.fields))

    @cached_property
    def noise_alone(self) -> Self:
        return replace(self, model=replace(self.model, terms=()))

    def _site_gate(self, term: Tensor, length: float) -> Tensor:
        return self.propagator(term, length)

    def _folded(self, site: Tensor, is_ket: bool) -> Tensor:
        """A tensor of the start, with all that gates act on in its first leg."""
        return site


@dataclass(frozen=True, eq=False)
class BackwardAncilla(RealTime):
    """The ancilla of a thermal start evolves backwards (Karrasch, Bardarson and Moore).

    No value changes by that. But the purification then moves only as far as ρ does. That pays on
    the chain. In the plane, times stay too short for it to make up for the doubled gates.
    """

    @property
    def leg_dimension(self) -> int:
        return self.model.space.dim**2

    def both_sides(self, operator: Tensor) -> Tensor:
        return on_ket_and_bra(operator, operator)

    def correlating(self, operator: Tensor) -> Tensor:
        return on_ket_and_bra(operator, np.eye(len(operator) ** 2).reshape(operator.shape))

    def observed(self, state: IPEPS) -> IPEPS:
        dim = self.model.space.dim
        return IPEPS(tuple(s.reshape(dim, -1, *s.shape[2:]) for s in state.sites), state.cell)

    def _site_gate(self, term: Tensor, length: float) -> Tensor:
        gate = self.propagator(term, length)
        return np.kron(gate, gate.conj())

    def _folded(self, site: Tensor, is_ket: bool) -> Tensor:
        return site.reshape(-1, 1, *site.shape[2:])


def real_time_of(model: Model, disorder: Disorder, is_thermal: bool) -> RealTime:
    backwards = is_thermal and not model.lattice.has_loops
    return (BackwardAncilla if backwards else RealTime)(model, disorder)


def on_ket_and_bra(left: Tensor, right: Tensor) -> Tensor:
    """X ↦ L X R† on two sites, with the ket and the bra of each site as one leg."""
    both: Tensor = np.einsum("STst,UVuv->SUTVsutv", left, right.conj())
    return both.reshape((len(left) ** 2,) * 4)
