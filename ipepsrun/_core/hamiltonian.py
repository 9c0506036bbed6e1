"""Nearest-neighbour spin-1/2 Hamiltonians as sums of Pauli strings."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ipepsrun._core.tensors import Tensor

PAULI: dict[str, Tensor] = {
    "X": np.array([[0.0, 1.0], [1.0, 0.0]]),
    "Y": np.array([[0.0, -1j], [1j, 0.0]]),
    "Z": np.array([[1.0, 0.0], [0.0, -1.0]]),
}


@dataclass(frozen=True)
class Ramp:
    """A coupling that is linear between rising `times` and constant outside them."""

    times: tuple[float, ...]
    values: tuple[float, ...]


Coupling = float | Ramp


@dataclass(frozen=True)
class Hamiltonian:
    """H = Σ coefficient × Pauli string, on every site (one letter) or bond (two letters).

    The first letter of a bond term acts on the left or the upper site.
    """

    terms: Mapping[str, Coupling]

    def coefficients(self, time: float) -> dict[str, float]:
        return {
            name: float(np.interp(time, c.times, c.values)) if isinstance(c, Ramp) else c
            for name, c in self.terms.items()
        }

    def site_term(self, time: float) -> Tensor:
        return self._matrix(time, sites=1)

    def bond_term(self, time: float) -> Tensor:
        """The 4 × 4 matrix on (left or upper spin, right or lower spin)."""
        return self._matrix(time, sites=2)

    def knots(self) -> list[float]:
        """The times at which some coupling changes its slope."""
        return sorted({t for c in self.terms.values() if isinstance(c, Ramp) for t in c.times})

    def active_terms(self) -> list[str]:
        """The Pauli strings whose coefficient is not zero at all times."""
        return [
            name for name, c in self.terms.items() if (any(c.values) if isinstance(c, Ramp) else c)
        ]

    def _matrix(self, time: float, sites: int) -> Tensor:
        total = np.zeros((2**sites, 2**sites), complex)
        for name, coefficient in self.coefficients(time).items():
            if len(name) == sites:
                total += coefficient * pauli_string(name)
        return total if total.imag.any() else total.real


def pauli_string(name: str) -> Tensor:
    return PAULI[name] if len(name) == 1 else np.kron(PAULI[name[0]], PAULI[name[1]])


def is_odd(term: str, axis: str) -> bool:
    """Whether a Pauli string changes sign when all spins are turned by π around `axis`."""
    return sum(letter != axis for letter in term) % 2 == 1


def ising(J: Coupling, h_x: Coupling, h_y: Coupling, h_z: Coupling) -> Hamiltonian:
    """H = −J ΣZZ − Σ(h_x X + h_y Y + h_z Z)."""
    couplings = {"ZZ": J, "X": h_x, "Y": h_y, "Z": h_z}
    return Hamiltonian({name: _scaled(c, -1.0) for name, c in couplings.items()})


def xxz(J_xy: Coupling, J_z: Coupling, h_x: Coupling, h_y: Coupling, h_z: Coupling) -> Hamiltonian:
    """H = Σ[J_xy (SxSx + SySy) + J_z SzSz] − Σ(h_x Sx + h_y Sy + h_z Sz), with S = Pauli/2."""
    couplings = {"XX": J_xy, "YY": J_xy, "ZZ": J_z, "X": h_x, "Y": h_y, "Z": h_z}
    factors = {1: -0.5, 2: 0.25}
    return Hamiltonian({name: _scaled(c, factors[len(name)]) for name, c in couplings.items()})


def _scaled(coupling: Coupling, factor: float) -> Coupling:
    if isinstance(coupling, Ramp):
        return Ramp(coupling.times, tuple(factor * value for value in coupling.values))
    return factor * coupling
