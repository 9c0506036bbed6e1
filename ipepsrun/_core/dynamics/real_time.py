"""A quench from a thermal state, whose ancilla evolves backwards (Karrasch, Bardarson and Moore).

No value changes by that. But the purification then moves only as far as ρ does. That pays on the
chain. In the plane, times stay too short for it to make up for the doubled gates.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.geometry.lattice import LATTICES
from ipepsrun._core.processes.quench import Quench
from ipepsrun._core.base.tensors import Tensor


@dataclass(frozen=True, eq=False)
class Mirrored(Quench):
    @classmethod
    def serves(cls, keys: Mapping[str, Any]) -> bool:
        is_thermal = getattr(keys["initial"], "is_thermal", False)
        return is_thermal and not LATTICES[keys["lattice"]].has_loops

    def site_gate(self, sublattice: int, time: float, length: float) -> Tensor:
        gates = super().site_gate(sublattice, time, length)
        return np.array([np.kron(gate, gate.conj()) for gate in gates])

    def bond_gate(self, direction: int, time: float, length: float) -> Tensor:
        return on_both_sides(super().bond_gate(direction, time, length))

    def observed(self, state: IPEPS) -> IPEPS:
        dim = self.model.spin.dim
        return IPEPS(tuple(site.reshape(dim, -1, *site.shape[2:]) for site in state.sites))

    def _on_spins(self, operator: Tensor) -> Tensor:
        one = np.eye(len(operator))
        gate: Tensor = np.einsum("STst,Uu,Vv->SUTVsutv", operator, one, one)
        return gate.reshape((len(operator) ** 2,) * 4)

    def _folded(self, site: Tensor, is_operator: bool) -> Tensor:
        return site.reshape(-1, 1, *site.shape[2:])


def on_both_sides(gate: Tensor) -> Tensor:
    """X ↦ U X U† for a two-site gate, with the ket and the bra of each site as one leg."""
    both: Tensor = np.einsum("STst,UVuv->SUTVsutv", gate, gate.conj())
    return both.reshape((len(gate) ** 2,) * 4)
