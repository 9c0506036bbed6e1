"""Cells of any shape: their geometry, their contraction, and their evolution."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ipepsrun._core.environments.ctmrg.contractions import log_value_per_site
from ipepsrun._core.environments.ctmrg.environment import Network
from ipepsrun._core.environments.ctmrg.iteration import narrowed
from ipepsrun._core.geometry.unit_cell import CHECKERBOARD, STEPS, Pair, UnitCell
from ipepsrun._core.measurement.correlation_length import correlation_length
from ipepsrun._core.measurement.correlator import Correlator
from ipepsrun._core.solvers.solver import FixedSolver
from ipepsrun._core.states.local_values import LocalValues
from tests.core.plain_ctmrg import PlainCtmrg, rectangle
from tests.core.processes import NEEL, model_of, process, settings
from tests.core.states import QUICK, contracted, random_cell, random_positive
from tests.exact.spins import PAULI

CELLS = st.builds(UnitCell, st.integers(2, 6), st.integers(2, 4), st.integers(0, 5))


@QUICK
@given(CELLS, st.integers(-9, 9), st.integers(-9, 9))
def test_neighbours_of_a_position_are_the_neighbours_of_its_site(cell, x, y):
    site = cell.site_at((x, y))
    assert (
        site == cell.site_at((x + cell.width, y)) == cell.site_at((x + cell.shift, y + cell.height))
    )
    for direction, (right, down) in enumerate(STEPS):
        assert cell.neighbour(site, direction) == cell.site_at((x + right, y + down))


@QUICK
@given(CELLS)
def test_the_layers_hold_every_bond_once_and_no_site_twice(cell):
    layers = model_of(cell=cell).layers(cell.bonds)
    forwards = (Pair.along(site, direction) for site in range(cell.size) for direction in (1, 2))
    assert sorted(pair for layer in layers for pair in layer) == sorted(
        map(cell.oriented, forwards)
    )
    for layer in layers:
        assert len({site for pair in layer for site in cell.ends(pair)}) == 2 * len(layer)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "neighbours"),
    [
        (UnitCell(3, 2), rectangle(3, 2)),
        (UnitCell(3, 1, shift=2), [[2, 1, 1, 2], [0, 2, 2, 0], [1, 0, 0, 1]]),
    ],
    ids=["3x2", "ABC/BCA/CAB"],
)
def test_a_cell_with_unequal_complex_legs_agrees_with_the_plain_ctmrg(cell, neighbours):
    state, model = random_cell(5, cell, noise=0.08), model_of(cell=cell)
    env, plain = contracted(state, 14), PlainCtmrg(state, state, 14, neighbours=neighbours)
    values, (x, y) = env.local_values(state, model), (PAULI["X"], PAULI["Y"])
    for r, value, _ in Correlator("XY", 4).values(state, env, model):
        joint = [plain.row_value([x, *[None] * (r - 1), y], site) for site in range(cell.size)]
        assert value == pytest.approx(np.mean(joint), abs=1e-7)
    lengths = []
    for direction in 1, 2:  # to the right and, after one turn, downwards
        for site in range(cell.size):
            found = np.trace(np.kron(x, y) @ values.density(Pair.along(site, direction)))
            assert found == pytest.approx(plain.row_value([x, y], site), abs=1e-7)
        lengths.append(plain.correlation_length_along_rows())
        plain.turn()
    assert correlation_length(env, Network.norm(state)).at_chi == pytest.approx(
        max(lengths), rel=0.05
    )
    assert narrowed(env, 6).local_values(state, model).distance(values) < 1e-4


def test_the_value_per_site_does_not_depend_on_the_cell_that_it_is_written_in():
    state = random_cell(1, CHECKERBOARD, noise=0.05)
    small, large = (
        log_value_per_site(contracted(each, 6), Network.norm(each))
        for each in (state, state.on(UnitCell(4, 2)))
    )
    assert large == pytest.approx(small, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["simple", "ntu", "full", "variational"])
def test_a_checkerboard_written_as_a_larger_cell_gives_its_rows(method):
    rows = []
    for cell in CHECKERBOARD, UnitCell(4, 2):
        quench = process({"ZZ": -1, "XY": 0.4, "X": -2, "Z@A": 0.3}, NEEL, cell=cell)
        solver = FixedSolver(quench, settings(method, D=2, chi=4))
        solver.advance(0, 0.1)
        rows.append(solver.measure(0.1).row)
    for name in "x", "y", "z_stag", "zz", "energy", "error_truncation":
        assert rows[1][name] == pytest.approx(rows[0][name], abs=rows[0]["error_truncation"] / 20)


def test_the_distance_tells_horizontal_dimers_from_vertical_ones():
    singlet = np.array([[0, 1], [-1, 0]])
    paired, apart = np.einsum("st,ST->sStT", singlet, singlet), np.multiply.outer(*[np.eye(2)] * 2)
    along_rows = LocalValues.normalised([paired, apart, apart, apart], model_of())
    along_columns = LocalValues.normalised([apart, apart, paired, apart], model_of())
    assert along_rows.columns == pytest.approx(along_columns.columns)
    assert along_rows.distance(along_columns) == pytest.approx(1)


@QUICK
@given(st.integers(0, 1000), st.sampled_from([0.5, 1]))
def test_the_distance_lies_between_the_change_of_any_spin_value_and_the_trace_norm(seed, spin):
    rng, model = np.random.default_rng(seed), model_of(spin=spin)
    dim = model.space.dim
    densities = [random_positive(rng, dim**2).reshape((dim,) * 4).swapaxes(1, 2) for _ in range(2)]
    one, other = (LocalValues.normalised([density] * 4, model) for density in densities)
    change = one.density(model.pairs[0]) - other.density(model.pairs[0])
    products = product(model.space.operators.values(), repeat=2)
    largest = max(abs(np.trace(np.kron(*pair) @ change)) for pair in products)
    assert largest - 1e-12 <= one.distance(other) <= abs(np.linalg.eigvalsh(change)).sum()
