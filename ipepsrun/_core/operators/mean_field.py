"""Product states on the cell of a model: the minima of the energy, and of the free energy."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import entr, softmax

from ipepsrun._core.base.tensors import Tensor, real_if_exact
from ipepsrun._core.geometry.unit_cell import Pair, UnitCell, cells_of_size, common_cell
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.symmetry import Symmetries

_RANDOM_STARTS, _ROUNDS, _RIVAL_ROUNDS, _ROUGH_ROUNDS = 6, 400, 40, 10
_THERMAL_ROUNDS = 8  # the state after any number of them gives a bound
_RIVAL_PERIODS = (*cells_of_size(3), *cells_of_size(4))
_LARGEST_RIVAL = 16
EQUAL = 1e-7  # of the summed sizes of the terms: a relaxation does not tell closer energies apart


class Product(NamedTuple):
    energy: float  # per site
    vectors: Tensor  # (site, state)

    @property
    def densities(self) -> Tensor:
        """(site, ket, bra)."""
        return _densities(self.vectors)


class MeanField:
    """The terms of a model, for many product states at once: (…, site, ket, bra)."""

    def __init__(self, model: Model) -> None:
        cell, dim = model.cell, model.space.dim
        self.on_sites = np.array([model.site_term(site, 0.0) for site in range(cell.size)])
        # From the density matrix (t, T) of each site to the field (S, s) on each other.
        couplings = np.zeros((cell.size, cell.size, dim, dim, dim, dim), complex)
        for site, ends in model.term_ends(model.pairs, 0.0).items():
            for pair, term in ends.items():
                couplings[site, sum(cell.ends(pair)) - site] += term.transpose(3, 1, 0, 2)
        self._couplings = real_if_exact(couplings).reshape(cell.size, -1, dim**2)
        self.is_real = np.isrealobj(self._couplings) and np.isrealobj(self.on_sites)

    def field(self, densities: Tensor, site: int) -> Tensor:
        """The Hamiltonian of one site amid the others."""
        flat = densities.reshape(*densities.shape[:-3], -1) @ self._couplings[site]
        field: Tensor = flat.reshape(densities[..., 0, :, :].shape) + self.on_sites[site]
        return field

    def pair_amid(self, densities: Tensor, model: Model, pair: Pair) -> Tensor:
        """The Hamiltonian of one pair amid the other sites."""
        (first, second), term = model.cell.ends(pair), model.pair_term(pair, 0.0)
        one, split = np.eye(model.space.dim), term.reshape((model.space.dim,) * 4)
        on_first = self.field(densities, first) - np.einsum("STst,tT->Ss", split, densities[second])
        on_second = self.field(densities, second) - np.einsum(
            "STst,sS->Tt", split, densities[first]
        )
        whole: Tensor = term + np.kron(on_first, one) + np.kron(one, on_second)
        return whole

    def energy(self, densities: Tensor) -> Tensor:
        """Per site. Each pair is in the field of both its sites, and so counts half."""
        fields = np.stack([self.field(densities, s) for s in range(len(self.on_sites))], axis=-3)
        total = np.einsum("...nSs,...nsS->...", fields + self.on_sites, densities).real
        energy: Tensor = total / (2 * len(self.on_sites))
        return energy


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
    whole, on_sites, weight = MeanField(model), MeanField(model.on_sites), model.weight(0.0)
    kept: list[tuple[Product, Tensor]] = []
    for vectors in relaxed(model, _starting_states(model)):
        if _gain_of_one_site(whole, _densities(vectors)) > EQUAL**0.5 * weight:
            continue  # a start that is an excited state in its own mean field never leaves it
        vectors = favoured_image(model, vectors)
        energies = np.array([part.energy(_densities(vectors)) for part in (whole, on_sites)])
        # A part of the energy is off by the root of what the whole is off by.
        margins = weight * np.array([EQUAL, EQUAL**0.5])
        if not any((abs(energies - other) <= margins).all() for _, other in kept):
            kept.append((Product(float(energies[0]), vectors), energies))
    return [state for state, _ in kept]


def mirrored_minima(model: Model) -> list[Product]:
    """For each flip, the best state of the checkerboard in which B is the image of A.

    It may be a saddle, which fluctuations can turn into a minimum, as they do for a spin flop.
    """
    whole, one, found = MeanField(model), np.eye(model.space.dim), []
    for turn in one, *model.space.flips:
        states = np.array([(start, turn @ start) for start in starts(len(one), whole.is_real)])
        ends = relaxed(model, states, [one, turn])
        energies = whole.energy(_densities(np.array(ends)))
        first = int(np.argmax(energies <= energies.min() + EQUAL * model.weight(0.0)))
        found.append(Product(float(energies[first]), ends[first]))
    return found


def periodic_minima(model: Model, period: UnitCell) -> list[Product]:
    """The ends of relaxations that start with a period of the model's cell. Many are the same."""
    whole, weight, cell = MeanField(model), model.weight(0.0), model.cell
    states = _starting_states(model, period)[:, [period.site_at(at) for at in cell.positions]]
    return [
        Product(float(whole.energy(_densities(vectors))), vectors)
        for vectors in relaxed(model, states, rounds=_RIVAL_ROUNDS)
        if _gain_of_one_site(whole, _densities(vectors)) <= EQUAL**0.5 * weight
    ]


def favoured_image(model: Model, vectors: Tensor) -> Tensor:
    """The state, or its image under a flip or an exchange of sites if that lowers its energy.

    Only the terms that change are evaluated, so that a tiny field is not lost beside the others.
    """
    for flip in model.space.flips:
        vectors = _lower(model.odd_part(flip), vectors, vectors @ flip.T)
    placed = model.only(lambda term: "@" in term.name)
    for images in Symmetries.of(model.only(lambda term: "@" not in term.name)).exchanges:
        vectors = _lower(placed, vectors, vectors[images])
    return vectors


def least_log_z(model: Model, beta: float, on_rivals: bool = False) -> float:
    """The Gibbs–Bogoliubov bound ln Z ≥ S − βE per site, from the best mixed product state."""
    return max(
        _least_log_z(each, beta) for each in (on_rival_cells(model) if on_rivals else [model])
    )


@lru_cache(maxsize=16)
def on_rival_cells(model: Model) -> list[Model]:
    """The model itself and, if a product state does better there, on a cell with other periods."""
    if model.is_on_the_checkerboard or model.is_ferromagnetic():
        return [model]

    def lowest_energy(each: Model) -> float:
        states = np.array(relaxed(each, _starting_states(each), rounds=_ROUGH_ROUNDS))
        return float(MeanField(each).energy(_densities(states)).min())

    cells = dict.fromkeys(common_cell(model.cell, period) for period in _RIVAL_PERIODS)
    rivals = (model.on(cell) for cell in cells if model.cell.size < cell.size <= _LARGEST_RIVAL)
    best = min([model, *rivals], key=lambda each: round(lowest_energy(each) / model.weight(0.0), 3))
    return [model] if best is model else [model, best]


def _least_log_z(model: Model, beta: float) -> float:
    mean_field, minima = _cached_mean_field(model), product_minima(model)
    densities = np.array([state.densities for state in minima], complex)
    entropies = np.zeros(densities.shape[:2])
    for _, site in product(range(_THERMAL_ROUNDS), range(model.cell.size)):
        values, vectors = np.linalg.eigh(beta * mean_field.field(densities, site))
        weights = softmax(-values, axis=1)
        densities[:, site] = (vectors * weights[:, None]) @ vectors.conj().swapaxes(1, 2)
        entropies[:, site] = entr(weights).sum(axis=1)
    return float((entropies.mean(axis=1) - beta * mean_field.energy(densities)).max())


def starts(dim: int, real: bool) -> list[Tensor]:
    """States of one site from which to relax."""
    rng = np.random.default_rng(0)
    up, tilted = np.eye(dim)[0], np.exp(-np.arange(dim))
    noise = rng.standard_normal((2, _RANDOM_STARTS, dim))
    return [up, tilted, *(noise[0] if real else []), *(noise[0] + 1j * noise[1])]


def _starting_states(model: Model, period: UnitCell | None = None) -> Tensor:
    """(start, site, level). On a larger cell, each site also starts on its own."""
    dim, cell = model.space.dim, period or model.cell
    size = cell.size
    up, *others = starts(dim, _cached_mean_field(model).is_real)
    pairs = [(up, up), (up, up[::-1]), *((start, start) for start in others)]
    pairs += product(np.eye(dim), np.eye(dim))
    states: Tensor = np.array(pairs)[:, [cell.parity(site) for site in range(size)]]
    if size <= 2:
        return states
    rng, choices = np.random.default_rng(0), np.array([*np.eye(dim), *others])
    shape = 2 * _RANDOM_STARTS, size
    drawn = np.vstack([rng.integers(dim, size=shape), rng.integers(dim, len(choices), shape)])
    return np.concatenate([states, choices[drawn]])


def relaxed(
    model: Model, states: Tensor, turns: Sequence[Tensor] | None = None, rounds: int = _ROUNDS
) -> list[Tensor]:
    """Each site of each state (start, site, level) is cooled in the field of the others.

    With `turns`, all sites stay these images of site 0. That takes far shorter steps to settle.
    """
    mean_field, states = MeanField(model), _unit(states.astype(complex))
    time = (0.25 if turns else 5.0) / (model.weight(0.0) or 1.0)
    for _ in range(rounds):
        old = states.copy()
        for site in [0] if turns else reversed(range(model.cell.size)):
            values, basis = np.linalg.eigh(mean_field.field(_densities(states), site))
            weights = (states[:, site, None] @ basis.conj())[:, 0]
            weights *= np.exp(-time * (values - values[:, :1]))
            states[:, site] = _unit((basis @ weights[..., None])[..., 0])
        if turns:
            states = np.stack([states[:, 0] @ turn.T for turn in turns], axis=1)
        if abs(states - old).max() < 1e-9:
            break
    return list(map(real_if_exact, states))


_cached_mean_field = lru_cache(maxsize=16)(MeanField)


def _densities(vectors: Tensor) -> Tensor:
    densities: Tensor = vectors[..., :, None] * vectors[..., None, :].conj()
    return densities


def _unit(vectors: Tensor) -> Tensor:
    unit: Tensor = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return unit


def _gain_of_one_site(mean_field: MeanField, densities: Tensor) -> float:
    """The most that the energy falls if one site alone changes its state."""
    fields = np.array([mean_field.field(densities, site) for site in range(len(densities))])
    own = np.einsum("nSs,nsS->n", fields, densities).real
    return float((own - np.linalg.eigvalsh(fields)[:, 0]).max())


def _lower(part: Model, vectors: Tensor, image: Tensor) -> Tensor:
    """`image`, if its energy in this part of a model is lower by more than the noise of that."""
    before, after = MeanField(part).energy(_densities(np.array([vectors, image])))
    return image if before - after > EQUAL * part.weight(0.0) else vectors
