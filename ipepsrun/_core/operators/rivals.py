"""The states from which a search for the ground state starts: product states, and dimers."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.linalg import eigh
from ipepsrun._core.base.tensors import Tensor, is_close, real_if_exact
from ipepsrun._core.geometry.unit_cell import Pair, UnitCell, cells_of_size
from ipepsrun._core.operators.mean_field import (
    EQUAL,
    MeanField,
    Product,
    favoured_image,
    mirrored_minima,
    periodic_minima,
    product_minima,
)
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.terms import exchanged

_PERIODS = tuple(cell for size in (2, 3, 4) for cell in cells_of_size(size))
_ALONG_A_CHAIN = tuple(UnitCell(size, 1, shift=1) for size in (3, 4))
_LARGEST_CELL = 9
_MOST_COVERINGS = 200
_LARGEST_LEAD = 0.05  # of the summed sizes of the terms, that fluctuations are taken to overturn
_ALIKE = 0.01  # of the summed sizes of the terms: states whose terms differ less have one order


class ProductRival(NamedTuple):
    model: Model  # on its cell
    state: Product
    gain: float  # per site, that entangling its pairs promises


class DimerCovering(NamedTuple):
    model: Model
    dimers: dict[Pair, Tensor]  # the state (first site, second site) of each
    energy: float  # per site


def has_equal_bonds(model: Model) -> bool:
    """And no other pairs, each the same from both ends. Then no bond frustrates another."""
    first, *others = (model.pair_term(pair, 0.0) for pair in model.pairs)
    is_same = (is_close(first, other) for other in (*others, exchanged(first)))
    return model.is_on_the_checkerboard and all(is_same)


def is_plain(model: Model) -> bool:
    """Whether no product state on another cell can be as good as the best on its own.

    Beyond spin 1/2, equal bonds can be satisfied in many ways, some with three sublattices.
    """
    return model.is_ferromagnetic() or (has_equal_bonds(model) and model.space.dim == 2)


def product_rivals(own: Model, others: Sequence[tuple[UnitCell, Model]]) -> list[ProductRival]:
    """The minima of the energy that may hold the ground state, the most promising first.

    `others` are the same model on the cells of further periods. Of equal states the first is kept.
    """
    found = [(own, state) for state in product_minima(own)]
    if has_equal_bonds(own) and not own.is_ferromagnetic():
        found += [(own, state) for state in mirrored_minima(own)]
    found += [(model, s) for period, model in others for s in periodic_minima(model, period)]
    weight, lowest = own.weight(0.0) or 1.0, min(state.energy for _, state in found)
    kept: list[tuple[ProductRival, Tensor]] = []
    for model, state in sorted(found, key=lambda f: (f[1].energy - lowest) // (EQUAL * weight)):
        energies = _term_energies(model, state)
        if all(abs(energies - other).max() > _ALIKE * weight for _, other in kept):
            state = state._replace(vectors=favoured_image(model, state.vectors))
            kept.append((ProductRival(model, state, _gain(model, state)), energies))
    rivals = [rival for rival, _ in kept]
    best = rivals[0]
    bar = best.state.energy - best.gain / 2 + EQUAL * weight

    def is_hopeful(rival: ProductRival) -> bool:
        """Its own gain counts little, as that overrates a state whose mean fields are weak."""
        lead = max(best.gain / 2, min(rival.gain / 2, _LARGEST_LEAD * weight))
        return rival.state.energy <= min(best.state.energy + lead, bar + rival.gain)

    def rank(rival: ProductRival) -> tuple[float, int, float]:
        """Among equal states, fluctuations favour the one that gains most."""
        return round((rival.state.energy - lowest) / weight, 3), rival.model.cell.size, -rival.gain

    return sorted((each for each in rivals if each is best or is_hopeful(each)), key=rank)


def on_other_cells(
    model_for: Callable[[UnitCell], Model], has_loops: bool
) -> list[tuple[UnitCell, Model]]:
    """Each period of two to four sites, with the model on the smallest cell that holds it."""
    models = ((period, model_for(period)) for period in (_PERIODS if has_loops else _ALONG_A_CHAIN))
    fitting = (each for each in models if each[1].cell.size <= _LARGEST_CELL)
    return sorted(fitting, key=lambda each: each[1].cell.size)


def best_covering(models: Sequence[Model]) -> DimerCovering | None:
    """Of the cell of any of these, with each dimer in the ground state of its own terms."""
    found = []
    for model in dict.fromkeys(models):
        dim, size = model.space.dim, model.cell.size
        solved = {pair: eigh(model.pair_with_sites(pair, 0.0)) for pair in model.pairs}
        coverings = islice(_coverings(model, frozenset(range(size))), _MOST_COVERINGS)
        if pairs := min(coverings, key=lambda c: sum(solved[p][0][0] for p in c), default=None):
            dimers = {p: real_if_exact(solved[p][1][:, 0]).reshape(dim, dim) for p in pairs}
            found.append(DimerCovering(model, dimers, _energy_of_dimers(model, dimers)))
    weight = models[0].weight(0.0) or 1.0
    return min(found, key=lambda each: round(each.energy / weight, 12), default=None)


def _term_energies(model: Model, state: Product) -> Tensor:
    """The quantiles of the energies of its pairs, which no symmetry changes, and that of sites."""
    densities, cell = state.densities, model.cell
    pairs = [
        np.vdot(model.pair_term(pair, 0.0), np.kron(*densities[list(cell.ends(pair))])).real
        for pair in model.pairs
    ]
    quantiles = np.quantile(pairs, (np.arange(12) + 0.5) / 12, method="inverted_cdf")
    return np.append(quantiles, MeanField(model.on_sites).energy(densities))


def _gain(model: Model, state: Product) -> float:
    """The sum of what each pair gains if it alone is solved exactly amid the others."""
    mean_field, densities, total = MeanField(model), state.densities, 0.0
    for pair in model.pairs:
        term = mean_field.pair_amid(densities, model, pair)
        own = np.vdot(term, np.kron(*densities[list(model.cell.ends(pair))])).real
        total += own - eigh(term)[0][0]
    return max(total, 0.0) / model.cell.size


def _coverings(model: Model, free: frozenset[int]) -> Iterator[list[Pair]]:
    if not free:
        yield []
    for pair in model.pairs if free else ():
        if min(free) in (ends := set(model.cell.ends(pair))) and len(ends) == 2 and ends <= free:
            yield from ([pair, *rest] for rest in _coverings(model, free - ends))


def _energy_of_dimers(model: Model, dimers: dict[Pair, Tensor]) -> float:
    densities = np.zeros((model.cell.size, model.space.dim, model.space.dim), complex)
    beyond_mean_field = 0.0
    for pair, state in dimers.items():
        both = state @ state.conj().T, state.T @ state.conj()
        densities[list(model.cell.ends(pair))] = both
        connected = np.outer(state, state.conj()) - np.kron(*both)
        beyond_mean_field += np.vdot(model.pair_term(pair, 0.0), connected).real
    return float(MeanField(model).energy(densities) + beyond_mean_field / model.cell.size)
