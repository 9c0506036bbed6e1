"""A sum of terms on the sites and the pairs of a unit cell."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import hypot

import numpy as np

from ipepsrun._core.base.tensors import Tensor, adjoint, is_close, norm, real_if_exact
from ipepsrun._core.geometry.lattice import SQUARE, Lattice, Places
from ipepsrun._core.geometry.tiling import crossings, layers
from ipepsrun._core.geometry.unit_cell import CHECKERBOARD, Pair, Position, UnitCell, common_cell
from ipepsrun._core.operators.couplings import Coupling, Drive, TimeDependence, value_at
from ipepsrun._core.operators.spaces import LocalSpace, Spin
from ipepsrun._core.operators.terms import Term, TermName, exchanged, with_conjugates_joined


@dataclass(frozen=True)
class Model:
    space: LocalSpace = Spin()  # noqa: RUF009 - it is frozen
    lattice: Lattice = SQUARE
    cell: UnitCell = CHECKERBOARD  # of the tensors
    terms: tuple[Term, ...] = ()
    observables: tuple[Term, ...] = ()  # that a row reports, each under its own name
    circuit_depth: int = 0  # the number of layers in a period, if the terms are those of a circuit
    further_pairs: tuple[Pair, ...] = ()  # beside the bonds, that hold a term of the whole model

    def term(self, name: str, coupling: Coupling = 1.0) -> Term:
        """The term of that name, as it would act on this lattice."""
        parts = TermName.of(name)
        return Term(
            name, coupling, parts.places(self.lattice).on(self.cell), parts.matrix(self.space)
        )

    def with_terms(self, terms: Mapping[str, Coupling] | Iterable[tuple[str, Coupling]]) -> "Model":
        """With these, by their names, in place of its own."""
        items = terms.items() if isinstance(terms, Mapping) else terms
        placed = (self.term(name, coupling) for name, coupling in items if coupling)
        joined = with_conjugates_joined(placed)
        further = self._others(joined, self.pairs)
        return replace(self, terms=joined, further_pairs=(*self.further_pairs, *further))

    def on(self, cell: UnitCell) -> "Model":
        """The same terms, repeated over a larger cell."""
        terms = [replace(t, places=Places(self.cell, t.places).on(cell)) for t in self.terms]
        empty = Model(self.space, self.lattice, cell, circuit_depth=self.circuit_depth)
        further = tuple(empty._others(terms, empty.bonds))
        return replace(empty, terms=tuple(terms), further_pairs=further)

    def only(self, is_kept: Callable[[Term], object]) -> "Model":
        return replace(self, terms=tuple(filter(is_kept, self.terms)))

    @property
    def on_sites(self) -> "Model":
        return self.only(lambda term: not term.on_pairs)

    @property
    def on_pairs(self) -> "Model":
        """The part that can entangle."""
        return self.only(lambda term: term.on_pairs)

    def odd_part(self, flip: Tensor) -> "Model":
        """What changes its sign when `flip` acts on all sites."""
        parts = (term.odd_part(flip) for term in self.terms)
        return replace(self, terms=tuple(term for term in parts if term.matrix.any()))

    @cached_property
    def bonds(self) -> list[Pair]:
        """The pairs of nearest neighbours, in the order of a Trotter step."""
        present = dict.fromkeys(map(self.cell.oriented, self.lattice.pairs().on(self.cell)))
        straight = [bond for bond in self.cell.bonds if bond in present]
        return straight + [pair for pair in present if not pair.is_bond]

    @cached_property
    def pairs(self) -> list[Pair]:
        """Those whose density matrices make up a measurement, the bonds first."""
        return [*self.bonds, *self.further_pairs]

    @cached_property
    def observed_pairs(self) -> list[Pair]:
        """Those that only `observables` ask for."""
        return self._others(self.observables, self.pairs)

    @property
    def is_on_the_checkerboard(self) -> bool:
        """With terms on its bonds alone."""
        return self.cell == CHECKERBOARD and all(pair.is_bond for pair in self.pairs)

    @cached_property
    def gates_per_bond(self) -> float:
        """How many of its `pairs` have their path through a bond of the tensors, on average."""
        return float(np.mean([len(pairs) for pairs in self._crossings]))

    @cached_property
    def sites_across_a_bond(self) -> int:
        """The most sites on one side of a bond whose operators it must carry, for all `pairs`."""
        sides = (zip(*pairs, strict=True) for pairs in self._crossings)
        return max(min(len(set(near)), len(set(far))) for near, far in sides)

    @cached_property
    def _crossings(self) -> list[list[tuple[Position, Position]]]:
        return crossings(self.lattice, self.cell, self.pairs)

    def layers(self, pairs: Iterable[Pair]) -> list[list[Pair]]:
        return layers(self.lattice, self.cell, pairs)

    def site_term(self, site: int, time: float) -> Tensor:
        return self._total(Pair(site), time, self.space.dim)

    def pair_term(self, pair: Pair, time: float) -> Tensor:
        """As a matrix on (its first site, its second site)."""
        return self._total(pair, time, self.space.dim**2)

    def pair_with_sites(self, pair: Pair, time: float, share: float = 1.0) -> Tensor:
        """Its term, with a share of the terms of its two sites."""
        first, second = (self.site_term(site, time) for site in self.cell.ends(pair))
        one = np.eye(self.space.dim)
        return self.pair_term(pair, time) + share * (np.kron(first, one) + np.kron(one, second))

    @cached_property
    def whole_terms(self) -> dict[Pair, Tensor]:
        """All terms at t = 0 as terms of its `pairs`. Each site shares its own among its bonds."""
        share = self.cell.size / (2 * len(self.bonds))
        shares = (share if pair in self.bonds else 0.0 for pair in self.pairs)
        return {p: self.pair_with_sites(p, 0.0, s) for p, s in zip(self.pairs, shares, strict=True)}

    def weight(self, time: float) -> float:
        """The summed norms of the terms, per site: the most that the energy per site can be."""
        sizes = (abs(value_at(t.coupling, time)) * t.norm * len(t.places) for t in self.terms)
        return sum(sizes) / self.cell.size

    def aliased_weight(self, step: float) -> float:
        """The `weight` of the oscillations that steps of this length sample too rarely."""
        terms = (
            replace(term, coupling=term.coupling.amplitude)
            for term in self.terms
            if isinstance(term.coupling, Drive) and term.coupling.period < 2 * step
        )
        return replace(self, terms=tuple(terms)).weight(0.0)

    @cached_property
    def timing(self) -> TimeDependence:
        return TimeDependence.of(term.coupling for term in self.terms)

    @cached_property
    def pair_rank(self) -> int:
        """The most products of two operators that it takes to write one of its pair terms."""
        dim = self.space.dim
        terms = (self.pair_term(pair, t) for pair in self.pairs for t in self.timing.sample_times)
        by_site = (term.reshape((dim,) * 4).swapaxes(1, 2).reshape(dim**2, -1) for term in terms)
        return int(max(map(np.linalg.matrix_rank, by_site)))

    def is_ferromagnetic(self) -> bool:
        """Whether each pair term is −Σ O ⊗ O, which no difference of its two sites lowers."""
        dim = self.space.dim
        terms = (self.pair_term(pair, 0.0).reshape((dim,) * 4) for pair in self.pairs)
        forms = (term.transpose(0, 2, 3, 1).reshape(dim**2, -1) for term in terms)
        return all(
            is_close(form, adjoint(form)) and np.linalg.eigvalsh(form)[-1] <= 1e-12 * norm(form)
            for form in forms
        )

    def has_the_terms_of(self, other: "Model") -> bool:
        """Whether the two are the same Hamiltonian at t = 0, whatever their cells are."""
        cell = common_cell(self.cell, other.cell)
        both = self.on(cell), other.on(cell)
        terms = [[model.site_term(site, 0.0) for model in both] for site in range(cell.size)]
        terms += [[model.pair_term(pair, 0.0) for model in both] for m in both for pair in m.pairs]
        return all(norm(first - second) <= 1e-9 * self.weight(0.0) for first, second in terms)

    def conserves(self, operator: Tensor) -> bool:
        """Whether its sum over all sites commutes with each term at t = 0."""
        one = np.eye(self.space.dim)
        on_pairs = np.kron(operator, one) + np.kron(one, operator)
        parts = [(self.site_term(site, 0.0), operator) for site in range(self.cell.size)]
        parts += [(self.pair_term(pair, 0.0), on_pairs) for pair in self.pairs]
        return all(norm(h @ o - o @ h) <= 1e-13 * norm(h) * norm(o) for h, o in parts)

    def commute(
        self, pairs: Iterable[Pair], others: Iterable[Pair], time: float, of: "Model | None" = None
    ) -> bool:
        """Whether its terms on some pairs commute with those on others that share one site.

        The others may be the terms `of` another model.
        """
        ends = self.term_ends(pairs, time), (of or self).term_ends(others, time)
        return all(
            _commute_on_a_site(one, other)
            for site, first in ends[0].items()
            for pair, one in first.items()
            for second, other in ends[1].get(site, {}).items()
            if pair != second
        )

    def term_ends(self, pairs: Iterable[Pair], time: float) -> dict[int, dict[Pair, Tensor]]:
        """For each site, the terms of those pairs that hold it, with that site first."""
        ends: dict[int, dict[Pair, Tensor]] = {}
        for pair in pairs:
            term = self.pair_term(pair, time)
            for site, matrix in zip(self.cell.ends(pair), (term, exchanged(term)), strict=True):
                ends.setdefault(site, {})[pair] = matrix.reshape((self.space.dim,) * 4)
        return ends

    def _others(self, terms: Iterable[Term], known: Iterable[Pair]) -> list[Pair]:
        """The pairs of these terms that are not among the known ones, the nearest first."""
        places = {self.cell.oriented(p) for term in terms if term.on_pairs for p in term.places}
        return sorted(places - set(known), key=lambda p: (hypot(*p.offset), p.offset, p.site))

    def _total(self, place: Pair, time: float, size: int) -> Tensor:
        if self.cell.is_reversed(place):
            return exchanged(self._total(self.cell.oriented(place), time, size))
        parts = (value_at(c, time) * matrix for c, matrix in self._by_place.get(place, ()))
        return real_if_exact(sum(parts, start=np.zeros((size, size), complex)))

    @cached_property
    def _by_place(self) -> dict[Pair, list[tuple[Coupling, Tensor]]]:
        found: dict[Pair, list[tuple[Coupling, Tensor]]] = {}
        for term in self.terms:
            for place in term.places:
                matrix = exchanged(term.matrix) if self.cell.is_reversed(place) else term.matrix
                found.setdefault(self.cell.oriented(place), []).append((term.coupling, matrix))
        return found


def _commute_on_a_site(one: Tensor, other: Tensor) -> bool:
    """For two terms (i′, a′, i, a) and (i′, c′, i, c) that share the site i."""
    forwards = np.einsum("iamb,mcjd->iacjbd", one, other)
    backwards = np.einsum("icmd,majb->iacjbd", other, one)
    return norm(forwards - backwards) <= 1e-13 * norm(one) * norm(other)
