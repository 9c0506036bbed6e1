"""The Gibbs states of a few sites with their responses, diagonalised in sectors of reflections."""

from itertools import product

import numpy as np
from scipy import sparse
from scipy.linalg import eigh
from scipy.special import exprel, logsumexp

from tests.exact.finite import States, in_front, sparse_matrix


class Gibbs(States):
    """`mirrors` are commuting permutations of the sites. Those that change H are not used."""

    def __init__(self, hamiltonian, shape, betas, mirrors=()):
        matrix, self._betas = sparse_matrix(hamiltonian, shape), np.asarray(betas, float)
        states = np.arange(matrix.shape[0]).reshape(shape)
        images = (states.transpose(mirror).ravel() for mirror in mirrors)
        symmetries = [
            image for image in images if abs(matrix[image][:, image] - matrix).max() < 1e-12
        ]
        self._bases = _sectors(symmetries, states.size)
        self._spectra = [eigh((b.T @ matrix @ b).toarray(), driver="evd") for b in self._bases]
        self._energies = np.concatenate([energies for energies, _ in self._spectra])
        log_z = logsumexp(-np.outer(betas, self._energies), axis=1)
        super().__init__(betas, shape, None, log_z=log_z)
        self._blocks = [
            np.array([(vectors * row) @ vectors.conj().T for row in self._probabilities(energies)])
            for energies, vectors in self._spectra
        ]

    def heat_capacity(self):
        weights = self._probabilities(self._energies)
        deviations = self._energies - (weights @ self._energies)[:, None]
        return self._betas**2 * (weights * deviations**2).sum(axis=1)

    def susceptibility(self, operator):
        """Kubo's d⟨M⟩/dh under an added −h M. The mirrors must leave M as it is."""
        matrix, (mean, square) = (
            sparse_matrix(operator, self._shape),
            np.zeros((2, len(self._betas))),
        )
        for basis, (energies, vectors) in zip(self._bases, self._spectra, strict=True):
            elements = vectors.conj().T @ (basis.T @ matrix @ basis @ vectors)
            weights, gaps = self._probabilities(energies), abs(energies - energies[:, None])
            mean += weights @ elements.diagonal().real
            # Each pair of levels is counted from its lower one, so that nothing overflows.
            strengths = np.triu(abs(elements) ** 2) * (2 - np.eye(len(energies)))
            for row, beta in enumerate(self._betas):
                square[row] += weights[row] @ (strengths * exprel(-beta * gaps)).sum(axis=1)
        return self._betas * (square - mean**2)

    def _probabilities(self, energies):
        return np.exp(-np.outer(self._betas, energies) - self.log_z[:, None])

    def _reduced(self, sites):
        states, total = in_front(np.arange(np.prod(self._shape)), self._shape, sites), 0
        for basis, block in zip(self._bases, self._blocks, strict=True):
            # A product state has a part in at most one vector of each sector.
            sizes = basis.sum(axis=1)[states]
            numbers = (basis.astype(bool) @ np.arange(basis.shape[1]))[states]
            entries = block[:, numbers[:, None], numbers[None]]
            total = total + np.einsum("tabr,ar,br->tab", entries, sizes, sizes)
        return total.reshape(-1, *self._shape[:1] * 2 * len(sites))


def _sectors(symmetries, size):
    """An orthonormal basis, as sparse columns, for each choice of the parities."""
    identity, least = sparse.eye_array(size, format="csr"), np.arange(size)
    for image in symmetries:
        least = np.minimum(least, least[image])
    bases = []
    for signs in product((1, -1), repeat=len(symmetries)):
        basis = identity[:, np.unique(least)]
        for sign, image in zip(signs, symmetries, strict=True):
            basis = basis + sign * basis[image]
        norms = np.sqrt(basis.power(2).sum(axis=0))
        if len(kept := np.flatnonzero(norms)):
            bases.append(basis[:, kept] @ sparse.diags_array(1 / norms[kept]))
    return bases
