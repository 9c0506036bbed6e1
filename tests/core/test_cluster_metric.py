"""The metric of the neighbourhood update against its cluster, built site by site."""

from itertools import count, product

import numpy as np
import pytest

from ipepsrun._core.environments.cluster import _TREE_DEPTH, Cluster
from ipepsrun._core.environments.messages import Messages
from ipepsrun._core.geometry.unit_cell import Pair
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.states.local_values import LocalValues
from ipepsrun._core.states.reduced_bond import Factors, ReducedBond
from ipepsrun._core.truncation.regularisation import normalised
from tests.core.plain_ctmrg import einsum, fuse
from tests.core.states import contracted, local_values, random_checkerboard, random_tensor

STATE = random_checkerboard(0, (2, 3, 2, 4), ancilla=2, noise=0.4)
STEPS = [(-1, 0), (0, 1), (1, 0), (0, -1)]  # (row, column) of up, right, down, left

each_direction = pytest.mark.parametrize("direction", range(4))


def cluster_environment(bond, *loop_states):
    return Cluster.of(bond.state, *loop_states).bond_metric(bond)


def neighbour(place, direction):
    return place[0] + STEPS[direction][0], place[1] + STEPS[direction][1]


def double_site(place, bra=STATE, ket=STATE):
    return fuse(bra.sites[sum(place) % 2], ket.sites[sum(place) % 2])


def tree(place, direction, depth=_TREE_DEPTH):
    """The tree of sites behind one leg of a site, with traced leaves, as a vector on that leg."""
    if depth == 0:
        return np.eye(STATE.sites[sum(place) % 2].shape[2 + direction]).ravel()
    root, back = neighbour(place, direction), (direction + 2) % 4
    branches = [x for k in range(4) if k != back for x in (tree(root, k, depth - 1), [k])]
    return np.einsum(double_site(root), range(4), *branches, [back])


def cluster_overlap(direction, bra, ket):
    """The six sites of the two plaquettes; only the two on the bond are from `bra` and `ket`."""
    ends = [(0, 0), neighbour((0, 0), direction)]
    beside = [neighbour(end, (direction + turn) % 4) for end, turn in product(ends, (1, 3))]
    numbers, labels, operands = count(), {}, []
    for place in ends + beside:
        site = double_site(place, bra, ket) if place in ends else double_site(place)
        inner = []
        for k in reversed(range(4)):
            if neighbour(place, k) in ends + beside:
                link = frozenset((place, neighbour(place, k)))
                inner.insert(0, labels.setdefault(link, next(numbers)))
            else:
                site = np.tensordot(site, tree(place, k), (k, 0))
        operands += [site, inner]
    return einsum(*operands, [])


@each_direction
def test_overlaps_in_the_metric_are_those_in_the_cluster(direction):
    bond, rng = ReducedBond.of(STATE, Pair.along(0, direction)), np.random.default_rng(1)
    metric = cluster_environment(bond)
    ket, bra = (
        Factors(*(random_tensor(rng, len(end), 2, rank) for end in bond.reduced)) for rank in (2, 3)
    )

    def in_metric(bra, ket):
        return einsum("aAbB,asbt,AsBt->", metric, ket.joined(), bra.joined().conj())

    found = in_metric(bra, ket) / in_metric(bond.reduced, bond.reduced)
    overlap = cluster_overlap(
        direction, STATE.with_tensors(bond.tensors(bra)), STATE.with_tensors(bond.tensors(ket))
    )
    assert found == pytest.approx(overlap / cluster_overlap(direction, STATE, STATE), rel=1e-10)


@each_direction
@pytest.mark.parametrize("loop_states", [1, 2, 4])
def test_the_metric_is_hermitian_and_positive(direction, loop_states):
    metric = cluster_environment(
        ReducedBond.of(STATE, Pair.along(0, direction)), loop_states
    ).transpose(1, 3, 0, 2)
    matrix = metric.reshape(len(metric) * metric.shape[1], -1) / np.einsum("abab->", metric)
    np.testing.assert_allclose(matrix, matrix.conj().T, atol=1e-14)
    assert np.linalg.eigvalsh(matrix).min() > -1e-14


@each_direction
def test_loops_of_the_heavy_states_alone_come_close_to_the_whole_cluster(direction):
    state = random_checkerboard(2, (5, 6, 5, 4), noise=0.4)
    for leg in range(2, 6):  # the states of a bond fall off, as in a run
        weights = [0.4 ** np.arange(site.shape[leg]) for site in state.sites]
        scaled = zip(state.sites, weights, strict=True)
        state = IPEPS.of(*((s.swapaxes(leg, -1) * w).swapaxes(leg, -1) for s, w in scaled))
    bond = ReducedBond.of(state, Pair.along(0, direction))
    whole, *parts = (normalised(cluster_environment(bond, count)) for count in (6, 3, 1))
    three, one = (np.linalg.norm(part - whole) for part in parts)
    assert three < one / 3


@each_direction
def test_on_a_chain_messages_are_the_exact_metric(direction):
    state = random_checkerboard(3, np.roll((3, 1, 4, 1), direction), ancilla=2, noise=0.2)
    bond = ReducedBond.of(state, Pair.along(0, direction))
    exact = normalised(contracted(state, 4).bond_metric(bond))
    found = normalised(Messages.of(state, 30).bond_metric(bond))
    np.testing.assert_allclose(found, exact, atol=2e-3 * abs(exact).max())


@pytest.mark.parametrize(
    "environment", [lambda s: Messages.of(s, 60), Cluster.of], ids=["BP", "NTU"]
)
def test_every_environment_gives_the_density_matrices_of_a_weakly_entangled_state(environment):
    state = random_checkerboard(3, (2, 3, 1, 2), ancilla=2, noise=0.1)
    exact = local_values(state, contracted(state, 8))
    product = LocalValues.of_product([site[..., 0, 0, 0, 0] for site in state.sites], exact.model)
    found = local_values(state, environment(state))
    assert found.distance(exact) < product.distance(exact) / 30


@each_direction
def test_the_overlaps_of_a_cluster_are_entries_of_its_metric(direction):
    rng, bond = np.random.default_rng(2), ReducedBond.of(STATE, Pair.along(0, direction))
    bond = bond.with_states(Factors(*(random_tensor(rng, len(end), 1, 3) for end in bond.reduced)))
    cluster = Cluster.of(STATE)
    entries, found = np.einsum("kKkK->kK", cluster.bond_metric(bond)), cluster.overlaps(bond)
    np.testing.assert_allclose(found / found[0, 0], entries / entries[0, 0], atol=1e-10)
