"""How soft a ground state is, in the single-mode approximation of Feynman.

A wave O_q of one operator excites the energy Δ = f/S on average. Here S is its structure factor,
and f = ⟨[O_q†, [H, O_q]]⟩/2 per site. Its susceptibility is at least 2S/Δ.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.tensors import Tensor, adjoint
from ipepsrun._core.environments.ctmrg.iteration import narrowed
from ipepsrun._core.environments.ctmrg.tangent import Momentum
from ipepsrun._core.geometry.unit_cell import UnitCell
from ipepsrun._core.measurement.contraction import Measurement
from ipepsrun._core.measurement.structure_factor import SumGoal, structure_factors
from ipepsrun._core.states.local_values import LocalValues

_CHI, _TOLERANCE, _MOST_ITERATIONS = 12, 0.02, 60  # only the order of magnitude matters
_LEAST_WEIGHT = 0.05  # a smaller S may be what is left of a conserved quantity
_CONSERVED = 1e-12
_BROKEN = 0.05  # a smaller moment may be what the descent has left of a symmetric state


class Softness(NamedTuple):
    """The largest of each, in units of the inverse weight of the terms."""

    inverse_gap: float = 0.0
    susceptibility: float = 0.0


def softness(measurement: Measurement) -> Softness:
    """Among the components of a site, at the momenta that the cell can hold."""
    values, found = measurement.values, [Softness()]
    model, env = values.model, narrowed(measurement.contraction.env, _CHI)
    goal, momenta = SumGoal(env.chi, _TOLERANCE, _MOST_ITERATIONS, 0.0), _momenta_of(model.cell)
    for operator in model.space.components.values():
        if _is_a_goldstone_mode(values, operator):
            continue  # it is soft, but by symmetry nothing pushes it
        sums = structure_factors(measurement.state, env, (operator, operator), momenta, goal).values
        for momentum, weight in zip(momenta, abs(sums), strict=True):
            moment = _first_moment(values, operator, momentum) / (model.weight(0.0) or 1.0)
            if moment > _CONSERVED and weight > _LEAST_WEIGHT:
                found.append(Softness(weight / moment, 2 * weight**2 / moment))
    return Softness(*map(float, np.max(found, axis=0)))


def _is_a_goldstone_mode(values: LocalValues, operator: Tensor) -> bool:
    model = values.model
    symmetries = filter(model.conserves, model.space.generators)
    turned = (1j * (generator @ operator - operator @ generator) for generator in symmetries)
    return any(abs(values.on_sites(each)).max() > _BROKEN for each in turned)


def _first_moment(values: LocalValues, operator: Tensor, momentum: Momentum) -> float:
    one, total = np.eye(len(operator)), 0.0
    for pair, term in values.model.whole_terms.items():
        phase = np.exp(1j * np.pi * np.dot(momentum, pair.offset))
        wave = np.kron(operator, one) + phase * np.kron(one, operator)
        inner = term @ wave - wave @ term
        total += np.vdot(values.density(pair), adjoint(wave) @ inner - inner @ adjoint(wave)).real
    return total / (2 * values.model.cell.size)


def _momenta_of(cell: UnitCell) -> list[Momentum]:
    """The waves that have its periods."""
    steps = product(range(cell.width), range(cell.height))
    return [
        (2 * m / cell.width, 2 * (n - m * cell.shift / cell.width) / cell.height) for m, n in steps
    ]
