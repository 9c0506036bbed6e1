"""A Hamiltonian as a sum of terms on sites and on nearest-neighbour bonds."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, pairwise

import numpy as np

from ipepsrun._core.states.ipeps import DOWN, LEFT, RIGHT, UP
from ipepsrun._core.operators.couplings import Coupling, Drive, Varying, value_at
from ipepsrun._core.geometry.lattice import BOND_PLACES, SITE_PLACES, SQUARE, Lattice
from ipepsrun._core.operators.spaces import AXES, Spin
from ipepsrun._core.base.tensors import Tensor, norm

_ON_BONDS = [f"{a}{power}{b}{power}" for power in ("", "^2") for a in AXES for b in AXES]
_ON_SITES = [f"{a}{power}" for power in ("", "^2", "^3", "^4") for a in AXES]
TERM_NAMES = tuple(
    name
    for operators, places in ((_ON_BONDS, BOND_PLACES), (_ON_SITES, SITE_PLACES))
    for plain in operators
    for name in (plain, *(f"{plain}@{suffix}" for suffix in places))
)


@dataclass(frozen=True)
class Term:
    """One operator on sites, or two on bonds, the first on the left or the upper site."""

    name: str  # as in Z^2, XY or ZZ@row
    coupling: Coupling

    @cached_property
    def operators(self) -> list[str]:
        return re.findall(r"[XYZ](?:\^\d)?", self.name.partition("@")[0])

    @property
    def on_bonds(self) -> bool:
        return len(self.operators) == 2

    @property
    def suffix(self) -> str:
        return self.name.partition("@")[2]

    def places(self, lattice: Lattice) -> list[int]:
        """Its sublattices, or the directions of its bonds from A."""
        if self.on_bonds:
            chosen = BOND_PLACES.get(self.suffix, lattice.directions)
            return [direction for direction in chosen if direction in lattice.directions]
        return list(SITE_PLACES.get(self.suffix, (0, 1)))

    def is_odd(self, axis: str) -> bool:
        """Whether it changes sign when all spins are turned by π around `axis`."""
        return sum(int(name[2:] or 1) for name in self.operators if name[0] != axis) % 2 == 1


@dataclass(frozen=True)
class Model:
    terms: tuple[Term, ...]
    spin: Spin = Spin()  # noqa: RUF009 - it is frozen
    lattice: Lattice = SQUARE

    @classmethod
    def of(
        cls, terms: Mapping[str, Coupling], spin: float = 0.5, lattice: Lattice = SQUARE
    ) -> "Model":
        return cls(tuple(Term(*item) for item in terms.items() if item[1]), Spin(spin), lattice)

    def site_term(self, sublattice: int, time: float) -> Tensor:
        parts = (
            value_at(term.coupling, time) * self.spin.operator(term.operators[0])
            for term in self.terms
            if not term.on_bonds and sublattice in term.places(self.lattice)
        )
        return _total(parts, self.spin.dim)

    def bond_term(self, direction: int, time: float) -> Tensor:
        """On the bond in `direction` from A, as a matrix on (spin of A, spin of B)."""
        order = 1 if direction in (RIGHT, DOWN) else -1
        parts = (
            value_at(term.coupling, time)
            * np.kron(*map(self.spin.operator, term.operators[::order]))
            for term in self.terms
            if term.on_bonds and direction in term.places(self.lattice)
        )
        return _total(parts, self.spin.dim**2)

    def weight(self, time: float) -> float:
        """The summed sizes of the terms of a site: the most that its energy can be."""
        return sum(
            abs(value_at(term.coupling, time)) * len(term.places(self.lattice)) / 2
            for term in self.terms
        )

    def aliased_weight(self, step: float) -> float:
        """The `weight` of the oscillations that steps of this length sample too rarely."""
        terms = (
            replace(term, coupling=term.coupling.amplitude)
            for term in self.terms
            if isinstance(term.coupling, Drive) and term.coupling.period < 2 * step
        )
        return replace(self, terms=tuple(terms)).weight(0.0)

    def odd_part(self, axis: str) -> "Model":
        return replace(self, terms=tuple(term for term in self.terms if term.is_odd(axis)))

    @property
    def is_constant(self) -> bool:
        return not self._varying

    def is_constant_from(self, time: float) -> bool:
        return all(coupling.kinks and coupling.kinks[-1] <= time for coupling in self._varying)

    @cached_property
    def kinks(self) -> list[float]:
        """The times at which some coupling changes its slope."""
        return sorted({time for coupling in self._varying for time in coupling.kinks})

    @cached_property
    def sample_times(self) -> list[float]:
        """A symmetry that holds at these times holds always."""
        times = sorted({0.0, *(t for coupling in self._varying for t in coupling.sample_times)})
        return times + [(earlier + later) / 2 for earlier, later in pairwise(times)]

    @cached_property
    def has_equal_sublattices(self) -> bool:
        """Whether a shift by one site, or the inversion through a bond, exchanges A and B."""
        shifted = {RIGHT: LEFT, LEFT: RIGHT, DOWN: UP, UP: DOWN}
        return any(map(self._is_exchanged_by, (shifted, {k: k for k in shifted})))

    def has_equal_bonds(self) -> bool:
        """Whether all four bonds have one term, which is the same from both ends."""
        return all(
            _equal(self.bond_term(k, time), self._from_b(self.bond_term(RIGHT, time)))
            for time in self.sample_times
            for k in range(4)
        )

    def bond_weight(self, time: float) -> float:
        """The part of `weight` that can entangle."""
        return replace(self, terms=tuple(t for t in self.terms if t.on_bonds)).weight(time)

    @cached_property
    def bond_rank(self) -> int:
        """The most products of two operators that it takes to write one of its bond terms."""
        dim = self.spin.dim
        terms = (self.bond_term(k, t) for k in self.lattice.directions for t in self.sample_times)
        by_site = (term.reshape((dim,) * 4).swapaxes(1, 2).reshape(dim**2, -1) for term in terms)
        return int(max(map(np.linalg.matrix_rank, by_site)))

    def is_ferromagnetic(self) -> bool:
        """Whether each bond term is −Σ O ⊗ O, which no difference of its two sites lowers."""
        dim = self.spin.dim
        terms = (self.bond_term(k, 0.0).reshape((dim,) * 4) for k in self.lattice.directions)
        forms = (term.transpose(0, 2, 3, 1).reshape(dim**2, -1) for term in terms)
        return all(np.linalg.eigvalsh(form)[-1] <= 1e-12 * norm(form) for form in forms)

    def bonds_commute(self, directions: Iterable[int], time: float) -> bool:
        """Whether the terms on all bonds of these kinds commute with each other."""
        shape = (self.spin.dim,) * 4
        terms = {k: self.bond_term(k, time).reshape(shape) for k in directions}
        return all(
            _commute(terms[one].transpose(end), terms[other].transpose(end))
            for one, other in combinations(terms, 2)  # two bonds of one kind share no site
            for end in ((0, 1, 2, 3), (1, 0, 3, 2))
        )

    @cached_property
    def _varying(self) -> list[Varying]:
        return [term.coupling for term in self.terms if isinstance(term.coupling, Varying)]

    def _is_exchanged_by(self, image: Mapping[int, int]) -> bool:
        return all(
            _equal(self.site_term(0, time), self.site_term(1, time))
            and _equal(self.bond_term(k, time), self._from_b(self.bond_term(image[k], time)))
            for time in self.sample_times
            for k in image
        )

    def _from_b(self, term: Tensor) -> Tensor:
        return term.reshape((self.spin.dim,) * 4).transpose(1, 0, 3, 2).reshape(term.shape)


def _total(parts: Iterable[Tensor], size: int) -> Tensor:
    total = sum(parts, start=np.zeros((size, size), complex))
    return total if total.imag.any() else total.real


def _equal(one: Tensor, other: Tensor) -> bool:
    return norm(one - other) <= 1e-12 * norm(one)


def _commute(one: Tensor, other: Tensor) -> bool:
    """For two terms (i′, a′, i, a) and (i′, c′, i, c) that share the site i."""
    forwards = np.einsum("iamb,mcjd->iacjbd", one, other)
    backwards = np.einsum("icmd,majb->iacjbd", other, one)
    return norm(forwards - backwards) <= 1e-13 * norm(one) * norm(other)
