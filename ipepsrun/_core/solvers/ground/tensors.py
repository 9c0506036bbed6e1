"""The tensors that a descent starts from, and how they are turned back when it has wandered."""

from itertools import product

import numpy as np

from ipepsrun._core.base.linalg import eigh, exponential, svd
from ipepsrun._core.base.tensors import Tensor, norm
from ipepsrun._core.geometry.unit_cell import Pair
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.rivals import DimerCovering
from ipepsrun._core.states.gauge import balanced
from ipepsrun._core.states.ipeps import IPEPS, product_ipeps, symmetrised
from ipepsrun._core.truncation.path_gate import enlarged_along

FIRST_BOND = 2


def widened(state: IPEPS, model: Model, bond: int, noise: float, seed: int = 0) -> IPEPS:
    """With seeded noise in the new bond states: where they are empty, the gradient is zero."""
    is_complex = np.iscomplexobj(state.sites[0]) or any(
        map(np.iscomplexobj, model.whole_terms.values())
    )
    rng, sites = np.random.default_rng([bond, seed]), []
    for index, site in enumerate(balanced(state).normalised()[0].sites):
        legs = (_has_a_bond(model, Pair.along(index, direction)) for direction in range(4))
        shape = (
            *site.shape[:2],
            *(max(old, bond * leg) for old, leg in zip(site.shape[2:], legs, strict=True)),
        )
        wide = rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)
        wide = symmetrised(wide) if state.cell.is_symmetric else wide
        wide *= noise / norm(wide)
        wide[tuple(map(slice, site.shape))] = site
        sites.append(wide)
    return IPEPS(tuple(sites), state.cell)


def random_product(model: Model) -> IPEPS:
    """Complex, as a real model may yet have a complex order."""
    real, imaginary = np.random.default_rng(0).standard_normal(
        (2, model.cell.size, model.space.dim)
    )
    return product_ipeps(list(real + 1j * imaginary), model.cell)


def of_dimers(covering: DimerCovering) -> IPEPS:
    """Each with no more states than the first bond dimension holds."""
    model, first = covering.model, np.eye(covering.model.space.dim)[0]
    state = product_ipeps([first] * model.cell.size, model.cell)
    for pair, dimer in covering.dimers.items():
        left, values, right = svd(dimer)
        kept = (left[:, :FIRST_BOND] * values[:FIRST_BOND]) @ right[:FIRST_BOND]
        gate = np.multiply.outer(kept, np.outer(first, first))
        state = state.with_tensors(
            enlarged_along(state, model.lattice.path(model.cell, pair), gate)
        )
    return state.normalised()[0]


def free_axes(model: Model, terms: list[Tensor], is_real: bool) -> list[Tensor]:
    """The generators of the rotations of all spins that change none of these terms."""
    generators, one = np.array(model.space.generators), np.eye(model.space.dim)
    if len(generators) != 3:  # only a spin has a moment
        return []
    totals = [np.kron(part, one) + np.kron(one, part) for part in generators]
    changes = np.array([np.ravel([total @ h - h @ total for h in terms]) for total in totals])
    sizes, axes = eigh((changes.conj() @ changes.T).real)
    free = axes[:, sizes <= 1e-24 * norm(np.array(terms)) ** 2 + 1e-14 * sizes[-1]]
    found = generators if free.shape[1] == 3 else np.tensordot(free.T, generators, 1)
    return [axis for axis in found if not is_real or norm(axis.real) < 1e-9]


def aligned(state: IPEPS, densities: Tensor, goals: Tensor, axes: list[Tensor]) -> IPEPS:
    """Turned about these axes until the density matrices of its sites are closest to `goals`."""
    total = np.eye(densities.shape[-1])
    for _, axis in product(range(4), axes):
        turns = (exponential(axis, -1j * angle) @ total for angle in (0, np.pi / 2, np.pi))
        moments = (np.vdot(goals, turn @ densities @ turn.conj().T).real for turn in turns)
        straight, across, back = moments
        angle = np.arctan2(across - (straight + back) / 2, (straight - back) / 2 + 1e-9)
        total = exponential(axis, -1j * angle) @ total
    total = total.real if np.isrealobj(state.sites[0]) else total
    return state.with_site_gates([total[None]] * len(state.sites))


def _has_a_bond(model: Model, bond: Pair) -> bool:
    """Where paths must go round, the bonds that the lattice lacks are worth their cost."""
    return not model.lattice.is_bipartite or model.cell.oriented(bond) in model.bonds
