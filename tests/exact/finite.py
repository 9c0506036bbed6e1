"""Exact states of a few numbered sites. An operator is a list of `Product`s."""

from collections import defaultdict
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.linalg import eigh, expm
from scipy.sparse.linalg import eigsh
from scipy.special import jv, logsumexp, softmax


class Product(NamedTuple):
    coefficient: complex | Callable  # a number, or a function of time
    factors: tuple[np.ndarray, ...]
    sites: tuple[int, ...]

    @property
    def identity(self):
        """It can be hashed, and does not depend on the order of the factors."""
        entries = (factor.tobytes() for factor in self.factors)
        return self.coefficient, frozenset(zip(self.sites, entries, strict=True))


class States:
    """At each of `times`, a mixture of `vectors` with one row of `weights`."""

    def __init__(self, times, shape, vectors, weights=None, log_z=None):
        self._times, self._shape, self._vectors, self.log_z = times, shape, vectors, log_z
        self._weights = np.eye(len(times)) if weights is None else weights
        self._densities = {}

    def expectation(self, operator):
        total = np.zeros(len(self._times), complex)
        for coefficient, factors, sites in operator:
            if callable(coefficient):
                coefficient = np.array([coefficient(time) for time in self._times])
            indices = ("tab,ba", "tabcd,ca,db")[len(sites) - 1]
            total += coefficient * np.einsum(indices, self.density(sites), *factors)
        return total

    def overlaps(self, starts):
        """The probability of the product of `starts`, at each time."""
        return self._weights @ abs(self._vectors @ _product_state(starts)[0].conj()) ** 2

    def density(self, sites):
        """(time, kets, bras)."""
        if sites not in self._densities:
            self._densities[sites] = self._reduced(sites)
        return self._densities[sites]

    def _reduced(self, sites):
        if len(sites) == 1 and len(self._shape) > 1:  # the trace over a partner is cheaper
            (site,) = sites
            if site:
                return np.einsum("tabac->tbc", self.density((site - 1, site)))
            return np.einsum("tbaca->tbc", self.density((0, 1)))
        kets = in_front(self._vectors, self._shape, sites)
        mixed = np.tensordot(self._weights, np.vecdot(kets[:, None], kets[:, :, None]), 1)
        return mixed.reshape(-1, *self._shape[:1] * 2 * len(sites))


def quench(hamiltonian, starts, times):
    """From the product of `starts`, a vector for each site, at t = 0."""
    start, shape = _product_state(starts)
    parts = defaultdict(list, {None: []})
    for term in hamiltonian:
        drive = term.coefficient if callable(term.coefficient) else None
        parts[drive].append(term._replace(coefficient=1.0) if drive else term)
    driven = {drive: sparse_matrix(part, shape).astype(complex) for drive, part in parts.items()}
    fixed, times = driven.pop(None), np.asarray(times, float)
    path = _integrate(fixed, driven, start, times) if driven else _chebyshev(fixed, start, times)
    return States(times, shape, path)


def thermal(hamiltonian, shape, betas):
    """`shape` has the dimension of each site."""
    energies, eigenstates = eigh(sparse_matrix(hamiltonian, shape).toarray(), driver="evd")
    exponents = -np.outer(betas, energies)
    weights, log_z = softmax(exponents, axis=1), logsumexp(exponents, axis=1)
    return States(betas, shape, eigenstates.T, weights, log_z)


def ground(hamiltonian, shape):
    """As the only state, at the time 0."""
    matrix = sparse_matrix(hamiltonian, shape)
    if matrix.shape[0] <= 64:
        return States([0], shape, eigh(matrix.toarray())[1].T[:1])
    start = np.random.default_rng(0).standard_normal(matrix.shape[0])
    return States([0], shape, eigsh(matrix, 1, which="SA", v0=start, tol=1e-11)[1].T)


def circuit(layers, starts, periods):
    """A period applies exp(−i layer) for each layer in turn. The terms of a layer must commute."""
    state, shape = _product_state(starts)
    gates = [(sites, expm(-1j * h)) for layer in layers for sites, h in _by_sites(layer).items()]
    path = [state]
    for _ in range(max(periods)):
        for sites, gate in gates:
            state = (gate @ in_front(state, shape, sites)).reshape(shape)
            state = np.moveaxis(state, range(len(sites)), sites).ravel()
        path.append(state)
    return States(periods, shape, np.array(path)[list(periods)])


def _product_state(starts):
    state = reduce(np.kron, np.array(starts, complex))
    return state / np.linalg.norm(state), tuple(map(len, starts))


def in_front(vectors, shape, sites):
    """A vector, or each of a stack, as a matrix (these sites, the others)."""
    stack, axes = vectors.shape[:-1], np.arange(-len(shape), 0)
    moved = np.moveaxis(vectors.reshape(stack + shape), axes[list(sites)], axes[: len(sites)])
    return moved.reshape(*stack, shape[0] ** len(sites), -1)


def _by_sites(operator):
    matrices = defaultdict(int)
    for coefficient, factors, sites in operator:
        matrices[sites] = matrices[sites] + coefficient * reduce(np.kron, factors)
    return matrices


def sparse_matrix(operator, shape):
    basis = np.arange(np.prod(shape), dtype=np.int32)
    diagonal, entries = np.zeros(len(basis)), []
    for sites, matrix in _by_sites(operator).items():
        matrix, states = (
            matrix if matrix.imag.any() else matrix.real,
            in_front(basis, shape, sites),
        )
        diagonal[states] += matrix.diagonal().real[:, None]
        for row, column in np.argwhere(matrix - np.diag(matrix.diagonal())):
            values = np.full(states.shape[1], matrix[row, column])
            entries.append((values, states[row], states[column]))
    values, *indices = map(np.concatenate, zip((diagonal, basis, basis), *entries, strict=True))
    return sparse.csr_array((values, tuple(indices)), shape=(len(basis), len(basis)))


def _chebyshev(hamiltonian, start, times):
    """The states at `times`, up to a phase. Gershgorin's circles bound the spectrum."""
    diagonal = hamiltonian.diagonal().real
    radii = abs(hamiltonian).sum(axis=1) - abs(diagonal)
    low, high = (diagonal - radii).min(), (diagonal + radii).max()
    centre, width = (high + low) / 2, max((high - low) / 2, 1.0)

    def scaled(state):
        return (hamiltonian @ state - centre * state) / width

    phases, degree = width * times, 1
    path, previous, state = np.outer(jv(0, phases), start), start, scaled(start)
    while degree < phases.max() or jv(degree, phases.max()) > 1e-12:
        for vector, bessel in zip(path, jv(degree, phases), strict=True):
            vector += 2 * (-1j) ** degree * bessel * state
        previous, state, degree = state, 2 * scaled(state) - previous, degree + 1
    return path


def _integrate(fixed, driven, start, times):
    """The states at `times`, up to a phase: without the initial energy, steps can be longer."""

    def hamiltonian(time, state):
        return sum((c(time) * (matrix @ state) for c, matrix in driven.items()), fixed @ state)

    offset = np.vdot(start, hamiltonian(0.0, start)).real
    solution = solve_ivp(
        lambda time, state: -1j * (hamiltonian(time, state) - offset * state),
        (0, times[-1]),
        start,
        "DOP853",
        t_eval=times,
        rtol=1e-10,
        atol=1e-10 / np.sqrt(len(start)),
    )
    return np.ascontiguousarray(solution.y.T)
