"""Signs that a search has converged on a state that is not the ground state.

The search is local and keeps to one cell, so its own error cannot show that.
"""

from collections.abc import Callable

import numpy as np

from ipepsrun._core.base.linalg import eigh
from ipepsrun._core.operators.mean_field import MeanField
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.torus import tori_for, torus_ground_state
from ipepsrun._core.states.local_values import LocalValues

_NOISE = 1e-5  # of measured values, however small their estimated error is
_LOST_MOMENT = 0.5  # mean fields exaggerate an order; they never take half of a true moment away


def trap(model: Model, values: LocalValues, error: float) -> str | None:
    """What speaks against a state whose values are said to be off by at most `error`."""
    checks: tuple[Callable[[Model, LocalValues, float], str | None], ...]
    checks = (_an_unsustained_moment, _an_unlike_torus)
    return next(filter(None, (check(model, values, error + _NOISE) for check in checks)), None)


def _an_unsustained_moment(model: Model, values: LocalValues, error: float) -> str | None:
    """A pair that nothing holds tunnels between its states, however long that takes."""
    dim, sites, mean_field = model.space.dim, values.site_matrices, MeanField(model)
    operators = np.array(list(model.space.components.values()))
    for pair in model.pairs:
        ends = list(model.cell.ends(pair))
        levels, states = eigh(mean_field.pair_amid(sites, model, pair))
        lowest = states[:, levels <= levels[0] + 1e-12 * model.weight(0.0)].reshape(dim, dim, -1)
        exact = [np.einsum(legs, lowest, lowest.conj()) for legs in ("stn,Stn->sS", "stn,sTn->tT")]
        both = sites[ends], np.array(exact) / lowest.shape[-1]
        own, left = (np.einsum("kSs,nsS->nk", operators, matrices).real for matrices in both)
        if (np.linalg.norm(own, axis=1) - np.linalg.norm(left, axis=1)).max() > _LOST_MOMENT:
            return "a pair of its spins loses its moment when solved exactly in their mean field"
    return None


def _an_unlike_torus(model: Model, values: LocalValues, error: float) -> str | None:
    """A torus is off by less than it differs from a smaller one. It is solved only if need be."""
    on_sites = model.on_sites
    energy, site_energy = values.energy(model, 0.0), values.energy(on_sites, 0.0)
    complaint, smaller = None, None
    for torus in tori_for(model):
        if (exact := torus_ground_state(model, torus)) is None:
            return None
        smaller = smaller or exact
        size = f"the exact ground state of {exact.sites} spins"
        allowed = error * model.weight(0.0) + abs(exact.energy - smaller.energy)
        # A conserved magnetisation moves in steps of one spin.
        allowed_on_sites = (error + 1 / exact.sites) * on_sites.weight(0.0)
        allowed_on_sites += abs(exact.site_energy - smaller.site_energy)
        if energy - exact.energy > allowed:
            complaint = f"{size} has the energy {exact.energy:.4g}, against its {energy:.4g}"
        elif abs(site_energy - exact.site_energy) > allowed_on_sites:
            complaint = (
                f"{size} has an energy of {exact.site_energy:.3g} in the fields, against its "
                f"{site_energy:.3g}"
            )
        else:
            return None
    return complaint
