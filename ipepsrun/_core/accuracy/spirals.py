"""The energy of a state whose spins are tilted, and then turned into a spiral."""

from itertools import product

import numpy as np

from ipepsrun._core.base.linalg import eigh, exponential
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.geometry.unit_cell import DOWN, LEFT, RIGHT, UP
from ipepsrun._core.operators.model import Model
from ipepsrun._core.states.local_values import LocalValues

# An instability may show at small angles alone, so the grids are finer there.
_TILTS = (0.03, 0.1, 0.3, 0.6, 1.0, np.pi / 2)
_PITCHES = np.outer([1, -1], [*np.geomspace(1e-4, 0.1, 16), *np.linspace(0, np.pi, 33)]).ravel()
_OFFSETS = np.linspace(0, 2 * np.pi, 8, endpoint=False)  # by which B is turned further than A


def lowest_spiral_energy(model: Model, values: LocalValues) -> float:
    """Each such state is a state of the lattice, so this bounds the ground state from above."""
    generators, lowest = model.space.generators, np.inf
    for axis in generators:
        # In the eigenbasis of the axis, a turn about it multiplies each entry by a phase.
        basis = eigh(axis)[1].conj().T
        others = (other for other in generators if other is not axis)
        tilts = [exponential(other, -1j * tilt) for other, tilt in product(others, _TILTS)]
        for turn in np.eye(len(axis)), *tilts:
            lowest = min(lowest, _lowest_about_an_axis(model, values, basis, basis @ turn))
    return lowest


def _lowest_about_an_axis(model: Model, values: LocalValues, basis: Tensor, turn: Tensor) -> float:
    """All phases of the spiral occur, so only what conserves the spin along its axis counts."""
    dim = model.space.dim
    on_a, on_b = np.divmod(np.arange(dim**2), dim)
    conserved = np.equal.outer(on_a + on_b, on_a + on_b)
    shifts, steps = np.subtract.outer(on_b, on_b), np.arange(1 - dim, dim)
    by_direction = dict.fromkeys(range(4), np.zeros((len(_OFFSETS), len(_PITCHES))))
    for pair in model.pairs:
        direction, density = pair.direction, _turned(values.density(pair), np.kron(turn, turn))
        term = _turned(model.pair_term(pair, 0.0), np.kron(basis, basis))
        harmonics = [(term.conj() * density)[conserved & (shifts == n)].sum() for n in steps]
        angles = np.add.outer(_OFFSETS, _PITCHES if direction in (RIGHT, DOWN) else -_PITCHES)
        by_direction[direction] = (np.exp(1j * angles[..., None] * steps) @ harmonics).real
    rows, columns = by_direction[RIGHT] + by_direction[LEFT], by_direction[DOWN] + by_direction[UP]
    sites = sum(
        np.vdot(_turned(model.site_term(s, 0.0), basis).diagonal(), _turned(m, turn).diagonal())
        for s, m in enumerate(values.site_matrices)
    )
    return float((rows.min(axis=1) + columns.min(axis=1)).min() + np.real(sites)) / 2


def _turned(matrix: Tensor, turn: Tensor) -> Tensor:
    turned: Tensor = turn @ matrix @ turn.conj().T
    return turned
