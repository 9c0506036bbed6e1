"""A gate on two sites that are not neighbours, as a matrix product operator along a path.

         |        |        |
         P --m-- [1] --m-- Q          gate = Σ_m P_m ⊗ Q_m
         |        |        |
      -- A ------ M ------ C --       each bond of the path grows by the rank of the gate

The bonds are first compressed in the metric of belief propagation, to a size at which the method's
own truncation costs no more than after a gate on neighbours. The cutoff is left to that method too,
as states that close the loops of a triangle weigh almost nothing to belief propagation.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from ipepsrun._core.base.linalg import procrustes, svd
from ipepsrun._core.base.tensors import Tensor, adjoint, contract
from ipepsrun._core.environments.messages import Messages
from ipepsrun._core.geometry.unit_cell import Pair
from ipepsrun._core.states.ipeps import IPEPS, turned
from ipepsrun._core.truncation.update import HEADROOM

Path = Sequence[Pair]  # its bonds, each leading on from the last

_TREE_DEPTH = 3
_NOISE = 1e-7  # of the weights of a bond, which messages hold as squares


def with_path_gates(
    state: IPEPS, gates: Sequence[tuple[Path, Tensor]], largest: int
) -> tuple[IPEPS, dict[Pair, float]]:
    """The state after gates on paths that share no site, and the weight that each bond has lost."""
    messages, cell = Messages.of(state, _TREE_DEPTH), state.cell
    enlarged = state.with_tensors(
        {site: t for path, gate in gates for site, t in enlarged_along(state, path, gate).items()}
    )
    messages = Messages(enlarged.layer(), messages.received)
    for path, _ in gates:
        forwards = [(cell.partner(bond), bond.direction + 2) for bond in path]
        messages = messages.sent_anew(forwards + [(b.site, b.direction) for b in reversed(path)])
    tensors, lost = dict(enumerate(enlarged.sites)), {}
    for bond in (bond for path, _ in gates for bond in path):
        old_size = state.tensor(bond.site, bond.direction).shape[2]
        here, there, lost[bond] = _compression(messages, bond, old_size, largest)
        tensors[bond.site] = _on_leg(tensors[bond.site], bond.direction, here)
        other = cell.partner(bond)
        tensors[other] = _on_leg(tensors[other], bond.direction + 2, there)
    return state.with_tensors(tensors), lost


def with_spins_hidden(state: IPEPS) -> IPEPS:
    """Each spin as a part of its ancilla, so that a truncation works on the bond alone."""
    return IPEPS(tuple(site.reshape(1, -1, *site.shape[2:]) for site in state.sites), state.cell)


def with_spins_restored(state: IPEPS, like: IPEPS) -> IPEPS:
    both = zip(state.sites, like.sites, strict=True)
    return IPEPS(
        tuple(site.reshape(*old.shape[:2], *site.shape[2:]) for site, old in both), like.cell
    )


def enlarged_along(state: IPEPS, path: Path, gate: Tensor) -> Mapping[int, Tensor]:
    """The tensors of the path. Each of its bonds is (m, old bond), the largest m first."""
    dim = len(gate)
    left, values, right = svd(gate.transpose(0, 2, 1, 3).reshape(dim**2, -1))
    roots = np.sqrt(values[values > 1e-14 * values[0]] / dim)
    rank = len(roots)
    first, last = ((f[:, :rank] * roots * dim**0.5).reshape(dim, dim, -1) for f in (left, right.T))

    def end(site: int, direction: int, factor: Tensor) -> Tensor:
        gated = contract("tsm,snurdl->tnmurdl", factor, state.tensor(site, direction))
        return turned(gated.reshape(*gated.shape[:2], -1, *gated.shape[4:]), -direction)

    tensors = {path[0].site: end(path[0].site, path[0].direction, first)}
    for before, bond in pairwise(path):
        shape = [1] * 6
        shape[2 + (before.direction + 2) % 4] = shape[2 + bond.direction] = rank
        tensors[bond.site] = np.kron(np.eye(rank).reshape(shape), state.sites[bond.site])
    site = state.cell.partner(path[-1])
    return tensors | {site: end(site, path[-1].direction + 2, last)}


def _compression(
    messages: Messages, bond: Pair, old_size: int, largest: int
) -> tuple[Tensor, Tensor, float]:
    """The matrices for the two ends of a bond, and the weight that they drop."""
    here, weights, there = messages.shared_basis(bond.site, bond.direction)
    heavy = int(np.count_nonzero(weights > _NOISE * weights[0]))
    rank = min(heavy, HEADROOM * largest)
    here, there = (end[:, :rank] / weights[:rank] ** 0.5 for end in (here, there))
    # Stay close to the old gauge, in which a CTMRG environment is still a good start.
    rotation = procrustes(adjoint(there[:old_size]))
    lost = float(np.sum(weights[rank:] ** 2) / np.sum(weights**2))
    return here @ rotation.conj(), there @ rotation, lost


def _on_leg(site: Tensor, direction: int, matrix: Tensor) -> Tensor:
    return turned(contract("uk,snurdl->snkrdl", matrix, turned(site, direction)), -direction)
