"""One-site and nearest-neighbour expectation values."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ipepsrun._core.environments.ctmrg.absorption import Site
from ipepsrun._core.environments.ctmrg.contractions import half_plane, side
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.geometry.lattice import NUMBERED_BONDS
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.spaces import AXES, Spin
from ipepsrun._core.base.tensors import Tensor, contract
from ipepsrun._core.base.threads import side_by_side


@dataclass(frozen=True)
class LocalValues:
    """The density matrix of each kind of bond: (bond, ket A, bra A, ket B, bra B)."""

    matrices: Tensor
    directions: Sequence[int]  # of those bonds, from A
    random_energy: float = 0.0  # per site, of fields that depend on the ancilla

    @classmethod
    def normalised(cls, matrices: Sequence[Tensor], directions: Sequence[int]) -> "LocalValues":
        stack = np.array(matrices)
        return cls(stack / np.einsum("ksstt->k", stack).reshape(-1, 1, 1, 1, 1), directions)

    @classmethod
    def of_product(
        cls, a: Tensor, b: Tensor, directions: Sequence[int] = NUMBERED_BONDS
    ) -> "LocalValues":
        """From the states (spin, ancilla) of A and B."""
        matrix = np.multiply.outer(a @ a.conj().T, b @ b.conj().T)
        return cls.normalised([matrix] * len(directions), directions)

    @property
    def spin(self) -> Spin:
        return Spin.of_dimension(self.matrices.shape[1])

    def on_sites(self, operator: str) -> tuple[float, float]:
        """The values on A and on B."""
        on_a, on_b = np.einsum("ksS,Ss->k", self.site_matrices, self.spin.operator(operator)).real
        return float(on_a), float(on_b)

    def staggered(self, letter: str) -> float:
        """Half the difference of a component between A and B."""
        on_a, on_b = self.on_sites(letter)
        return (on_a - on_b) / 2

    @cached_property
    def columns(self) -> dict[str, float]:
        """The means over the sites and over the bonds."""
        basis = _basis(self.spin)
        table = (basis @ self.matrices.mean(axis=0).reshape(basis.shape[1], -1) @ basis.T).real
        one_site = {a.lower(): (table[n, 0] + table[0, n]) / 2 for n, a in enumerate(AXES, 1)}
        two_site = {2 * a.lower(): table[n, n] for n, a in enumerate(AXES, 1)}
        halves = {f"{a}_stag": (table[n, 0] - table[0, n]) / 2 for n, a in enumerate("xyz", 1)}
        return {name: float(value) for name, value in (one_site | two_site | halves).items()}

    def energy(self, model: Model, time: float) -> float:
        """Per site."""
        sites = (np.vdot(model.site_term(s, time), self.site_matrices[s]) for s in range(2))
        bonds = (
            np.vdot(model.bond_term(direction, time), matrix.swapaxes(1, 2))
            for direction, matrix in zip(self.directions, self.matrices, strict=True)
        )
        return float((sum(sites) + sum(bonds)).real / 2) + self.random_energy

    def distance(self, other: "LocalValues") -> float:
        """The largest difference between the exported values."""
        return max(abs(value - other.columns[name]) for name, value in self.columns.items())

    def lowest_eigenvalue(self) -> float:
        size = self.spin.dim**2
        matrices = self.matrices.swapaxes(2, 3).reshape(-1, size, size)
        hermitian = (matrices + matrices.conj().swapaxes(1, 2)) / 2
        return float(np.linalg.eigvalsh(hermitian).min())

    def negativity(self) -> float:
        """How far below zero the eigenvalues of the density matrices go."""
        return max(0.0, -self.lowest_eigenvalue())

    @cached_property
    def site_matrices(self) -> Tensor:
        """The density matrices of A and B: (sublattice, ket, bra)."""
        mean = self.matrices.mean(axis=0)
        return np.array([np.einsum("sStt->sS", mean), np.einsum("sstT->tT", mean)])


@cache
def _basis(spin: Spin) -> Tensor:
    """The rows that take a flat density matrix to the values of 1, X, Y and Z."""
    return np.array([spin.operator(name).T.ravel() for name in "I" + AXES])


def local_values(
    state: IPEPS, env: CtmEnvironment, directions: Sequence[int] = NUMBERED_BONDS, single: bool = False
) -> LocalValues:
    def density_matrix(direction: int) -> Tensor:
        left = open_half(state, env, 0, direction - 1, single)
        right = left if state.is_uniform else open_half(state, env, 1, direction + 1, single)
        return contract("zrsRSy,yrtRTz->sStT", left, right)

    if state.symmetric:
        return LocalValues.normalised([density_matrix(0)] * len(directions), directions)
    work = 16 * env.chi**2 * state.bond_dimension**6
    return LocalValues.normalised(side_by_side(density_matrix, directions, work), directions)


def open_half(state: IPEPS, env: CtmEnvironment, sublattice: int, up: int, single: bool) -> Tensor:
    """The left half of the lattice with the spin of its last site open: (z, r, s, R, S, y)."""
    ket, bra = state.site(sublattice, up), state.bra(sublattice, up)
    hermitian = state.is_own_bra and env.has_real_corners
    site = Site(_spin_on_bond(ket), _spin_on_bond(bra).conj(), hermitian, single and hermitian)
    half = half_plane(env, sublattice, up, site)
    return half.reshape(len(half), ket.shape[3], len(ket), bra.shape[3], len(bra), -1)


def _spin_on_bond(site: Tensor) -> Tensor:
    spin, ancilla, top, bond, bottom, left = site.shape
    return site.transpose(1, 2, 3, 0, 4, 5).reshape(ancilla, top, bond * spin, bottom, left)


def site_value(state: IPEPS, env: CtmEnvironment, sublattice: int, marked: IPEPS) -> float:
    """The network with one ket of `marked`, over the network as it is."""
    bra = state.bra(sublattice).conj()
    sites = (
        Site(ket.flat_site(sublattice), bra.reshape(-1, *bra.shape[2:])) for ket in (marked, state)
    )
    closing = side(env, sublattice, 1)
    value, total = (
        np.einsum("zrRy,yrRz->", half_plane(env, sublattice, 0, s), closing) for s in sites
    )
    return float((value / total).real)
