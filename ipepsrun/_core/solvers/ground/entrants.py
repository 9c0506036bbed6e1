"""The trials with which a search begins."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ipepsrun._core.base.tensors import Tensor, is_close
from ipepsrun._core.geometry.unit_cell import CHECKERBOARD, SYMMETRIC, UnitCell, cells_of_size
from ipepsrun._core.operators.frame import (
    RotatedFrame,
    frame_around,
    rotated_frame,
    symmetric_turns,
)
from ipepsrun._core.operators.rivals import (
    ProductRival,
    best_covering,
    has_equal_bonds,
    is_plain,
    on_other_cells,
    product_rivals,
)
from ipepsrun._core.processes.ground import Ground
from ipepsrun._core.solvers.ground.loop_gas import loop_gas_operators, projected
from ipepsrun._core.solvers.ground.tensors import FIRST_BOND, of_dimers, random_product, widened
from ipepsrun._core.states.ipeps import IPEPS, product_ipeps, symmetrised

Entrant = tuple[str, Ground, IPEPS]  # a name, the process on its cell, and the tensors

_ORDINALS = ("a", "a second", "a third", "a fourth")
_MOST_PRODUCTS = len(_ORDINALS)
_LOOP_GAS_BOND = 2 * FIRST_BOND  # the projector doubles the bonds
_PERTURBATION = 0.3  # of the norm of a tensor, in the bond states that it is given


def entrants(process: Ground, largest_bond: int | None) -> Iterator[Entrant]:
    """The most promising comes first."""
    if not process.has_open_start:
        yield "the given start", *_with_one_tensor_if_possible(process, process.start.state)
        return
    model, one_tensor = process.model, process.keys["ansatz"] == "single_site"
    if (largest_bond or _LOOP_GAS_BOND) >= _LOOP_GAS_BOND and (loops := loop_gas_operators(model)):
        yield "a loop gas", process, projected(_perturbed_product(process), loops)
        return
    is_free = not (model.lattice.given_pattern or one_tensor or is_plain(model))
    others = (
        on_other_cells(lambda period: process.on(period).model, model.lattice.has_loops)
        if is_free
        else []
    )
    own = [] if is_free or one_tensor or is_plain(model) else [(model.cell, model)]
    rivals = product_rivals(model, others + own)
    best = min(rivals, key=lambda each: each.state.energy)
    names: Counter[str] = Counter()
    for rival in rivals[:_MOST_PRODUCTS]:
        variant, state = _of_product(
            replace(process, model=rival.model), rival.state.vectors, rival is best
        )
        if variant.turn is not None or not one_tensor:
            names[period := _period_in_words(rival)] += 1
            yield f"{_ORDINALS[names[period] - 1]} product state {period}", variant, state
    if one_tensor:
        return
    covering = best_covering([model, *(each for _, each in others)])
    has_dimers = covering and covering.energy < best.state.energy - best.gain / 2
    if covering and has_dimers and (state := of_dimers(covering)).bond_dimension <= FIRST_BOND:
        yield "a covering with dimers", replace(process, model=covering.model), state
    if best.gain and model.lattice.has_loops and not has_equal_bonds(model):
        yield "random tensors", process, random_product(model)


def _perturbed_product(process: Ground) -> IPEPS:
    state = process.start.state.on(process.model.cell)
    return widened(state, process.model, FIRST_BOND, _PERTURBATION)


def _of_product(process: Ground, vectors: Tensor, is_best: bool) -> tuple[Ground, IPEPS]:
    model = process.model
    frame = frame_around(model, vectors)
    if is_best and (process.keys["ansatz"] or has_equal_bonds(model)):
        best = rotated_frame(model)  # of equal states, it prefers one with real tensors
        frame = best if isinstance(best, RotatedFrame) else frame
    if frame and process.keys["ansatz"] != "checkerboard":
        return replace(process, turn=frame.turn), product_ipeps([frame.vector], SYMMETRIC)
    return process, product_ipeps(list(vectors), model.cell)


def _with_one_tensor_if_possible(process: Ground, state: IPEPS) -> tuple[Ground, IPEPS]:
    model, state = process.model, state.on(process.model.cell)
    if state.bond_dimension == 1:
        vectors = np.array([site.ravel() / np.linalg.norm(site) for site in state.sites])
        vectors = np.real_if_close(vectors, tol=1e-14)
        return _of_product(process, vectors, is_best=False)
    turns, first = symmetric_turns(model), state.sites[0]
    is_square = len(set(first.shape[2:])) == 1 and is_close(first, symmetrised(first), 1e-9)
    if isinstance(turns, str) or not is_square or process.keys["ansatz"] == "checkerboard":
        return process, state
    for turn in turns:
        variant, one = replace(process, turn=turn), IPEPS.of(first)
        spins = variant.dynamics.observed(one).on(model.cell)
        if spins.vector().shape == state.vector().shape and is_close(
            spins.vector(), state.vector()
        ):
            return variant, one
    return process, state


def _period_in_words(rival: ProductRival) -> str:
    cell, densities = rival.model.cell, rival.state.densities

    def holds(period: UnitCell) -> bool:
        firsts = [cell.site_at(period.position(period.site_at(at))) for at in cell.positions]
        return cell.refines(period) and np.allclose(densities, densities[firsts], atol=1e-2)

    periods = (each for size in range(1, cell.size + 1) for each in cells_of_size(size))
    period = next(filter(holds, periods))
    if period.size == 2:
        return "with two sublattices" if period == CHECKERBOARD else "with stripes"
    return "without sublattices" if period.size == 1 else f"with {period.size} sublattices"
