"""The density matrix under a Lindblad equation, with jumps on single sites.

Each site holds the real coefficients of ρ in a Hermitian basis. Those of the traceless operators
are scaled down, so that a truncation cares less for long strings of them, as local values do.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product
from typing import Self

import numpy as np
from scipy.linalg import expm

from ipepsrun._core.base.tensors import Tensor, contract
from ipepsrun._core.dynamics.dynamics import SiteGates
from ipepsrun._core.dynamics.real_time import RealTime, on_ket_and_bra
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment
from ipepsrun._core.geometry.unit_cell import BySide
from ipepsrun._core.operators.couplings import TimeDependence
from ipepsrun._core.operators.jumps import dissipators
from ipepsrun._core.operators.model import Model
from ipepsrun._core.states.ipeps import IPEPS, DensityOperator
from ipepsrun._core.states.local_values import hermitian_basis

TRACELESS_SCALE = 0.4  # stored tensors depend on it, so it never changes
_ZERO = 1e-13  # of the largest eigenvalue: a smaller one belongs to a conserved quantity


@dataclass(frozen=True, eq=False)
class Lindblad(RealTime):
    jumps: Model

    holds_a_wave_function = False
    unitary = False
    entry_bytes = 8

    @cached_property
    def timing(self) -> TimeDependence:
        return TimeDependence.of(term.coupling for term in self.model.terms + self.jumps.terms)

    @property
    def leg_dimension(self) -> int:
        return self.model.space.dim**2

    def weight(self, time: float) -> float:
        return super().weight(time) + float(self.lone_rates(time).max()) / 2

    def aliased_weight(self, step: float) -> float:
        return self.model.aliased_weight(step) + self.jumps.aliased_weight(step)

    def lone_rates(self, time: float) -> Tensor:
        """For each site, the rising rates at which the jumps alone damp its operators."""
        return np.sort(abs(np.linalg.eigvals(dissipators(self.jumps, time)).real))

    @cached_property
    def slowest_rate(self) -> float:
        """The smallest eigenvalue, in size, that is not zero, of the Liouvillian of a lone pair.

        The Hamiltonian belongs in it: strong dephasing turns a field into a slow relaxation.
        """
        model, time, dim = self.model, max(self.timing.kinks, default=0.0), self.model.space.dim
        generators, one, sizes = self.on_a_small_torus.generators(time), np.eye(dim**2), []
        for pair in model.pairs:
            # (ket A, ket B, bra A, bra B) on both sides, and then each site's ket beside its bra
            turn = _commutator(model.pair_term(pair, time)).reshape((dim,) * 8)
            bond = turn.transpose(0, 2, 1, 3, 4, 6, 5, 7).reshape(dim**4, -1)
            for on_a, on_b in product(*generators[list(model.cell.ends(pair))]):
                sizes += [*abs(np.linalg.eigvals(bond + np.kron(on_a, one) + np.kron(one, on_b)))]
        return float(min(size for size in sizes if size > _ZERO * max(sizes)))

    def site_gates(self, time: float, length: float) -> list[SiteGates]:
        into, out_of = _scaled_basis(self.model.space.dim)
        return [SiteGates(tuple(expm(length * (into @ self.generators(time) @ out_of).real)))]

    def both_sides(self, operator: Tensor) -> Tensor:
        gate = on_ket_and_bra(operator, operator)
        into, out_of = (np.kron(matrix, matrix) for matrix in _scaled_basis(len(operator)))
        real: Tensor = (into @ gate.reshape(len(into), -1) @ out_of).real
        return real.reshape(gate.shape)

    def prepared_environment(self, env: CtmEnvironment) -> CtmEnvironment:
        """With the ket and the bra of each bond as one leg of ρ."""
        edges = (edge.reshape(len(edge), -1, 1, edge.shape[-1]) for edge in env.edges)
        return CtmEnvironment.of(env.corners, BySide(env.cell, edges))

    def observed(self, state: IPEPS) -> IPEPS:
        dim = self.model.space.dim
        sites = (contract("pq,qkurdl->pkurdl", _scaled_basis(dim)[1], s) for s in state.sites)
        unfolded = tuple(site.reshape(dim, -1, *site.shape[2:]) for site in sites)
        return DensityOperator(
            unfolded, state.cell, np.kron(np.eye(dim), self.disorder.weights**0.5)
        )

    @cached_property
    def without_noise(self) -> Self:
        fields = self.disorder._replace(fields=0 * self.disorder.fields)
        return replace(self, disorder=fields, jumps=replace(self.jumps, terms=()))

    def generators(self, time: float) -> Tensor:
        """The Liouvillian of each lone site, for each level of the frozen ancilla."""
        turns = np.array([[_commutator(term) for term in terms] for terms in self.fields(time)])
        generators: Tensor = dissipators(self.jumps, time)[:, None] + turns
        return generators

    def _folded(self, site: Tensor, is_ket: bool) -> Tensor:
        bonds = site.shape[2:]
        if is_ket:
            site = contract("saurdl,SaURDL->sSuUrRdDlL", site, site.conj())
            bonds = tuple(size**2 for size in bonds)
        coefficients = _scaled_basis(len(site))[0] @ site.reshape(len(site) ** 2, -1)
        return np.real_if_close(coefficients).reshape(-1, 1, *bonds)


def _commutator(term: Tensor) -> Tensor:
    """ρ ↦ −i[H, ρ] as a matrix on (ket, bra)."""
    one = np.eye(len(term))
    return -1j * (np.kron(term, one) - np.kron(one, term.T))


@cache
def _scaled_basis(dim: int) -> tuple[Tensor, Tensor]:
    """The matrix from the entries of an operator to its scaled coefficients, and its inverse."""
    scales = np.where(np.arange(dim**2), TRACELESS_SCALE, 1.0)
    return scales[:, None] * hermitian_basis(dim).conj(), hermitian_basis(dim).T / scales
