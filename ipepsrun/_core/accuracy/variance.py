"""The variance of the energy per site, which vanishes for an eigenstate and for no other state.

It is −d/dτ of ⟨ψ|H (1 − τH)|ψ⟩ / ⟨ψ|1 − τH|ψ⟩, per site. That is linear in the terms on the ket, so
they are applied a layer at a time, and no bond grows by more than the rank of one.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment, Network
from ipepsrun._core.environments.ctmrg.iteration import iterate
from ipepsrun._core.environments.gradient.layers import DoubleLayer, Frame, flat_tensors
from ipepsrun._core.environments.gradient.strips import PairTerm, energy
from ipepsrun._core.geometry.unit_cell import Pair
from ipepsrun._core.operators.model import Model
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.truncation.path_gate import enlarged_along

# In units of the inverse weight. An eigenstate gives its energy at any τ, so it need not be tiny.
_STEP = 0.03


def energy_variance(
    state: IPEPS,
    env: CtmEnvironment,
    model: Model,
    terms: Mapping[Pair, Tensor],
    iterations: int,
    chi: int,
    alike: bool = False,
) -> float:
    """Of the `terms` on the pairs of a model, whose correlations `iterations` must span.

    If all layers with pairs of the same length are `alike`, one of them stands for the others.
    """
    layers = model.layers(terms)
    lengths = [layer[0].squared_length if alike else k for k, layer in enumerate(layers)]
    split = [PairTerm.of(*item) for item in terms.items()]
    plain, total = _mixed_energy(state, state, env, split, iterations, chi), 0.0
    for length in dict.fromkeys(lengths):
        layer = layers[lengths.index(length)]
        copies = sum(len(each) for each, own in zip(layers, lengths, strict=True) if own == length)
        gated = _with_gates(state, model, {pair: terms[pair] for pair in layer})
        lowered = _mixed_energy(state, gated, env, split, iterations, chi)
        total += (plain - lowered) / _STEP * copies / len(layer)
    return total / model.cell.size


def _with_gates(state: IPEPS, model: Model, terms: Mapping[Pair, Tensor]) -> IPEPS:
    changed: dict[int, Tensor] = {}
    for pair, term in terms.items():
        gate = (np.eye(len(term)) - _STEP * term).reshape((model.space.dim,) * 4)
        changed |= enlarged_along(state, model.lattice.path(model.cell, pair), gate)
    return state.with_tensors(changed).normalised()[0]


def _mixed_energy(
    bra: IPEPS, ket: IPEPS, env: CtmEnvironment, terms: Sequence[PairTerm], count: int, chi: int
) -> float:
    """All networks take equally many iterations from one start, so that their errors cancel."""
    network = Network.overlap(bra, ket)
    env = env.fitted_to(network)
    for _ in range(count):
        env = iterate(env, network, chi)[0]
    kets, bras = ([site[:, 0] for site in state.sites] for state in (ket, bra))
    frame = Frame.of(ket.cell, flat_tensors(env))
    return float(energy(frame, DoubleLayer(ket.cell, kets, bras), terms).real)
