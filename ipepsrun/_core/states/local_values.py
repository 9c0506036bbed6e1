"""The reduced density matrices of sites and pairs, and the expectation values that follow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache

import numpy as np

from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.geometry.unit_cell import Pair
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.terms import Term, exchanged


@dataclass(frozen=True)
class LocalValues:
    """The density matrix of each of a model's `pairs`: (pair, ket, bra, second ket, second bra)."""

    matrices: Tensor
    model: Model
    random_energy: float = 0.0  # per site, of fields that depend on the ancilla
    observed: Mapping[Pair, Tensor] = field(default_factory=dict)  # the model's `observed_pairs`

    @classmethod
    def normalised(cls, matrices: Sequence[Tensor], model: Model) -> "LocalValues":
        """From those of its `pairs`, which those of its `observed_pairs` may follow."""
        stack, count = np.array(matrices), len(model.pairs)
        stack = stack / np.einsum("ksstt->k", stack).reshape(-1, 1, 1, 1, 1)
        observed = dict(zip(model.observed_pairs, stack[count:], strict=False))
        return cls(stack[:count], model, observed=observed)

    @classmethod
    def of_product(cls, states: Sequence[Tensor], model: Model) -> "LocalValues":
        """From the state (spin, ancilla) of each site."""
        densities = [state @ state.conj().T for state in states]
        ends = map(model.cell.ends, model.pairs)
        return cls.normalised(
            [np.multiply.outer(densities[a], densities[b]) for a, b in ends], model
        )

    @cached_property
    def site_matrices(self) -> Tensor:
        """(site, ket, bra), each as the mean over the bonds that hold it."""
        ends = np.array([np.einsum(legs, self.matrices) for legs in ("ksStt->ksS", "ksstT->ktT")])
        return np.tensordot(_shares_of_ends(self.model), ends, 2)

    @property
    def at_infinite_temperature(self) -> "LocalValues":
        one = np.eye(self.model.space.dim)
        return self.normalised([np.multiply.outer(one, one)] * len(self.matrices), self.model)

    def density(self, place: Pair) -> Tensor:
        """Of a site or a pair, as a matrix (kets, bras)."""
        if place.offset == (0, 0):
            return np.asarray(self.site_matrices[place.site])
        cell, size = self.model.cell, self.model.space.dim**2
        matrix = self._by_pair[cell.oriented(place)].swapaxes(1, 2).reshape(size, size)
        return exchanged(matrix) if cell.is_reversed(place) else matrix

    @cached_property
    def _by_pair(self) -> dict[Pair, Tensor]:
        return {**dict(zip(self.model.pairs, self.matrices, strict=True)), **self.observed}

    def on_places(self, term: Term) -> Tensor:
        """The complex value of a term's matrix on each of its places."""
        return np.array([np.sum(term.matrix.T * self.density(place)) for place in term.places])

    def on_sites(self, operator: Tensor) -> Tensor:
        values: Tensor = np.einsum("ksS,Ss->k", self.site_matrices, operator).real
        return values

    @cached_property
    def correlations(self) -> Tensor:
        """⟨O ⊗ O⟩ on the mean bond, for each of the components O of a site."""
        operators = np.array(list(self.model.space.components.values()))
        bonds = self.matrices[: len(self.model.bonds)].mean(axis=0)
        values: Tensor = np.einsum("sStT,kSs,kTt->k", bonds, operators, operators).real
        return values

    def mean(self, by_site: Tensor, *, staggered: bool = False) -> float:
        """Of values on the sites, with the sign of the sublattice if they are `staggered`."""
        cell = self.model.cell
        signs = [(-1) ** cell.parity(site) * cell.is_bipartite for site in range(cell.size)]
        return float(np.mean(by_site * signs if staggered else by_site))

    @cached_property
    def columns(self) -> dict[str, float]:
        """The standard values of this kind of site."""
        found = {}
        for name, (_, staggered, absolute) in self.model.space.columns.items():
            values = self.on_places(_standard_terms(self.model)[name])
            found[name] = self.mean(abs(values) if absolute else values.real, staggered=staggered)
        return found

    def energy(self, model: Model, time: float) -> float:
        """Per site, of these terms on the same lattice."""
        sites = (np.vdot(model.site_term(s, time), m) for s, m in enumerate(self.site_matrices))
        pairs = (np.vdot(model.pair_term(p, time), self.density(p)) for p in self.model.pairs)
        return float((sum(sites) + sum(pairs)).real / model.cell.size) + self.random_energy

    @cached_property
    def spread(self) -> float:
        """The largest standard deviation of an operator in `columns`, if that exceeds 1.

        An error of the state moves a value in proportion to it. For spins it is 1.
        """
        variances = [1.0]
        for term in (term for term in _standard_terms(self.model).values() if term.norm > 1):
            operator = (term.matrix + term.matrix.conj().T) / 2
            for density in map(self.density, term.places):
                mean, square = (np.vdot(o, density).real for o in (operator, operator @ operator))
                variances.append(square - mean**2)
        return float(max(variances) ** 0.5)

    def distance(self, other: "LocalValues") -> float:
        """The largest difference in the value of any operator A or A ⊗ B with norms of 1.

        Beyond spin 1/2, the best A ⊗ B is only estimated. The result is multiplied by `spread`.
        """
        observed = (m - other.observed[p] for p, m in self.observed.items() if p in other.observed)
        return self._distance(other, np.array([*(self.matrices - other.matrices), *observed]))

    def reported_distance(self, other: "LocalValues") -> float:
        """The same for what a row reports: each site, the mean bond, and the mean of any term.

        A Trotter step treats the bonds of a site unequally, by far more than it moves their mean.
        """
        changes = (self.matrices - other.matrices)[: len(self.model.bonds)]
        observed = (
            abs(np.mean(self.on_places(term) - other.on_places(term))) / term.norm
            for term in _reported_terms(self.model)
        )
        return max([self._distance(other, changes.mean(axis=0)), *observed])

    def _distance(self, other: "LocalValues", changes: Tensor) -> float:
        """A and B are the signs of the leading singular operators. That is exact for spin 1/2."""
        dim, basis = self.model.space.dim, hermitian_basis(self.model.space.dim)[1:]
        changes = changes.reshape(-1, dim**2, dim**2)
        table = (basis.conj() @ changes @ basis.conj().T).real
        squares, singular = np.linalg.eigh(table @ table.swapaxes(1, 2))
        on_pairs, left = 2 * abs(squares) ** 0.5, singular[:, :, -1]
        if dim > 2:
            right = (left[:, None] @ table)[:, 0]
            leading = (np.array([left, right]) @ basis).reshape(2, -1, dim, dim)
            values, vectors = np.linalg.eigh(leading)
            signs = (vectors.conj() * np.sign(values)[..., None, :]) @ vectors.swapaxes(2, 3)
            first, second = signs.reshape(2, -1, dim**2)
            on_pairs = abs(np.einsum("ka,kab,kb->k", first, changes, second))
        on_sites = abs(np.linalg.eigvalsh(self.site_matrices - other.site_matrices)).sum(axis=1)
        return float(max(on_pairs.max(), on_sites.max())) * self.spread

    def lowest_eigenvalue(self) -> float:
        matrices = np.array(list(map(self.density, self.model.pairs)))
        return float(np.linalg.eigvalsh((matrices + matrices.conj().swapaxes(1, 2)) / 2).min())

    def negativity(self) -> float:
        """How far below zero the eigenvalues of the density matrices go."""
        return max(0.0, -self.lowest_eigenvalue())


@cache
def hermitian_basis(dim: int) -> Tensor:
    """Orthonormal Hermitian matrices, each as a flat row. The first is the identity."""
    mirror = np.eye(dim**2)[:1] - np.eye(dim).reshape(1, -1) / dim**0.5  # reflects one to the other
    real = (np.eye(dim**2) - 2 * mirror.T @ mirror / (mirror @ mirror.T)).reshape(-1, dim, dim)
    basis: Tensor = ((1 + 1j) * real + (1 - 1j) * real.swapaxes(1, 2)).reshape(dim**2, -1) / 2
    return basis


@lru_cache(maxsize=16)
def _standard_terms(model: Model) -> dict[str, Term]:
    return {name: model.term(column.term) for name, column in model.space.columns.items()}


@lru_cache(maxsize=16)
def _reported_terms(model: Model) -> list[Term]:
    """Those that the mean bond does not cover, as far as they lie on the model's `pairs`."""

    def touches(term: Term, pairs: Sequence[Pair]) -> bool:
        return any(model.cell.oriented(place) in pairs for place in term.places)

    further = [term for term in model.terms if touches(term, model.further_pairs)]
    return further + [t for t in model.observables if not touches(t, model.observed_pairs)]


@lru_cache(maxsize=16)
def _shares_of_ends(model: Model) -> Tensor:
    """(site, end, pair): the weight of each end of a pair in the mean on its site."""
    ends = np.array(list(map(model.cell.ends, model.pairs))).T
    held = np.equal.outer(range(model.cell.size), ends) & [pair.is_bond for pair in model.pairs]
    shares: Tensor = held / held.sum(axis=(1, 2), keepdims=True)
    return shares
