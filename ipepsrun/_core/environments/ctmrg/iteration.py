"""One iteration of the CTMRG: every corner and every edge grows by a site at once."""

from dataclasses import replace
from functools import partial
from math import prod

import numpy as np

from ipepsrun._core.base.deadline import require_time_left
from ipepsrun._core.base.tensors import Tensor, contract, norm
from ipepsrun._core.base.threads import side_by_side
from ipepsrun._core.environments.ctmrg.absorption import closed_right, quadrant
from ipepsrun._core.environments.ctmrg.contractions import meeting_corners
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment, Network, edges_with_images
from ipepsrun._core.environments.ctmrg.projectors import Projectors, find_projectors
from ipepsrun._core.environments.ctmrg.real_form import complex_projectors, real_vectors
from ipepsrun._core.geometry.unit_cell import BySide, Side, UnitCell
from ipepsrun._core.states.inversion import Inversion

Cuts = BySide[Projectors]  # those at (s, k) follow, clockwise, the quadrant k whose tip is site s


def iterate(env: CtmEnvironment, network: Network, chi: int) -> tuple[CtmEnvironment, Cuts]:
    """The grown environment, and the projectors that kept it at χ."""
    require_time_left()
    symmetric = None if network.for_its_value else env.symmetrised(network.inversion)
    env, inversion = (symmetric, network.inversion) if symmetric else (env, None)
    cell, work, count = env.cell, _work(env, network), 1 if inversion else env.cell.size
    grown: dict[Side, tuple[Projectors, Tensor]] = {}
    for part in side_by_side(
        partial(_grow_plaquette, env, network, chi), cell.plaquettes[:count], 40 * work
    ):
        grown |= part
    if inversion:
        for (site, k), (cut, corner) in list(grown.items()):
            grown[1 - site, (k + 2) % 4] = _image(cut, inversion, site, k), corner
    cuts = BySide(cell, (grown[side][0] for side in cell.sides))
    quadrants = BySide(cell, (grown[side][1] for side in cell.sides))
    grow = partial(_grow_edge, env, network, cuts)
    edges = BySide(cell, side_by_side(grow, cell.sides[: 4 * count], 16 * work))
    new = CtmEnvironment(
        corners=BySide(cell, (quadrants[tip_of_corner(cell, side)] for side in cell.sides)),
        edges=edges_with_images(edges, inversion) if inversion else edges,
        projectors=BySide(cell, (cut.outgoing for cut in cuts)),
        subspaces=BySide(cell, (cut.subspace for cut in cuts)),
        has_images=inversion is not None,
    )
    return new, cuts


def iterated(
    env: CtmEnvironment, network: Network, chi: int, count: int
) -> tuple[CtmEnvironment, list[Cuts]]:
    """The environment of a network close to the old one after so many iterations."""
    env, record = env.fitted_to(network), []
    for _ in range(count):
        env, cuts = iterate(env, network, chi)
        record.append(cuts)
    return env, record


def replayed(env: CtmEnvironment, network: Network, record: list[Cuts]) -> CtmEnvironment:
    """`iterated` with the projectors of a nearly equal network. It is smooth in the tensors."""
    env, cell, work = env.fitted_to(network), env.cell, 32 * _work(env, network)
    for cuts in record:
        grown = side_by_side(partial(_grow_with_cuts, env, network, cuts), cell.sides, work)
        corners, edges = zip(*grown, strict=True)
        env = CtmEnvironment.of(BySide(cell, corners), BySide(cell, edges))
    return env


def narrowed(env: CtmEnvironment, chi: int) -> CtmEnvironment:
    """The leading χ states of an environment. It costs next to nothing, as no site is absorbed."""
    if env.chi <= chi:
        return env
    cell, nothing = env.cell, np.zeros((1, 1, 1, 0))

    def cut(site: int, direction: int) -> Projectors:
        corners = (env.corners[side] for side in meeting_corners(cell, site, direction)[:2])
        quadrants = [corner.reshape(1, 1, len(corner), 1, 1, -1) for corner in corners]
        return find_projectors(quadrants, nothing, nothing, chi)

    def corner(site: int, k: int) -> Tensor:
        into = cuts[cell.neighbour(site, k), k - 1].incoming[:, 0, 0]
        return _normalised(into @ env.corners[site, k] @ cuts[site, k].outgoing[0, 0])

    def edge(site: int, k: int) -> Tensor:
        tail = env.edges[site, k] @ cuts[cell.neighbour(site, k + 1), k].outgoing[0, 0]
        return _normalised(contract("xa,auUy->xuUy", cuts[site, k].incoming[:, 0, 0], tail))

    cuts = BySide.of(cell, cut)
    narrow = CtmEnvironment.of(BySide.of(cell, corner), BySide.of(cell, edge))
    return replace(narrow, has_images=env.has_images)


def _work(env: CtmEnvironment, network: Network) -> int:
    return env.chi * (env.chi * prod(network.leg(0, 1))) ** 2


def tip_of_corner(cell: UnitCell, side: Side) -> Side:
    """The site whose quadrant becomes this corner: the one to its upper left."""
    site, direction = side
    return cell.neighbour(cell.neighbour(site, direction), direction - 1), direction


def _grow_plaquette(
    env: CtmEnvironment, network: Network, chi: int, around: list[Side]
) -> dict[Side, tuple[Projectors, Tensor]]:
    """The projectors and the renormalised quadrants of the sites around one plaquette."""
    real = network.hermitian and np.iscomplexobj(network.ket[0, 0]) and env.has_real_corners
    vectors = real_vectors if real else np.asarray
    work = _work(env, network)
    quadrants = side_by_side(
        lambda at: quadrant(env.edge_and_corner(*at), env.edges[at], network.site(*at, env)),
        around,
        16 * work,
    )
    steps = (-1, 0, 1, 2) if network.for_its_value else (0, 1)

    def cut_after(k: int) -> Projectors:
        row = [quadrants[(k + step) % len(around)] for step in steps]
        projector, subspace = (vectors(each[around[k]]) for each in (env.projectors, env.subspaces))
        return find_projectors(row, projector, subspace, chi)

    cuts = side_by_side(cut_after, range(len(around)), 8 * work)
    grown = {}
    for k, (side, cut) in enumerate(zip(around, cuts, strict=True)):
        incoming = cuts[k - 1].incoming
        corner = incoming.reshape(len(incoming), -1) @ cut.half_corner
        grown[side] = complex_projectors(cut) if real else cut, _normalised(corner)
    return grown


def _image(cut: Projectors, inversion: Inversion, site: int, direction: int) -> Projectors:
    """Of the projectors that follow a quadrant. Their subspace lies on the next bond."""
    near = inversion.pair_signs(site, direction + 1)
    far = inversion.pair_signs(1 - site, direction + 2)
    return cut._replace(
        outgoing=cut.outgoing * near[..., None, None],
        incoming=cut.incoming * near[..., None],
        subspace=cut.subspace * far[..., None, None],
    )


def _grow_with_cuts(
    env: CtmEnvironment, network: Network, cuts: Cuts, side: Side
) -> tuple[Tensor, Tensor]:
    site, direction = tip = tip_of_corner(env.cell, side)
    double = network.site(*tip, env)
    half = closed_right(env.edge_and_corner(*tip), env.edges[tip], double, cuts[tip].outgoing)
    below = cuts[env.cell.neighbour(site, direction + 2), direction - 1]
    corner = contract("adDx,xdDc->ac", below.incoming, half)
    return _normalised(corner), _grow_edge(env, network, cuts, side)


def _grow_edge(env: CtmEnvironment, network: Network, cuts: Cuts, side: Side) -> Tensor:
    """The new edge of a site: the old edge of its neighbour, with that neighbour absorbed."""
    above = env.cell.neighbour(*side), side[1]
    left, right = cuts[tip_of_corner(env.cell, side)].incoming, cuts[above].outgoing
    return _normalised(closed_right(left, env.edges[above], network.site(*above, env), right))


def _normalised(tensor: Tensor) -> Tensor:
    return np.multiply(tensor, 1 / norm(tensor), order="C")
