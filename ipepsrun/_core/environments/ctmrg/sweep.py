"""One CTMRG sweep: every corner and edge grows by a site at once."""

from functools import partial
from math import prod

import numpy as np

from ipepsrun._core.environments.ctmrg.absorption import closed_right, quadrant
from ipepsrun._core.environments.ctmrg.contractions import edge_and_corner
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment, Network
from ipepsrun._core.environments.ctmrg.projectors import Projectors, find_projectors
from ipepsrun._core.environments.ctmrg.real_form import complex_projectors, real_vectors
from ipepsrun._core.base.deadline import require_time_left
from ipepsrun._core.states.ipeps import BySide, Position
from ipepsrun._core.base.tensors import Tensor, contract, norm
from ipepsrun._core.base.threads import side_by_side


def sweep(env: CtmEnvironment, network: Network, chi: int) -> tuple[CtmEnvironment, BySide[Projectors]]:
    """The grown environment, and the cuts that kept it at χ.

    The cut at position (s, k) follows, clockwise, the quadrant k whose tip is a site s.
    """
    require_time_left()
    positions = env.corners.positions()
    work = env.chi * (env.chi * prod(network.leg(0, 0))) ** 2
    grown: dict[Position, tuple[Projectors, Tensor]] = {}
    plaquettes = range(1 + (len(positions) > 1))
    for part in side_by_side(
        lambda p: _grow_plaquette(env, network, p, chi), plaquettes, 40 * work
    ):
        grown |= part
    cuts = BySide(grown[position][0] for position in positions)
    edges = side_by_side(lambda at: _grow_edge(env, network, cuts, *at), positions, 16 * work)
    new = CtmEnvironment(
        corners=BySide(grown[position][1] for position in positions),
        edges=BySide(edges),
        projectors=BySide(cut.outgoing for cut in cuts),
        subspaces=BySide(cut.subspace for cut in cuts),
    )
    return new, cuts


def swept(
    env: CtmEnvironment, network: Network, chi: int, sweeps: int
) -> tuple[CtmEnvironment, list[BySide[Projectors]]]:
    """The environment of a network close to the old one after so many sweeps, and their cuts."""
    env, record = env.fitted_to(network), []
    for _ in range(sweeps):
        env, cuts = sweep(env, network, chi)
        record.append(cuts)
    return env, record


def replayed(env: CtmEnvironment, network: Network, record: list[BySide[Projectors]]) -> CtmEnvironment:
    """`swept` with the cuts of a network that is all but the same. It is smooth in the tensors."""
    env, positions = env.fitted_to(network), env.corners.positions()
    work = 32 * env.chi * (env.chi * prod(network.leg(0, 0))) ** 2
    for cuts in record:
        grown = side_by_side(partial(_grow_with_cuts, env, network, cuts), positions, work)
        env = CtmEnvironment.of(*map(BySide, zip(*grown, strict=True)))
    return env


def narrowed(env: CtmEnvironment, chi: int) -> CtmEnvironment:
    """The leading χ states of an environment. It costs next to nothing, as no site is absorbed."""
    if env.chi <= chi:
        return env

    def cut(sublattice: int, direction: int) -> Projectors:
        ring = [env.corners[sublattice + turn, direction + turn] for turn in (-1, 0, 1, 2)]
        nothing = np.zeros((1, 1, 1, 0))
        return find_projectors([c.reshape(1, 1, len(c), 1, 1, -1) for c in ring], nothing, nothing, chi)

    positions = env.corners.positions()
    cuts = BySide(cut(*position) for position in positions)
    into, out_of = BySide(c.incoming[:, 0, 0] for c in cuts), BySide(c.outgoing[0, 0] for c in cuts)
    corners = (into[s + 1, k - 1] @ env.corners[s, k] @ out_of[s, k] for s, k in positions)
    edges = (
        contract("xa,auUy->xuUy", into[s, k], env.edges[s, k] @ out_of[s + 1, k])
        for s, k in positions
    )
    return CtmEnvironment.of(BySide(map(_normalised, corners)), BySide(map(_normalised, edges)))


def _grow_plaquette(
    env: CtmEnvironment, network: Network, plaquette: int, chi: int
) -> dict[Position, tuple[Projectors, Tensor]]:
    """The cuts and the new corners of the quadrants that meet in one plaquette."""
    around = [((plaquette + k) % 2, k) for k in env.corners.bonds()]
    real = network.hermitian and np.iscomplexobj(network.ket[0, 0]) and env.has_real_corners
    vectors = real_vectors if real else np.asarray
    quadrants = [
        quadrant(edge_and_corner(env, *at), env.edges[at], network.site(*at, env)) for at in around
    ]
    cuts = [
        find_projectors(
            [quadrants[(k + step) % len(around)] for step in (-1, 0, 1, 2)],
            vectors(env.projectors[position]),
            vectors(env.subspaces[position]),
            chi,
        )
        for k, position in enumerate(around)
    ]
    grown = {}
    for k, (position, cut) in enumerate(zip(around, cuts, strict=True)):
        incoming = cuts[k - 1].incoming
        corner = incoming.reshape(len(incoming), -1) @ cut.half_corner
        grown[position] = complex_projectors(cut) if real else cut, _normalised(corner)
    return grown


def _grow_with_cuts(
    env: CtmEnvironment, network: Network, cuts: BySide[Projectors], at: Position
) -> tuple[Tensor, Tensor]:
    (sublattice, direction), site = at, network.site(*at, env)
    half = closed_right(edge_and_corner(env, *at), env.edges[at], site, cuts[at].outgoing)
    corner = contract("adDx,xdDc->ac", cuts[sublattice + 1, direction - 1].incoming, half)
    return _normalised(corner), _grow_edge(env, network, cuts, *at)


def _grow_edge(
    env: CtmEnvironment, network: Network, cuts: BySide[Projectors], sublattice: int, direction: int
) -> Tensor:
    """The new edge of a site: the old edge of its neighbour, with that neighbour absorbed."""
    neighbour = sublattice + 1, direction
    left, right = cuts[sublattice, direction].incoming, cuts[neighbour].outgoing
    return _normalised(
        closed_right(left, env.edges[neighbour], network.site(*neighbour, env), right)
    )


def _normalised(tensor: Tensor) -> Tensor:
    return np.multiply(tensor, 1 / norm(tensor), order="C")
