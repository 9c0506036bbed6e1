"""The geometry of lattices and cells, gates along paths, and density matrices at a distance."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ipepsrun._core.environments.ctmrg.convergence import converge
from ipepsrun._core.environments.ctmrg.environment import Network
from ipepsrun._core.geometry.lattice import LATTICES, SHELLS, SQUARE
from ipepsrun._core.geometry.pattern import Pattern
from ipepsrun._core.geometry.tiling import layers, sites_on_path, smallest_cell
from ipepsrun._core.geometry.unit_cell import STEPS, Pair, UnitCell, common_cell
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.truncation.path_gate import with_path_gates
from tests.core.states import QUICK, random_tensor

CELLS = st.builds(UnitCell, st.integers(1, 5), st.integers(1, 4), st.integers(0, 4))


@pytest.mark.parametrize(
    ("name", "neighbours", "squared_radii"),
    [
        ("square", [4, 4, 4], [1, 2, 4]),
        ("honeycomb", [3, 6, 3], [1, 3, 4]),
        ("chain", [2, 2, 2], [1, 4, 9]),
        ("triangular", [6, 6, 6], [1, 3, 4]),
        ("kagome", [4, 4, 6], [1, 3, 4]),
    ],
)
def test_each_lattice_has_its_shells_of_neighbours(name, neighbours, squared_radii):
    lattice = LATTICES[name]
    assert [2 * len(shell) / lattice.period.size for shell in lattice.shells] == neighbours
    assert [lattice.radius(shell) ** 2 for shell in range(3)] == pytest.approx(squared_radii)


@pytest.mark.parametrize(("name", "shell"), list(product(LATTICES, SHELLS)))
def test_the_paths_of_a_layer_lead_along_bonds_to_their_ends_and_share_no_tensor(name, shell):
    lattice = LATTICES[name]
    places = lattice.pairs(shell)
    cell = smallest_cell(lattice, frozenset([places]))
    bonds = set(map(cell.oriented, lattice.pairs().on(cell)))
    for layer in layers(lattice, cell, places.on(cell)):
        sites = [site for pair in layer for site in sites_on_path(lattice, cell, pair)]
        assert len(set(sites)) == len(sites)
        for pair in layer:
            path = lattice.path(cell, pair)
            assert tuple(np.sum([bond.offset for bond in path], axis=0)) == pair.offset
            assert path == [pair] or bonds.issuperset(map(cell.oriented, path))


@pytest.mark.parametrize(
    ("name", "suffixes", "size"),
    [
        ("square", [], 2),
        ("square", ["second"], 4),
        ("square", ["second", "third"], 8),
        ("triangular", [], 3),
        ("kagome", [], 3),
        ("chain", ["second"], 4),
    ],
)
def test_the_smallest_cell(name, suffixes, size):
    lattice = LATTICES[name]
    assert smallest_cell(lattice, frozenset(map(lattice.pairs, suffixes))).size == size


@QUICK
@given(CELLS, CELLS)
def test_the_common_cell_tells_sites_apart_just_where_one_of_the_two_does(one, other):
    joint = common_cell(one, other)
    assert joint.refines(one)
    assert joint.refines(other)
    assert len({(one.site_at(at), other.site_at(at)) for at in joint.positions}) == joint.size


@QUICK
@given(CELLS)
def test_a_pattern_is_found_again_from_its_rows(cell):
    span = range(cell.size)
    rows = ["".join(chr(65 + cell.site_at((x, y))) for x in span) for y in span]
    pattern = Pattern.of_rows(rows)
    assert pattern.cell.size == cell.size
    assert all(
        pattern.letters[pattern.cell.site_at((x, y))] == rows[y][x] for x in span for y in span
    )


def islands(seed, width, height, spacing=1, dtype=complex, links=None):
    """A cell that holds one open rectangle of random tensors with unequal legs, and lone sites."""
    rng, cell = np.random.default_rng(seed), UnitCell(width + spacing, height + spacing)
    sizes = {}
    for x, y, (right, down) in product(range(width), range(height), STEPS[1:3]):
        if x + right < width and y + down < height and (links is None or links(x, y, right, down)):
            sizes[cell.oriented(Pair(cell.site_at((x, y)), (right, down)))] = rng.integers(2, 4)
    legs = (
        [sizes.get(cell.oriented(Pair.along(site, k)), 1) for k in range(4)]
        for site in range(cell.size)
    )
    sites = (random_tensor(rng, 2, 1, *each) for each in legs)
    return IPEPS(tuple(site if dtype is complex else site.real for site in sites), cell)


def state_vector(state, width, height):
    """That of the rectangle, with one axis for each of its sites, row by row."""
    cell, labels, operands = state.cell, {}, []
    for number, (y, x) in enumerate(product(range(height), range(width))):
        site = cell.site_at((x, y))
        tensor, bonds = (
            state.sites[site][:, 0],
            [cell.oriented(Pair.along(site, k)) for k in range(4)],
        )
        kept = [bond for bond, size in zip(bonds, tensor.shape[1:], strict=True) if size > 1]
        legs = [labels.setdefault(bond, width * height + len(labels)) for bond in kept]
        operands += [tensor.squeeze(), [number, *legs]]
    return np.einsum(*operands, list(range(width * height)), optimize=("greedy", 2**24))


def exact_density(vector, first, second):
    two = np.moveaxis(vector, (first, second), (0, 1)).reshape(2, 2, -1)
    return np.einsum("stn,STn->sStT", two, two.conj()) / np.vdot(two, two)


def contracted_exactly(state):
    return replace(converge(Network.norm(state), None, 81, 1e-11, 12).env, window_rank=100)


@pytest.mark.parametrize("dtype", [complex, float])
def test_density_matrices_at_any_offset_are_those_of_the_state_vector(dtype):
    state = islands(3, 3, 3, dtype=dtype)
    env, vector = contracted_exactly(state), state_vector(state, 3, 3)
    for first, second in (0, 4), (4, 2), (8, 3), (7, 0), (0, 2), (7, 1), (6, 2), (5, 6):
        (y, x), (v, u) = divmod(first, 3), divmod(second, 3)
        found = env.density_matrix(state, Pair(state.cell.site_at((x, y)), (u - x, v - y)))
        expected = exact_density(vector, first, second)
        assert found / np.einsum("sstt->", found) == pytest.approx(expected, abs=1e-5)


def test_the_environment_finds_a_loop_that_runs_around_missing_bonds():
    def is_on_the_rim(x, y, right, down):
        return (1, 1) not in ((x, y), (x + right, y + down))

    state = islands(4, 3, 3, links=is_on_the_rim)
    found = contracted_exactly(state).density_matrix(state, Pair(0, (1, 0)))
    expected = exact_density(state_vector(state, 3, 3), 0, 1)
    assert found / np.einsum("sstt->", found) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("first", "second"), [(0, 4), (4, 2), (2, 0), (5, 0)])
def test_a_gate_along_a_path_acts_on_its_two_ends_alone(first, second):
    state, gate = islands(5, 3, 2), random_tensor(np.random.default_rng(6), 2, 2, 2, 2)
    (y, x), (v, u) = divmod(first, 3), divmod(second, 3)
    path = SQUARE.path(state.cell, Pair(state.cell.site_at((x, y)), (u - x, v - y)))
    gated, lost = with_path_gates(state, [(path, gate)], 100)
    vector = np.tensordot(gate, state_vector(state, 3, 2), ((2, 3), (first, second)))
    expected, found = np.moveaxis(vector, (0, 1), (first, second)), state_vector(gated, 3, 2)
    assert found == pytest.approx(expected, abs=1e-7 * abs(expected).max())
    assert max(lost.values()) < 1e-12


def test_the_loss_of_a_compression_is_exact_where_there_are_no_loops():
    rng, cell = np.random.default_rng(7), UnitCell(4, 2)
    legs = [(1, 3, 1, 1), (1, 3, 1, 3), (1, 1, 1, 3), *[(1, 1, 1, 1)] * 5]
    state = IPEPS(tuple(random_tensor(rng, 2, 3, *each) for each in legs), cell)
    gates = [(SQUARE.path(cell, Pair(0, (2, 0))), random_tensor(rng, 2, 2, 2, 2))]
    (whole, _), (cut, lost) = (with_path_gates(state, gates, largest) for largest in (100, 2))
    exact, kept = (
        np.einsum("saurdl,tbURDr,qcxyzR->satbqc", *each.sites[:3]) for each in (whole, cut)
    )
    missing = np.linalg.norm(exact - kept) ** 2 / np.linalg.norm(exact) ** 2
    assert 1e-3 < max(lost.values()) <= missing + 1e-12
    assert missing <= sum(lost.values()) + 1e-12
