"""The physics of a run: a Hamiltonian and the state that it acts on."""

from dataclasses import dataclass

import numpy as np

from ipepsrun._core.hamiltonian import PAULI, Hamiltonian, is_odd
from ipepsrun._core.tensors import Tensor


@dataclass(frozen=True)
class ProductState:
    """Spins along the Bloch angles `theta` and `phi`; if `staggered`, those of B point opposite."""

    theta: float
    phi: float
    staggered: bool = False

    def spinors(self) -> tuple[Tensor, Tensor]:
        """The spin states of the sublattices A and B."""
        cos, sin, phase = np.cos(self.theta / 2), np.sin(self.theta / 2), np.exp(1j * self.phi)
        along, opposite = np.array([cos, phase * sin]), np.array([sin, -phase * cos])
        return along, opposite if self.staggered else along


@dataclass(frozen=True)
class Problem:
    """A quench from `initial`, or, without one, the cooling of the β = 0 state."""

    hamiltonian: Hamiltonian
    initial: ProductState | None

    @property
    def thermal(self) -> bool:
        return self.initial is None

    def forbidden_components(self) -> set[str]:
        """The spin components, of "xyz", that a global flip of all spins keeps at zero."""
        terms = self.hamiltonian.active_terms()
        forbidden: set[str] = set()
        for axis, flip in PAULI.items():
            keeps_terms = not any(is_odd(term, axis) for term in terms)
            spinors = () if self.initial is None else self.initial.spinors()
            if keeps_terms and all(abs(np.vdot(s, flip @ s)) > 1 - 1e-14 for s in spinors):
                forbidden |= set("xyz") - {axis.lower()}
        return forbidden

    def single_site_obstacle(self) -> str | None:
        """Why one tensor with the lattice's symmetry cannot hold this run, if it cannot."""
        if self.initial is not None and self.initial.staggered:
            return "the initial state differs between the two sublattices"
        axes: list[Tensor] = []
        for time in self.hamiltonian.knots() or [0.0]:
            coefficients = self.hamiltonian.coefficients(time)
            coupling = np.array([[coefficients.get(a + b, 0.0) for b in PAULI] for a in PAULI])
            if not np.allclose(coupling, coupling.T, rtol=1e-12, atol=0):
                return "the bond term changes when its two sites are exchanged"
            axes.append(coupling)
        if np.linalg.matrix_rank(np.hstack(axes), rtol=1e-12) > 1:
            return "the terms of neighbouring bonds do not commute, so there is no Trotter tensor"
        return None
