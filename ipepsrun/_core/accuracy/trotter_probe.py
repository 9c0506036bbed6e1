"""The Trotter error, measured on a few thousand amplitudes that evolve without truncation.

They are the state of a small torus, on which every site keeps all its bonds. A larger spin gets
fewer sites, so that some bonds double, which matters less the more classical the spin is. A mixed
state is stood in for by a few random pure ones. Both copies share them, so their noise cancels.
A frozen ancilla counts as a part of its site.
"""

from collections.abc import Iterable
from functools import cache, lru_cache, reduce
from itertools import chain
from math import inf, log

import numpy as np

from ipepsrun._core.base.deadline import require_time_left
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.states.local_values import LocalValues
from ipepsrun._core.processes.process import Process
from ipepsrun._core.base.tensors import Tensor, contract, norm
from ipepsrun._core.dynamics.trotter import BondGates, Gates, SiteGates, smooth_pieces, step_gates

# The site (x, y) has the number x + 3y, modulo the number of sites, so the even sites are A.
# With eight, each has four different neighbours.
_NEIGHBOURS = (3, 1, -3, -1)  # up, right, down, left
_MOST_STATES = {8: 4096, 6: 4096, 4: 10_000, 2: inf}  # by the number of sites
_SAMPLED_AMPLITUDES = 1024  # of all the random states together
# The golden cut: a field that turns the spins full circle in a step does not in its parts.
_FIRST_PART = (3 - 5**0.5) / 2


def initial_probe(process: Process) -> Tensor:
    """Two copies of the torus at the start: (copy, spins, sample)."""
    levels = _levels(process)
    on_a, on_b = (
        state.reshape(len(state), -1, levels).swapaxes(1, 2).reshape(len(state) * levels, -1)
        for state in process.probed.local_states()
    )
    count = next(n for n, most in _MOST_STATES.items() if len(on_a) ** n <= most)
    pair = np.kron(on_a, on_b)
    if pair.shape[1] == 1:
        state = reduce(np.kron, [pair] * (count // 2))
    else:
        state = _on_all_pairs(pair, random_ancillas(pair.shape[1] ** (count // 2)), count // 2)
    # Single sites can be featureless, as those of singlets are, and would then never move.
    if gates := process.probed.correlating_gates():
        state = _evolved(state, [BondGates(gates)], len(on_a))
    return np.array([state] * 2)


def random_ancillas(size: int) -> Tensor:
    """Columns of random signs, whose mean projector is the identity."""
    return np.random.default_rng(0).choice([-1.0, 1.0], (size, -(-_SAMPLED_AMPLITUDES // size)))


def advance_probe(
    probe: Tensor, process: Process, start: float, length: float, order: int
) -> Tensor:
    """One copy takes the run's step, the other each piece of it in two parts."""
    dim, process = _site_dimension(process), process.probed
    parts = chain.from_iterable(
        step_gates(process, time + offset * piece, share * piece, order)
        for time, piece in smooth_pieces(process.model, start, length)
        for offset, share in ((0, _FIRST_PART), (_FIRST_PART, 1 - _FIRST_PART))
    )
    whole = step_gates(process, start, length, order)
    return np.array([_evolved(probe[0], whole, dim), _evolved(probe[1], parts, dim)])


def trotter_error(probe: Tensor, process: Process, order: int) -> float:
    """The distance of the first copy from the limit of small steps, by Richardson's rule."""
    shared = _FIRST_PART ** (order + 1) + (1 - _FIRST_PART) ** (order + 1)
    coarse, fine = (_values(state, process) for state in probe)
    return coarse.distance(fine) / (1 - shared)


def run_probe(process: Process, end: float, steps: int, order: int) -> tuple[Tensor, float]:
    """The probe at `end` after so many equal steps, and the largest Trotter error on the way."""
    probe, largest, length = initial_probe(process), 0.0, end / steps
    for number in range(steps):
        require_time_left()
        probe = advance_probe(probe, process, number * length, length, order)
        largest = max(largest, trotter_error(probe, process, order))
    return probe, largest


def _sites(state: Tensor, dim: int) -> int:
    return round(log(len(state), dim))


@cache
def _pairing(direction: int, dim: int, count: int) -> tuple[Tensor, Tensor]:
    """The order of the basis states that puts each A before its neighbour, and its inverse."""
    shift = _NEIGHBOURS[direction]
    spins = [spin for a in range(0, count, 2) for spin in (a, (a + shift) % count)]
    order = np.arange(dim**count).reshape((dim,) * count).transpose(spins).ravel()
    return order, np.argsort(order)


def _evolved(state: Tensor, layers: Iterable[Gates], dim: int) -> Tensor:
    count = _sites(state, dim)
    for gates in layers:
        if isinstance(gates, SiteGates):
            on_a, on_b = map(_by_level, gates.matrices)
            pair = (on_a[:, None, :, None] * on_b[None, :, None, :]).reshape(dim**2, -1)
            state = _on_all_pairs(pair, state, count // 2)
            continue
        for direction, gate in gates.by_direction.items():
            order, back = _pairing(direction, dim, count)
            state = _on_all_pairs(_beside_levels(gate, dim // len(gate)), state[order], count // 2)[
                back
            ]
    return state / norm(state)


def _on_all_pairs(gate: Tensor, state: Tensor, pairs: int) -> Tensor:
    """Each product takes the first pair of (spins, sample), and puts it last."""
    samples, gate = state.shape[1], gate.T / np.abs(gate).max()
    for _ in range(pairs):
        state = state.reshape(len(gate), -1).T @ gate
    return state.reshape(samples, -1).T


def _by_level(gates: Tensor) -> Tensor:
    """Site gates (k, t, s) as one matrix on (spin, level)."""
    levels, dim, _ = gates.shape
    return (gates.transpose(1, 0, 2)[..., None] * np.eye(levels)[:, None]).reshape(dim * levels, -1)


def _beside_levels(gate: Tensor, levels: int) -> Tensor:
    if levels > 1:
        gate = np.einsum("STst,Kk,Ll->SKTLsktl", gate, np.eye(levels), np.eye(levels))
    return gate.reshape(round(gate.size**0.5), -1)


@lru_cache(maxsize=4)
def _levels(process: Process) -> int:
    return len(process.probed.site_gate(0, 0.0, 0.0))


@lru_cache(maxsize=4)
def _site_dimension(process: Process) -> int:
    return len(process.local_states()[0]) * _levels(process)


@lru_cache(maxsize=4)
def _reading(process: Process) -> tuple[Tensor, Tensor | None]:
    """How a site is read: (spin, rest, site), and the (spin, rest) that traces it, if one does."""
    dim = _site_dimension(process)
    state = process.probed.observed(
        IPEPS((np.eye(dim).reshape(-1, _levels(process), dim, 1, 1, 1),))
    )
    ket, bra = state.site(0)[..., 0, 0, 0], state.bra(0)[..., 0, 0, 0, 0]
    return ket, None if state.is_own_bra else bra


def _values(state: Tensor, process: Process) -> LocalValues:
    dim, directions = _site_dimension(process), process.model.lattice.directions
    (ket, trace), count, matrices = _reading(process), _sites(state, dim), []
    for direction in directions:
        pair = state[_pairing(direction, dim, count)[0]].reshape(dim**2, -1)
        if trace is None:
            site = contract("snp,Snq->sSpq", ket, ket.conj()).reshape(-1, dim**2)
            pair = (pair @ pair.conj().T).reshape((dim,) * 4).swapaxes(1, 2).reshape(dim**2, -1)
        else:
            site = contract("snp,Sn->sSp", ket, trace).reshape(-1, dim)
            rest: Tensor = np.ones(1)
            for _ in range(count - 2):
                rest = np.kron(rest, np.einsum("snp,sn->p", ket, trace))
            pair = (pair @ rest).reshape(dim, dim)
        matrices.append((site @ pair @ site.T).reshape((len(ket),) * 4))
    return LocalValues.normalised(matrices, directions)
