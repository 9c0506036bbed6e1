"""Each named contraction against one einsum of all its tensors, in a random environment."""

from dataclasses import replace

import numpy as np
import pytest

from ipepsrun._core.environments.ctmrg import absorption
from ipepsrun._core.environments.ctmrg.absorption import (
    DoubleSite,
    closed_below,
    closed_right,
    quadrant,
)
from ipepsrun._core.environments.ctmrg.contractions import (
    bond_ring,
    bra_derivative,
    site_environment,
)
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment, Network
from ipepsrun._core.geometry.unit_cell import CHECKERBOARD, BySide, Pair
from ipepsrun._core.states.reduced_bond import ReducedBond
from tests.core.plain_ctmrg import einsum
from tests.core.states import random_checkerboard, random_tensor

CHI = 5
KET = random_checkerboard(0, (2, 3, 4, 1), ancilla=2, noise=1)
BRA = random_checkerboard(1, (3, 1, 2, 2), ancilla=2, noise=1)
OVERLAP = Network.overlap(BRA, KET)

each_direction = pytest.mark.parametrize("direction", range(4))
each_sublattice = pytest.mark.parametrize("sublattice", range(2))


def random_environment(network):
    rng, positions = np.random.default_rng(2), CHECKERBOARD.sides
    return replace(
        CtmEnvironment.traced(network),
        corners=BySide(CHECKERBOARD, (random_tensor(rng, CHI, CHI) for _ in positions)),
        edges=BySide(
            CHECKERBOARD, (random_tensor(rng, CHI, *network.leg(*at), CHI) for at in positions)
        ),
    )


def turned(site, up):
    """(spin and ancilla, up, right, down, left), with the leg `up` on top."""
    site = site.reshape(-1, *site.shape[2:])
    return site.transpose(0, *(1 + np.roll(range(4), -up)))


def ring(env, sublattice):
    """Clockwise from the upper left corner."""
    return [part[sublattice, k] for k in range(4) for part in (env.corners, env.edges)]


def assert_equal(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12 * abs(expected).max())


@each_sublattice
@each_direction
def test_enlarged_corner(sublattice, direction):
    env = random_environment(OVERLAP)
    expected = einsum(
        "xlLa,ab,buUy,purdl,pURDL->dDxrRy",
        env.edges[sublattice, direction - 1],
        env.corners[sublattice, direction],
        env.edges[sublattice, direction],
        turned(KET.sites[sublattice], direction),
        turned(BRA.sites[sublattice], direction).conj(),
    )
    at = sublattice, direction
    found = quadrant(env.edge_and_corner(*at), env.edges[at], OVERLAP.site(*at, env))
    assert_equal(found, expected)


def hermitian_edge(rng, first, bond, last):
    edge = random_tensor(rng, first, bond, bond, last)
    return edge + edge.swapaxes(1, 2).conj()


@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize("chis", [(9, 8, 12, 5), (12, 7, 11, 6), (7, 2, 3, 5)])
def test_the_shortcuts_of_a_norm_network_change_no_contraction(chis, single, monkeypatch):
    monkeypatch.setattr(absorption, "_LARGE_FOR_LOOPS", 0)
    rng, (x, b, y, z) = np.random.default_rng(4), chis
    ket = random_tensor(rng, 2, 4, 5, 6, 3)
    left, top = hermitian_edge(rng, x, 3, b), hermitian_edge(rng, b, 4, y)
    right, bottom = hermitian_edge(rng, y, 5, z).transpose(1, 2, 0, 3), hermitian_edge(rng, z, 6, x)
    site = DoubleSite(ket, ket.conj(), hermitian=True, single=single)
    assert site.suited_to(left, top)[2:] == (True, single)
    whole = einsum("xlLb,buUy,purdl,pURDL->dDxrRy", left, top, ket, ket.conj())

    def assert_close(found, expected):
        atol = (1e-5 if single else 1e-12) * abs(expected).max()
        np.testing.assert_allclose(found, expected, rtol=0, atol=atol)

    assert_close(closed_right(left, top, site, right), einsum("dDxrRy,rRyc->xdDc", whole, right))
    assert_close(closed_below(left, top, site, bottom), einsum("dDxrRy,zdDx->zrRy", whole, bottom))
    # The real form is the same matrix in another basis, times a number.
    found, expected = (
        np.linalg.svd(matrix.reshape(36 * x, -1), compute_uv=False)
        for matrix in (quadrant(left, top, site), whole)
    )
    assert_close(found / found[0], expected / expected[0])


def test_an_overlap_whose_bonds_exceed_chi_is_contracted_in_another_order(monkeypatch):
    monkeypatch.setattr(absorption, "_LARGE_FOR_LOOPS", 0)
    rng = np.random.default_rng(5)
    site = DoubleSite(random_tensor(rng, 2, 4, 5, 6, 3), random_tensor(rng, 2, 5, 3, 4, 7))
    left, top = random_tensor(rng, 5, 3, 7, 2), random_tensor(rng, 2, 4, 5, 3)
    right, bottom = random_tensor(rng, 5, 3, 3, 4), random_tensor(rng, 2, 6, 4, 5)
    assert site.is_wider_than(left, top)
    whole = einsum("xlLb,buUy,purdl,pURDL->dDxrRy", left, top, site.ket, site.bra)
    assert_equal(quadrant(left, top, site), whole)
    assert_equal(closed_right(left, top, site, right), einsum("dDxrRy,rRyc->xdDc", whole, right))
    assert_equal(closed_below(left, top, site, bottom), einsum("dDxrRy,zdDx->zrRy", whole, bottom))


@each_sublattice
def test_the_lattice_without_a_site_or_without_its_bra(sublattice):
    env, ket = random_environment(OVERLAP), turned(KET.sites[sublattice], 0)
    hole = einsum("ab,buUc,ce,erRf,fg,gdDh,hi,ilLa->URDLurdl", *ring(env, sublattice))
    assert_equal(site_environment(env, sublattice), hole)
    assert_equal(bra_derivative(env, sublattice, ket), einsum("URDLurdl,purdl->pURDL", hole, ket))


@each_direction
def test_the_lattice_with_one_bond_cut(direction):
    env = random_environment(OVERLAP)
    sides = [
        tensor
        for s, k in ((0, direction), (1, direction + 2))
        for tensor in (env.corners[s, k], env.edges[s, k], env.corners[s, k + 1])
    ]
    expected = einsum("ab,buUc,ce,ef,fdDg,ga->uUdD", *sides)
    assert_equal(
        bond_ring(env, Pair.along(0, direction)), expected.reshape(np.prod(expected.shape[:2]), -1)
    )


@each_direction
def test_the_lattice_around_a_bond_gives_the_overlap_of_any_two_pairs_on_it(direction):
    env, bond = random_environment(Network.norm(KET)), ReducedBond.of(KET, Pair.along(0, direction))
    rng = np.random.default_rng(3)
    ket, bra = (
        type(bond.reduced)(*(random_tensor(rng, len(end), 2, rank) for end in bond.reduced))
        for rank in (2, 3)
    )

    def half(s, up):
        return einsum(
            "zdDa,ab,blLc,ce,euUy,purdl,pURDL->zrRy",
            *(env.edges[s, up + 2], env.corners[s, up + 3], env.edges[s, up + 3]),
            *(env.corners[s, up], env.edges[s, up]),
            turned(KET.with_tensors(bond.tensors(ket)).sites[s], up),
            turned(KET.with_tensors(bond.tensors(bra)).sites[s], up).conj(),
        )

    expected = einsum("zrRy,yrRz->", half(0, direction - 1), half(1, direction + 1))
    found = einsum("aAbB,asbt,AsBt->", env.bond_metric(bond), ket.joined(), bra.joined().conj())
    assert found == pytest.approx(expected, rel=1e-11)


@each_direction
def test_reducing_a_bond_loses_nothing(direction):
    bond = ReducedBond.of(KET, Pair.along(0, direction))
    for site, original in zip(
        KET.with_tensors(bond.tensors(bond.reduced)).sites, KET.sites, strict=True
    ):
        assert_equal(site, original)
