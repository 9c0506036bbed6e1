"""The Trotter error, measured on a few thousand amplitudes that evolve without truncation.

They are the state of a small torus, on which every site keeps all its bonds. A larger spin gets
fewer sites, so that some bonds double, which matters less the more classical the spin is. A cell
that fits no such torus is covered by open clusters. A mixed state is stood in for by a few random
pure ones. Both copies share them, so their noise cancels. A frozen ancilla counts as a part of its
site.
"""

from collections.abc import Iterable, Sequence
from functools import cache, cached_property, reduce
from itertools import chain
from math import log

import numpy as np

from ipepsrun._core.base.deadline import require_time_left
from ipepsrun._core.base.tensors import Tensor, contract, norm
from ipepsrun._core.dynamics.dynamics import Dynamics, Layer, PairGates, SiteGates
from ipepsrun._core.dynamics.start import Start
from ipepsrun._core.dynamics.trotter import Trotter
from ipepsrun._core.geometry.patches import Patch, covering_patches
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.states.local_values import LocalValues

_MOST_AMPLITUDES, _MOST_OF_FOUR_SITES = 4096, 10_000
_SAMPLED_AMPLITUDES = 1024  # of all the random states together
# The golden cut: a field that turns the spins full circle in a step does not in its parts.
_FIRST_PART = (3 - 5**0.5) / 2


class TrotterProbe:
    """Its state is two copies of each patch: (patch and copy, spins, sample)."""

    def __init__(self, dynamics: Dynamics, start: Start) -> None:
        self._dynamics, self._start = dynamics.on_a_small_torus, start
        self._model, self._levels = dynamics.model, self._dynamics.levels
        self._dim = dynamics.leg_dimension * self._levels
        most = int(log(_MOST_AMPLITUDES + 0.5, self._dim))
        most = max(most, 4 * (self._dim**4 <= _MOST_OF_FOUR_SITES))
        self._patches = covering_patches(self._model.cell, tuple(self._model.pairs), most)

    def initial(self) -> Tensor:
        sites = self._dynamics.prepared(self._start.without_correlations(self._model)).sites
        by_level = (site.reshape(len(site), -1, self._levels).swapaxes(1, 2) for site in sites)
        of_the_cell = [site.reshape(self._dim, -1) for site in by_level]
        # Single sites can be featureless, as those of singlets are, and would then never move.
        operators = self._start.correlating_operators(self._model)
        layers = [
            PairGates({pair: self._dynamics.correlating(operators[pair]) for pair in pairs})
            for pairs in self._model.layers(operators)
        ]
        states = []
        for patch in self._patches:
            factors, ancilla = [of_the_cell[site] for site in patch.sites], of_the_cell[0].shape[1]
            if ancilla == 1:
                state = reduce(np.kron, factors)
            else:
                state = _in_turn(factors, random_ancillas(ancilla ** len(factors)))
            states += [self._evolved(patch, state, layers)] * 2
        return np.array(states)

    def advanced(self, copies: Tensor, start: float, length: float, order: int) -> Tensor:
        """One copy takes the run's step, the other each piece of it in two parts."""
        trotter = Trotter(self._dynamics, order)
        parts = chain.from_iterable(
            trotter.layers(time + offset * piece, share * piece)
            for time, piece in trotter.smooth_pieces(start, length)
            for offset, share in ((0, _FIRST_PART), (_FIRST_PART, 1 - _FIRST_PART))
        )
        both = list(trotter.layers(start, length)), list(parts)
        return np.array(
            [self._evolved(self._patches[n // 2], c, both[n % 2]) for n, c in enumerate(copies)]
        )

    def error(self, copies: Tensor, order: int) -> float:
        """The distance of the first copy from the limit of small steps, by Richardson's rule."""
        coarse, fine = self.values(copies)
        return coarse.reported_distance(fine) * self.richardson_factor(order)

    def values(self, copies: Tensor) -> tuple[LocalValues, LocalValues]:
        """With the run's step, and with the shorter ones."""
        return self._values(copies[::2]), self._values(copies[1::2])

    @staticmethod
    def richardson_factor(order: int) -> float:
        return float(1 / (1 - _FIRST_PART ** (order + 1) - (1 - _FIRST_PART) ** (order + 1)))

    def run(self, end: float, steps: int, order: int) -> tuple[Tensor, float]:
        """The copies at `end` after so many equal steps, and the largest error on the way."""
        copies, largest, length = self.initial(), 0.0, end / steps
        for number in range(steps):
            require_time_left()
            copies = self.advanced(copies, number * length, length, order)
            largest = max(largest, self.error(copies, order))
        return copies, largest

    def _evolved(self, patch: Patch, state: Tensor, layers: Iterable[Layer]) -> Tensor:
        for layer in layers:
            if isinstance(layer, SiteGates):
                gates = [_by_level(matrices / abs(matrices).max()) for matrices in layer.matrices]
                state = _in_turn([gates[site] for site in patch.sites], state)
                continue
            by_pair = {pair: _beside_levels(g, self._levels) for pair, g in layer.by_pair.items()}
            placed = [(ends, by_pair[pair]) for pair in by_pair for ends in patch.copies[pair]]
            sites = tuple(chain(*(ends for ends, _ in placed)))
            order, back = _moved_to_front(sites, self._dim, len(patch.sites))
            state = _in_turn([gate for _, gate in placed], state[order])[back]
        return state / norm(state)

    @cached_property
    def _reading(self) -> tuple[Tensor, Tensor | None]:
        """How a site is read, (spin, rest, site), and the (spin, rest) that traces it, if any."""
        basis = np.eye(self._dim).reshape(-1, self._levels, self._dim, 1, 1, 1)
        state = self._dynamics.observed(IPEPS.of(basis))
        ket, bra = state.tensor(0)[..., 0, 0, 0], state.bra(0)[..., 0, 0, 0, 0]
        return ket, None if state.is_own_bra else bra

    def _values(self, states: Tensor) -> LocalValues:
        (ket, trace), dim, matrices = self._reading, self._dim, []
        count = len(self._patches[0].sites)
        places = zip(states, self._patches, strict=True)
        for state, ends in ((s, patch.copies[p][0]) for s, patch in places for p in patch.inner):
            two = state[_moved_to_front(ends, dim, count)[0]].reshape(dim**2, -1)
            if trace is None:
                site = contract("snp,Snq->sSpq", ket, ket.conj()).reshape(-1, dim**2)
                two = (two @ two.conj().T).reshape((dim,) * 4).swapaxes(1, 2).reshape(dim**2, -1)
            else:
                site = contract("snp,Sn->sSp", ket, trace).reshape(-1, dim)
                closed = np.einsum("snp,sn->p", ket, trace)
                two = (two @ reduce(np.kron, [np.ones(1), *[closed] * (count - 2)])).reshape(
                    dim, dim
                )
            matrices.append((site @ two @ site.T).reshape((len(ket),) * 4))
        return LocalValues.normalised(matrices, self._model)


def random_ancillas(size: int) -> Tensor:
    """Columns of random signs, whose mean projector is the identity."""
    return np.random.default_rng(0).choice([-1.0, 1.0], (size, -(-_SAMPLED_AMPLITUDES // size)))


@cache
def _moved_to_front(sites: tuple[int, ...], dim: int, count: int) -> tuple[Tensor, Tensor]:
    """The order of the basis states that puts these sites first, and its inverse."""
    axes = [*sites, *(site for site in range(count) if site not in sites)]
    order = np.arange(dim**count).reshape((dim,) * count).transpose(axes).ravel()
    return order, np.argsort(order)


def _in_turn(gates: Sequence[Tensor], state: Tensor) -> Tensor:
    """Gates on the leading sites of (spins, sample). Each product puts its own sites last."""
    samples, rest = state.shape[1], state.size
    for gate in gates:
        rest //= gate.shape[1]
        state = state.reshape(gate.shape[1], -1).T @ gate.T
    return state.reshape(rest, -1).T.reshape(-1, samples)


def _by_level(gates: Tensor) -> Tensor:
    """Site gates (k, t, s) as one matrix on (spin, level)."""
    levels, dim, _ = gates.shape
    return (gates.transpose(1, 0, 2)[..., None] * np.eye(levels)[:, None]).reshape(dim * levels, -1)


def _beside_levels(gate: Tensor, levels: int) -> Tensor:
    if levels > 1:
        gate = np.einsum("STst,Kk,Ll->SKTLsktl", gate, np.eye(levels), np.eye(levels))
    scaled: Tensor = gate.reshape(round(gate.size**0.5), -1) / abs(gate).max()
    return scaled
