"""The density matrix under a Lindblad equation, with jumps on single sites.

Each site holds the real coefficients of ρ in a Hermitian basis. Those of the traceless operators
are scaled down, so that a truncation cares less for long strings of them, as local values do.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product
from math import inf
from typing import Any, Self

import numpy as np
from scipy.linalg import expm

from ipepsrun._core.accuracy.budget import Losses
from ipepsrun._core.accuracy.symptoms import Symptoms
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment
from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.states.ipeps import IPEPS, BySide, DensityOperator
from ipepsrun._core.measurement.contraction import Measurement
from ipepsrun._core.operators.disorder import Disorder
from ipepsrun._core.operators.jumps import dissipators
from ipepsrun._core.operators.model import Model
from ipepsrun._core.dynamics.real_time import on_both_sides
from ipepsrun._core.processes.process import commutes
from ipepsrun._core.processes.quench import Quench, start_of
from ipepsrun._core.base.tensors import Tensor, contract

_SCALE = 0.4  # of the traceless operators. Stored tensors depend on it, so it never changes.
_NEGATIVITY_MARGIN = 4  # a value is a sum of four probabilities
_WORST_NEGATIVITY = 0.25
_ZERO = 1e-13  # of the largest eigenvalue: a smaller one belongs to a conserved quantity


@dataclass(frozen=True, eq=False)
class Lindblad(Quench):
    dissipators: Tensor  # (sublattice, ket bra, ket bra)

    holds_a_wave_function = False
    unitary = False
    entry_bytes = 8

    @classmethod
    def serves(cls, keys: Mapping[str, Any]) -> bool:
        return any(keys["jumps"].values()) or getattr(keys["initial"], "is_operator", False)

    @classmethod
    def from_keys(cls, model: Model, keys: Mapping[str, Any]) -> Self:
        start, disorder = start_of(model, keys), Disorder.from_keys(keys)
        return cls(model, start, disorder, dissipators(keys["jumps"], model.spin))

    def acts_on_sites(self, time: float) -> bool:
        return True

    def site_gate(self, sublattice: int, time: float, length: float) -> Tensor:
        into, out_of = _basis(self.model.spin.dim)
        gates: Tensor = expm(length * (into @ self._generators(sublattice, time) @ out_of).real)
        return gates

    def bond_gate(self, direction: int, time: float, length: float) -> Tensor:
        return self._on_spins(super().bond_gate(direction, time, length))

    def observed(self, state: IPEPS) -> IPEPS:
        dim = self.model.spin.dim
        sites = (contract("pq,qkurdl->pkurdl", _basis(dim)[1], site) for site in state.sites)
        trace = np.kron(np.eye(dim), self.disorder.weights**0.5)
        return DensityOperator(tuple(s.reshape(dim, -1, *s.shape[2:]) for s in sites), trace)

    @property
    def start_environment(self) -> CtmEnvironment | None:
        """That of the start, with the ket and the bra of each bond as one leg of ρ."""
        if (env := self.initial.env) is None:
            return None
        edges = BySide(edge.reshape(len(edge), -1, 1, edge.shape[-1]) for edge in env.edges)
        return CtmEnvironment.of(env.corners, edges)

    @cached_property
    def fading(self) -> float:
        """That of the slowest component of a lone spin. Dephasing alone leaves Z as it is."""
        return float(self._rates[:, 1].min().round(12))

    def settling_time(self, now: float) -> float:
        if not self.model.is_constant_from(now) or not self._rates.any():
            return inf
        return max(1 / self._slowest_rate, (now - max(self.model.kinks, default=0)) / 4)

    def weight(self, time: float) -> float:
        return super().weight(time) + float(self._rates.max()) / 2

    def exposure(self, bond: int) -> float:
        """Each product in a bond term acts on the ket and on the bra. A bond that cannot hold all
        of these loses short strings, which values see at their true size."""
        return super().exposure(bond) / (_SCALE if bond <= 2 * self.model.bond_rank else 1.0)

    def truncation_error(self, losses: Losses, symptoms: Symptoms) -> float:
        lost = losses.amplitude + losses.far_amplitude * symptoms.correlation_area
        return max(lost, _NEGATIVITY_MARGIN * symptoms.negativity)

    def columns(self, measurement: Measurement, log_scale: float) -> dict[str, float]:
        return {"lowest_eigenvalue": measurement.values.lowest_eigenvalue()}

    def require_sound(
        self, measurement: Measurement, symptoms: Symptoms, trotter_error: float
    ) -> None:
        if symptoms.negativity > _WORST_NEGATIVITY:
            cause = f"the density matrix has a probability of {-symptoms.negativity:.2g}"
            raise BreakdownError(f"{cause}; try a larger D")

    @property
    def has_equal_sublattices(self) -> bool:
        return super().has_equal_sublattices and np.array_equal(*self.dissipators)

    @cached_property
    def _rates(self) -> Tensor:
        return np.sort(abs(np.linalg.eigvals(self.dissipators).real))

    @cached_property
    def _slowest_rate(self) -> float:
        """The smallest eigenvalue, in size, that is not zero, of the Liouvillian of a lone bond.

        The Hamiltonian belongs in it: strong dephasing turns a field into a slow relaxation.
        """
        model, time, dim = self.model, max(self.model.kinks, default=0.0), self.model.spin.dim
        lone, one = replace(self, disorder=self.disorder.extremes()), np.eye(dim**2)
        sizes = []
        for direction in model.lattice.directions:
            # (ket A, ket B, bra A, bra B) on both sides, and then each site's ket beside its bra
            turn = _turn(model.bond_term(direction, time)).reshape((dim,) * 8)
            bond = turn.transpose(0, 2, 1, 3, 4, 6, 5, 7).reshape(dim**4, -1)
            for on_a, on_b in product(lone._generators(0, time), lone._generators(1, time)):
                sizes += [*abs(np.linalg.eigvals(bond + np.kron(on_a, one) + np.kron(one, on_b)))]
        return float(min(size for size in sizes if size > _ZERO * max(sizes)))

    def _generators(self, sublattice: int, time: float) -> Tensor:
        """The Liouvillian of a lone site, for each level of the frozen ancilla."""
        turns = np.array([_turn(field) for field in self._fields(sublattice, time)])
        generators: Tensor = self.dissipators[sublattice] + turns
        return generators

    @property
    def _conserves_energy(self) -> bool:
        return False

    def _is_flip_symmetric(self, axis: str) -> bool:
        flip = self.model.spin.flip(axis)
        keeps_jumps = commutes(self.dissipators, np.kron(flip, flip.conj()))
        return keeps_jumps and super()._is_flip_symmetric(axis)

    def _on_spins(self, operator: Tensor) -> Tensor:
        gate = on_both_sides(operator)
        into, out_of = (np.kron(matrix, matrix) for matrix in _basis(self.model.spin.dim))
        real: Tensor = (into @ gate.reshape(len(into), -1) @ out_of).real
        return real.reshape(gate.shape)

    def _folded(self, site: Tensor, is_operator: bool) -> Tensor:
        bonds = site.shape[2:]
        if not is_operator:
            site = contract("saurdl,SaURDL->sSuUrRdDlL", site, site.conj())
            bonds = tuple(size**2 for size in bonds)
        coefficients = _basis(len(site))[0] @ site.reshape(len(site) ** 2, -1)
        return np.real_if_close(coefficients).reshape(-1, 1, *bonds)


def _turn(term: Tensor) -> Tensor:
    """ρ ↦ −i[H, ρ] as a matrix on (ket, bra)."""
    one = np.eye(len(term))
    return -1j * (np.kron(term, one) - np.kron(one, term.T))


@cache
def _basis(dim: int) -> tuple[Tensor, Tensor]:
    """The matrix from the entries of an operator to its scaled coefficients, and its inverse."""
    identity = np.eye(dim).reshape(1, -1) / dim**0.5
    mirror = np.eye(dim**2)[:1] - identity  # the reflection that takes the first unit vector there
    real = (np.eye(dim**2) - 2 * mirror.T @ mirror / (mirror @ mirror.T)).reshape(-1, dim, dim)
    hermitian = ((1 + 1j) * real + (1 - 1j) * real.swapaxes(1, 2)).reshape(dim**2, -1) / 2
    scales = np.where(np.arange(dim**2), _SCALE, 1.0)
    return scales[:, None] * hermitian.conj(), hermitian.T / scales
