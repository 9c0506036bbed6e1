"""The tensors of a run as arrays, and the contraction of any such arrays."""

from collections.abc import Sequence
from dataclasses import astuple, replace
from operator import index
from typing import Any

import numpy as np

from ipepsrun._api.arguments import PathLike, require_choice, require_counts
from ipepsrun._api.reading import last_state
from ipepsrun._core.base.errors import guarded
from ipepsrun._core.base.threads import use_threads
from ipepsrun._core.environments.ctmrg.convergence import converge
from ipepsrun._core.environments.ctmrg.environment import Network
from ipepsrun._core.geometry.lattice import LATTICES
from ipepsrun._core.geometry.pattern import Pattern
from ipepsrun._core.geometry.tiling import smallest_cell
from ipepsrun._core.geometry.unit_cell import CHECKERBOARD, DOWN, ONE_SITE, RIGHT, UnitCell
from ipepsrun._core.measurement.columns import Row
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.spaces import Spin
from ipepsrun._core.states.gauge import balanced
from ipepsrun._core.states.ipeps import IPEPS, DensityOperator
from ipepsrun._spec.cells import pattern_of
from ipepsrun._storage import Array, Result
from ipepsrun._wording import counted

_LEGS = "(spin, ancilla, up, right, down, left)"


class DensityTensor(np.ndarray[Any, Any]):
    """An array that is a tensor of ρ itself, and not of a wave function or a purification."""


class Tensors(tuple[Array, ...]):
    """Those of a cell, row by row. `cell` is (width, height, shift), as in a checkpoint."""

    cell: tuple[int, int, int]

    def at(self, x: int, y: int) -> Array:
        """The tensor on any site of the lattice."""
        return self[UnitCell(*self.cell).site_at((x, y))]


def tensors(run: PathLike | Result) -> Tensors:
    """One for each site of the last state's cell: (spin, ancilla, up, right, down, left)."""
    summary, snapshot = last_state(run)
    state = summary.spec.solver(snapshot).state.spelt_out
    sites = map(np.array, state.sites)
    found = Tensors(site if state.is_own_bra else site.view(DensityTensor) for site in sites)
    found.cell = astuple(ONE_SITE if state.cell.is_symmetric else state.cell)
    return found


def contract(
    sites: Sequence[Array],
    chi: int,
    *,
    lattice: str = "square",
    cell: str | Sequence[int] | None = None,
    density_matrix: bool | None = None,
    tolerance: float = 1e-8,
    max_iterations: int = 500,
    threads: int | None = None,
) -> Row:
    """The spin values of any tensors in the layout of `tensors`, by CTMRG from a cold start.

    `cell` is given as in a spec, or as (width, height, shift). By default it is that which
    `tensors` has returned them with, or else the checkerboard.

    With `density_matrix`, their first two legs are the ket and the bra of ρ. That is the default
    for the tensors of a run with jumps, until `np.array` or a file makes plain arrays of them.
    """
    require_counts(chi=chi, max_iterations=max_iterations, threads=threads)
    require_choice("lattice", lattice, LATTICES)
    state = _state_of(sites, getattr(sites, "cell", None) if cell is None else cell)
    if density_matrix is None:
        density_matrix = any(isinstance(site, DensityTensor) for site in sites)
    model = _model_for(state, lattice)
    if not (state.cell.is_symmetric and model.cell == CHECKERBOARD):
        state = state.on(model.cell)
    with use_threads(threads), guarded():
        state = DensityOperator.read_from(balanced(state)) if density_matrix else balanced(state)
        found = converge(Network.closed(state), None, int(chi), tolerance, int(max_iterations))
        values = found.env.local_values(state, model)
    converged = int(found.residual <= tolerance)
    return {**values.columns, "converged": converged, "iterations": found.sweeps}


def _model_for(state: IPEPS, name: str) -> Model:
    """Its cell has the periods of the lattice too, and no bond joins a site to itself."""
    pattern = Pattern(CHECKERBOARD if state.cell.is_symmetric else state.cell, "")
    lattice = replace(LATTICES[name], given_pattern=pattern)
    cell = smallest_cell(lattice, frozenset())
    if any(cell.neighbour(0, direction) == 0 for direction in (RIGHT, DOWN)):  # as on the chain
        cell = smallest_cell(
            replace(LATTICES["square"], given_pattern=Pattern(cell, "")), frozenset()
        )
    return Model(Spin(len(state.sites[0])), lattice, cell)


def _state_of(given: Sequence[Array], cell: str | Sequence[int] | None) -> IPEPS:
    if cell is None:
        if len(given) > 2 and np.ndim(given[0]) == 6:
            raise ValueError(f'{len(given)} tensors need their cell, as in cell="AB/CD"')
        return IPEPS.checked(given)
    periods, order = _cell_of(cell)
    if len(given) != periods.size:
        raise ValueError(
            f"the cell {cell} takes {counted(periods.size, 'tensor')}, not {len(given)}"
        )
    if periods == ONE_SITE:
        return IPEPS.checked(given)
    sites = [np.asarray(given[number]) * np.float64(1) for number in order]
    if any(s.ndim != 6 or len(s) < 2 or s.shape[:2] != sites[0].shape[:2] for s in sites):
        raise ValueError(f"give tensors {_LEGS}, whose first two legs have the same sizes in all")
    for site, direction in periods.sides:
        other = periods.neighbour(site, direction)
        if sites[site].shape[2 + direction] != sites[other].shape[2 + (direction + 2) % 4]:
            shapes = " and ".join(f"{order[n]} {sites[n].shape}" for n in (site, other))
            raise ValueError(f"the legs of the tensors {shapes} do not fit together")
    if not all(0 < abs(site).max(initial=0) < np.inf for site in sites):
        raise ValueError("a tensor is zero, or holds NaN or infinity")
    return IPEPS(tuple(site / abs(site).max() for site in sites), periods)


def _cell_of(cell: str | Sequence[int]) -> tuple[UnitCell, Sequence[int]]:
    """With the place of each site's tensor in the list, which goes by the alphabet for letters."""
    if isinstance(cell, str):
        pattern = pattern_of(cell)
        order = [sorted(pattern.letters).index(letter) for letter in pattern.letters]
        return pattern.cell, [*order, *range(len(order), pattern.cell.size)]
    try:
        width, height, shift = map(index, cell)
    except (TypeError, ValueError):
        width = height = shift = 0
    if min(width, height) < 1:
        raise ValueError(f'cell must be as "AB/CD", "3x3" or (width, height, shift), not {cell!r}')
    return UnitCell(width, height, shift % width), range(width * height)
