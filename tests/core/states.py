"""Seeded random tensors and states. Their legs differ in size, so a swapped leg fails loudly."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from ipepsrun._core.environments.ctmrg.convergence import converge
from ipepsrun._core.environments.ctmrg.environment import Network
from ipepsrun._core.geometry.unit_cell import Pair
from ipepsrun._core.states.ipeps import IPEPS
from tests.core.processes import model_of

QUICK = settings(max_examples=25, derandomize=True, deadline=None, database=None)
SEEDS = st.integers(0, 2**32 - 1)


def random_tensor(rng, *shape, real=False):
    tensor = rng.standard_normal(shape)
    return tensor if real else tensor + 1j * rng.standard_normal(shape)


def random_positive(rng, size):
    root = random_tensor(rng, size, size)
    return root @ root.conj().T


def random_checkerboard(seed, bonds=(2, 3, 1, 2), ancilla=1, noise=0.15):
    """A product state plus noise. `bonds` are those of A: up, right, down, left."""
    rng = np.random.default_rng(seed)
    up, right, down, left = bonds
    sites = []
    for legs in (up, right, down, left), (down, left, up, right):
        site = noise * random_tensor(rng, 2, ancilla, *legs)
        site[:, :, 0, 0, 0, 0] += random_tensor(np.random.default_rng(len(sites)), 2, ancilla) + 1
        sites.append(site)
    return IPEPS.of(*sites)


def random_symmetric(seed, D=2, noise=0.15):
    """One tensor that every turn and reflection of the square leaves as it is."""
    site = random_checkerboard(seed, (D,) * 4, noise=noise).sites[0]
    site = site + site.transpose(0, 1, 2, 5, 4, 3)
    turns = [site.transpose(0, 1, *np.roll([2, 3, 4, 5], k)) for k in range(4)]
    return IPEPS.of(sum(turns) / 8)


def classical_ising(beta):
    """Σ exp(−βE/2) |spins⟩, whose norm is the partition function of the Ising model."""
    bond = np.exp(beta / 2 * np.array([[1, -1], [-1, 1]]))
    values, vectors = np.linalg.eigh(bond)
    root = (vectors * np.sqrt(values))[:, ::-1]
    return IPEPS.of(np.einsum("su,sr,sd,sl->surdl", root, root, root, root)[:, None])


def as_checkerboard(state):
    return IPEPS.of(state.sites[0], state.sites[-1])


def contracted(state, chi, tolerance=1e-11, start=None):
    """The environment of the norm, by default from a cold start."""
    return converge(Network.norm(state), start, chi, tolerance, 500).env


def local_values(state, env):
    return env.local_values(state, model_of())


def random_cell(seed, cell, ancilla=1, noise=0.15):
    """A product state plus noise, with a size of its own on each bond of any cell."""
    rng = np.random.default_rng(seed)
    sizes = {bond: rng.integers(2, 4) for bond in cell.bonds}
    sites = []
    for site in range(cell.size):
        legs = (sizes[cell.oriented(Pair.along(site, direction))] for direction in range(4))
        sites.append(noise * random_tensor(rng, 2, ancilla, *legs))
        sites[-1][:, :, 0, 0, 0, 0] += random_tensor(rng, 2, ancilla) + 1
    return IPEPS(tuple(sites), cell)
