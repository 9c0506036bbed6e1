"""The variance of the energy per site, which vanishes for an eigenstate and for no other state.

It is −d/dτ of ⟨ψ|H (1 − τH)|ψ⟩ / ⟨ψ|1 − τH|ψ⟩, per site. That is linear in the terms on the ket, so
they are applied a layer at a time, and no bond grows by more than the rank of one.
"""

from collections.abc import Iterator, Mapping, Sequence
from math import inf

import numpy as np

from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment, Network
from ipepsrun._core.environments.ctmrg.iteration import iterated
from ipepsrun._core.environments.gradient.layers import DoubleLayer, Frame, flat_tensors
from ipepsrun._core.environments.gradient.strips import PairTerm, energy
from ipepsrun._core.geometry.unit_cell import Pair
from ipepsrun._core.operators.model import Model
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.truncation.path_gate import enlarged_along

# In units of the inverse weight. An eigenstate gives its energy at any τ, so it need not be tiny.
_STEP = 0.01
_SHARE, _ROUNDING = 0.15, 1e-12  # the sum ends when a stride adds less
_MOST_STRIDES = 8


def energy_variance(
    state: IPEPS,
    env: CtmEnvironment,
    model: Model,
    terms: Mapping[Pair, Tensor],
    stride: int,
    chi: int,
    alike: bool = False,
) -> float:
    """Of the `terms` on the pairs of a model, in units in which their sizes add up to about 1.

    Each iteration adds more distant correlations. The sum is read after every `stride` of them,
    which should span ξ. If all layers with pairs of one length are `alike`, one stands for all.
    """
    layers = model.layers(terms)
    kinds = [layer[0].squared_length if alike else k for k, layer in enumerate(layers)]
    split, sums, weights = [PairTerm.of(*item) for item in terms.items()], [], []
    for kind in dict.fromkeys(kinds):
        own = {pair: terms[pair] for pair in layers[kinds.index(kind)]}
        copies = sum(len(layer) for layer, each in zip(layers, kinds, strict=True) if each == kind)
        for step in _STEP, -_STEP:
            ket = _with_gates(state, model, own, step)
            sums.append(_mixed_energies(state, ket, env, split, stride, chi))
            weights.append(-copies / (2 * step * len(own) * model.cell.size))
    variance = inf
    for _ in range(_MOST_STRIDES):
        before, variance = variance, float(np.dot(weights, [next(each) for each in sums]))
        if (change := abs(variance - before)) <= _SHARE * abs(variance) + _ROUNDING:
            break
    return abs(variance) + change / 2


def _with_gates(state: IPEPS, model: Model, terms: Mapping[Pair, Tensor], step: float) -> IPEPS:
    changed: dict[int, Tensor] = {}
    for pair, term in terms.items():
        gate = (np.eye(len(term)) - step * term).reshape((model.space.dim,) * 4)
        changed |= enlarged_along(state, model.lattice.path(model.cell, pair), gate)
    return state.with_tensors(changed).normalised()[0]


def _mixed_energies(
    bra: IPEPS, ket: IPEPS, env: CtmEnvironment, terms: Sequence[PairTerm], stride: int, chi: int
) -> Iterator[float]:
    """Both signs of τ take equally many iterations from one start, so that their errors cancel."""
    network = Network.overlap(bra, ket)
    kets, bras = ([site[:, 0] for site in state.sites] for state in (ket, bra))
    env = iterated(env, network, chi, 2)[0]
    while True:
        frame = Frame.of(ket.cell, flat_tensors(env))
        yield float(energy(frame, DoubleLayer(ket.cell, kets, bras), terms).real)
        env = iterated(env, network, chi, stride)[0]
