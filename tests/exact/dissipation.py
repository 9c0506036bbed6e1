"""Master equations that can be solved: one spin, and the Ising model without a transverse field."""

import numpy as np
from scipy.linalg import expm

from tests.exact.spins import components


def generator_of_a_spin(fields, rates, spin=0.5):
    """The Liouvillian on a flattened density matrix, for H = −Σ field × component."""
    parts = components(spin)
    lowering = spin * (parts["X"] - 1j * parts["Y"])
    jumps = {"decay": lowering, "pump": lowering.conj().T, "dephasing": parts["Z"]}
    one, energy = np.eye(len(lowering)), -sum(size * parts[axis] for axis, size in fields.items())
    generator = -1j * (np.kron(energy, one) - np.kron(one, energy.T))
    for name, rate in rates.items():
        jump = jumps[name]
        loss = jump.conj().T @ jump
        generator += rate * (
            np.kron(jump, jump.conj()) - (np.kron(loss, one) + np.kron(one, loss.T)) / 2
        )
    return generator


def one_spin(fields, rates, initial, times, spin=0.5):
    """The columns x, y, z under that Liouvillian."""
    parts, generator = components(spin), generator_of_a_spin(fields, rates, spin)
    spinor = initial.spinor(1, spin)
    path = np.array([expm(generator * t) @ np.outer(spinor, spinor.conj()).ravel() for t in times])
    return {axis.lower(): (path @ part.T.ravel()).real for axis, part in parts.items()}


def decaying_ising(rate, times):
    """From +x, with J = 1. Each neighbour turns a spin one way until it decays, and then back."""
    both = rate + 4j
    was_up = np.exp(-both * times) + rate / both * (1 - np.exp(-both * times))
    transverse = np.exp(-rate * times / 2) * (np.exp(2j * times) * (1 + was_up) / 2) ** 4
    return {"x": transverse.real, "y": transverse.imag, "z": np.exp(-rate * times) - 1}
