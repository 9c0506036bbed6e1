"""The energy of a state whose spins are tilted, and then turned into a spiral."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.linalg import eigh, exponential
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.operators.model import Model
from ipepsrun._core.states.local_values import LocalValues

# An instability may show at small angles alone, so the grids are finer there.
_TILTS = (0.03, 0.1, 0.3, 0.6, 1.0, np.pi / 2)
_PITCHES = np.outer([1, -1], [*np.geomspace(1e-4, 0.1, 16), *np.linspace(0, np.pi, 61)]).ravel()
_OFFSETS = np.linspace(0, 2 * np.pi, 8, endpoint=False)  # by which B is turned further than A


class Spiral(NamedTuple):
    energy: float  # per site
    pitch: tuple[float, float]  # the turn from one site to the next along x and y, in units of π


def lowest_spiral(model: Model, values: LocalValues) -> Spiral:
    """Each such state is a state of the lattice, so this bounds the ground state from above."""
    generators, lowest = model.space.generators, Spiral(np.inf, (0.0, 0.0))
    for axis in generators:
        # In the eigenbasis of the axis, a turn about it multiplies each entry by a phase.
        basis = eigh(axis)[1].conj().T
        others = (other for other in generators if other is not axis)
        tilts = [exponential(other, -1j * tilt) for other, tilt in product(others, _TILTS)]
        for turn in np.eye(len(axis)), *tilts:
            lowest = min(lowest, _lowest_about_an_axis(model, values, basis, basis @ turn))
    return lowest


def _lowest_about_an_axis(model: Model, values: LocalValues, basis: Tensor, turn: Tensor) -> Spiral:
    """All phases of the spiral occur, so only what conserves the spin along its axis counts."""
    dim, cell = model.space.dim, model.cell
    on_a, on_b = np.divmod(np.arange(dim**2), dim)
    conserved = np.equal.outer(on_a + on_b, on_a + on_b)
    shifts, steps = np.subtract.outer(on_b, on_b), np.arange(1 - dim, dim)
    offsets = _OFFSETS if model.is_on_the_checkerboard else _OFFSETS[:1]
    down = _PITCHES if model.lattice.has_loops else np.zeros(1)
    waves: list[list[Tensor]] = [[], [], []]  # for each pair and harmonic, along the three grids
    for pair in model.pairs:
        density = _turned(values.density(pair), np.kron(turn, turn))
        term = _turned(model.pair_term(pair, 0.0), np.kron(basis, basis))
        harmonics = np.array(
            [(term.conj() * density)[conserved & (shifts == n)].sum() for n in steps]
        )
        grids = offsets, pair.offset[0] * _PITCHES, pair.offset[1] * down
        for wave, grid, factor in zip(waves, grids, (harmonics[:, None], 1, 1), strict=True):
            wave.append(factor * np.exp(1j * np.outer(steps, grid)))
    by_offset, along_x, along_y = map(np.concatenate, waves)
    energies = ((by_offset.T[:, None] * along_x.T) @ along_y).real
    sites = sum(
        np.vdot(_turned(model.site_term(s, 0.0), basis).diagonal(), _turned(m, turn).diagonal())
        for s, m in enumerate(values.site_matrices)
    )
    _, x, y = np.unravel_index(energies.argmin(), energies.shape)
    pitch = float(_PITCHES[x] / np.pi), float(down[y] / np.pi)
    return Spiral(float(energies.min() + np.real(sites)) / cell.size, pitch)


def _turned(matrix: Tensor, turn: Tensor) -> Tensor:
    turned: Tensor = turn @ matrix @ turn.conj().T
    return turned
