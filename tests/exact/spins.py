"""Pauli matrices, product states and couplings, as the exact solutions take them."""

from dataclasses import dataclass

import numpy as np

PAULI = {
    "X": np.array([[0.0, 1.0], [1.0, 0.0]]),
    "Y": np.array([[0.0, -1j], [1j, 0.0]]),
    "Z": np.array([[1.0, 0.0], [0.0, -1.0]]),
}


@dataclass(frozen=True)
class Spins:
    """Every spin along the Bloch angles; if `staggered`, every second one points opposite."""

    theta: float
    phi: float = 0.0
    staggered: bool = False

    def bloch_vector(self):
        sine = np.sin(self.theta)
        return np.array([sine * np.cos(self.phi), sine * np.sin(self.phi), np.cos(self.theta)])

    def spinor(self, sublattice):
        """The state of a spin on the sublattice +1 (A) or -1 (B)."""
        direction = self.bloch_vector() * (sublattice if self.staggered else 1)
        _, eigenstates = np.linalg.eigh(np.tensordot(direction, list(PAULI.values()), 1))
        return eigenstates[:, 1]


NAMED_STATES = {
    "+x": Spins(np.pi / 2),
    "-x": Spins(np.pi / 2, np.pi),
    "+y": Spins(np.pi / 2, np.pi / 2),
    "-y": Spins(np.pi / 2, -np.pi / 2),
    "+z": Spins(0.0),
    "-z": Spins(np.pi),
    "neel": Spins(0.0, staggered=True),
}


def value_at(coupling, time):
    """A coupling is a number or a function of time."""
    return coupling(time) if callable(coupling) else coupling
