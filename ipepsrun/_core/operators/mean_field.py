"""Product states of the two sublattices: the minima of the energy, and of the free energy."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import entr, softmax

from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.spaces import AXES
from ipepsrun._core.base.tensors import Tensor, norm

_RANDOM_STARTS, _ROUNDS = 6, 400
_THERMAL_ROUNDS = 8  # the state after any number of them gives a bound
EQUAL = 1e-7  # of the summed sizes of the terms: a relaxation does not tell closer energies apart


class Product(NamedTuple):
    energy: float  # per site
    spins: tuple[Tensor, Tensor]

    @property
    def densities(self) -> Tensor:
        """(sublattice, ket, bra)."""
        return np.array([np.outer(spin, spin.conj()) for spin in self.spins])


def mean_bond(model: Model) -> Tensor:
    """The two-site term whose value in a product state is the energy per site."""
    one = np.eye(model.spin.dim)
    sites = np.kron(model.site_term(0, 0.0), one) + np.kron(one, model.site_term(1, 0.0))
    total: Tensor = sites + sum(model.bond_term(k, 0.0) for k in model.lattice.directions)
    return total.reshape((model.spin.dim,) * 4) / 2


def best_product(model: Model) -> Product:
    """Of equal ones the first found: real before complex, and with A up before A down."""
    minima = product_minima(model)
    highest = min(state.energy for state in minima) + EQUAL * model.weight(0.0)
    return next(state for state in minima if state.energy <= highest)


@lru_cache(maxsize=256)
def product_minima(model: Model) -> list[Product]:
    """One product state for each local minimum of the energy, or for each family of equal ones.

    Each is turned to the side that the fields favour, however weak they are.
    """
    term, dim = mean_bond(model), model.spin.dim
    up, *others = starts(dim, np.isrealobj(term))
    pairs = [(up, up), (up, up[::-1]), *((start, start) for start in others)]
    pairs += product(np.eye(dim), np.eye(dim))
    on_sites = mean_bond(replace(model, terms=tuple(t for t in model.terms if not t.on_bonds)))
    kept: list[tuple[Product, Tensor]] = []
    for state in relaxed(term, *zip(*pairs, strict=True)):
        if _gain_of_one_spin(term, state) > EQUAL**0.5 * model.weight(0.0):
            continue  # a start that is an excited state in its own mean field never leaves it
        spins = favoured_flip(model, state.spins)
        energies = np.array([_energy(term, *spins), _energy(on_sites, *spins)])
        # A part of the energy is off by the root of what the whole is off by.
        margins = model.weight(0.0) * np.array([EQUAL, EQUAL**0.5])
        if not any((abs(energies - other) <= margins).all() for _, other in kept):
            kept.append((Product(float(energies[0]), spins), energies))
    return [state for state, _ in kept]


def favoured_flip(model: Model, spins: tuple[Tensor, Tensor]) -> tuple[Tensor, Tensor]:
    """The state, or its image under a flip or an exchange of A and B if that lowers its energy.

    Only the change of H is evaluated, so that a tiny field is not lost beside the other terms.
    """
    for axis in AXES:
        if _lowers(2 * mean_bond(model.odd_part(axis)), spins):
            flip = model.spin.real_flip(axis)
            spins = flip @ spins[0], flip @ spins[1]
    placed = mean_bond(replace(model, terms=tuple(t for t in model.terms if t.suffix)))
    return spins[::-1] if _lowers(placed - placed.transpose(1, 0, 3, 2), spins) else spins


def least_log_z(model: Model, beta: float) -> float:
    """The Gibbs–Bogoliubov bound ln Z ≥ S − βE per site, from the best mixed product state."""
    term = mean_bond(model)
    a, b = np.array([state.densities for state in product_minima(model)]).swapaxes(0, 1)
    for _ in range(_THERMAL_ROUNDS):
        a, entropy_a = _gibbs(2 * beta * np.einsum("STst,ntT->nSs", term, b))
        b, entropy_b = _gibbs(2 * beta * np.einsum("STst,nsS->nTt", term, a))
    energies = np.einsum("STst,nsS,ntT->n", term, a, b).real
    return float(((entropy_a + entropy_b) / 2 - beta * energies).max())


def starts(dim: int, real: bool) -> list[Tensor]:
    rng = np.random.default_rng(0)
    up, tilted = np.eye(dim)[0], np.exp(-np.arange(dim))
    noise = rng.standard_normal((2, _RANDOM_STARTS, dim))
    return [up, tilted, *(noise[0] if real else []), *(noise[0] + 1j * noise[1])]


def relaxed(
    term: Tensor, of_a: Sequence[Tensor], of_b: Sequence[Tensor] | None = None
) -> Iterator[Product]:
    """From each start, each spin is cooled in the field of the other, slowly enough to keep its
    branch. Without starts of its own, B stays equal to A."""
    a, b = (_unit(np.array(spins, complex)) for spins in (of_a, of_b or of_a))
    step = 1 / (norm(term) or 1.0)
    matrix = term.transpose(1, 3, 0, 2).reshape(len(term) ** 2, -1)  # (T t, S s)
    for _ in range(_ROUNDS):
        old = np.array([a, b])
        if of_b is None:
            a = b = _cooled(a, matrix, a, step)
        else:
            b = _cooled(b, matrix.T, a, 20 * step)
            a = _cooled(a, matrix, b, 20 * step)
        if abs(np.array([a, b]) - old).max() < 1e-9:
            break
    for pair in np.stack([a, b], axis=1):
        on_a, on_b = pair if pair.imag.any() else pair.real
        yield Product(_energy(term, on_a, on_b), (on_a, on_b))


def _cooled(spins: Tensor, matrix: Tensor, neighbours: Tensor, time: float) -> Tensor:
    """exp(−time × field) on each spin, in the field that `matrix` makes of its neighbour."""
    count, dim = spins.shape
    densities = (neighbours.conj()[:, :, None] * neighbours[:, None]).reshape(count, -1)
    values, vectors = np.linalg.eigh((densities @ matrix).reshape(count, dim, dim))
    weights = np.exp(-time * (values - values[:, :1])) * (spins[:, None] @ vectors.conj())[:, 0]
    return _unit((vectors @ weights[..., None])[..., 0])


def _unit(spins: Tensor) -> Tensor:
    unit: Tensor = spins / np.linalg.norm(spins, axis=1, keepdims=True)
    return unit


def _gibbs(fields: Tensor) -> tuple[Tensor, Tensor]:
    """exp(−field)/Z for each field, and its entropy."""
    values, vectors = np.linalg.eigh(fields)
    weights = softmax(-values, axis=1)
    return (vectors * weights[:, None]) @ vectors.conj().swapaxes(1, 2), entr(weights).sum(axis=1)


def _energy(term: Tensor, a: Tensor, b: Tensor) -> float:
    pair = np.outer(a, b).ravel()
    return float(np.vdot(pair, term.reshape(len(pair), -1) @ pair).real)


def _gain_of_one_spin(term: Tensor, state: Product) -> float:
    """The most that the energy falls if one sublattice alone changes its state."""
    a, b = state.densities
    fields = np.array([np.einsum("STst,tT->Ss", term, b), np.einsum("STst,sS->Tt", term, a)])
    return state.energy - float(np.linalg.eigvalsh(fields).min())


def _lowers(change: Tensor, spins: tuple[Tensor, Tensor]) -> bool:
    """Whether taking `change` off the Hamiltonian lowers the energy by more than its noise."""
    return _energy(change, *spins) > EQUAL * float(abs(change).max())
