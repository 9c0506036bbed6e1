"""The tuned CTMRG against the plain one, and against known solutions."""

import json
from functools import cache
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.environments.ctmrg.contractions import log_value_per_site
from ipepsrun._core.environments.ctmrg.convergence import converge
from ipepsrun._core.environments.ctmrg.environment import Network
from ipepsrun._core.environments.ctmrg.monitor import ConvergenceMonitor
from ipepsrun._core.measurement.correlation_length import correlation_length
from ipepsrun._core.measurement.correlator import Correlator
from ipepsrun._core.states.ipeps import IPEPS
from tests.core.plain_ctmrg import PlainCtmrg, rectangle
from tests.core.processes import model_of
from tests.core.states import (
    as_checkerboard,
    classical_ising,
    contracted,
    local_values,
    random_checkerboard,
    random_symmetric,
    random_tensor,
)
from tests.exact.solutions import onsager_energy, onsager_log_z
from tests.exact.spins import PAULI
from tests.exact.tables import outside_file

CHI = 16
STATES = {
    "pure": random_checkerboard(1, (2, 3, 2, 2)),
    "purified": random_checkerboard(2, (3, 2, 2, 2), ancilla=2),
    "symmetric": random_symmetric(3, noise=0.3),
}
each_state = pytest.mark.parametrize("name", STATES)


def mean_value(values, term):
    return values.energy(model_of({term: 1 / len(term)}), 0)


@cache
def both_contractions(name):
    state = STATES[name]
    return state, contracted(state, CHI), PlainCtmrg(state, state, CHI)


def log_overlap(bra, ket, chi=CHI):
    network = Network.overlap(bra, ket)
    return log_value_per_site(converge(network, None, chi, 1e-11, 300).env, network)


@each_state
def test_local_values_match_plain_ctmrg(name):
    state, env, plain = both_contractions(name)
    values = local_values(state, env)
    terms = [*PAULI, *map("".join, product(PAULI, repeat=2))]
    expected = dict.fromkeys(terms, 0.0)
    for turns in range(4):
        if turns in (0, 1):  # the rows run to the right, and after one turn downwards
            for term, start in product(terms, range(2)):
                expected[term] += plain.row_value([PAULI[p] for p in term], start) / 4
        plain.turn()
    assert {term: mean_value(values, term) for term in terms} == pytest.approx(expected, abs=1e-8)

    on_a, on_b = (plain.row_value([PAULI["Z"]], start) for start in range(2))
    assert values.columns["z_stag"] == pytest.approx((on_a - on_b) / 2, abs=1e-8)


@each_state
def test_norm_matches_plain_ctmrg(name):
    state, env, plain = both_contractions(name)
    value = log_value_per_site(env, Network.norm(state))
    assert value == pytest.approx(plain.log_value_per_site(), abs=1e-9)


@pytest.mark.parametrize(
    ("bra", "ket"),
    [
        (random_checkerboard(4, (2, 1, 2, 3)), random_checkerboard(5, (2, 3, 1, 2))),
        (random_checkerboard(6, (2, 2, 2, 2), 2), random_checkerboard(7, (2, 4, 2, 2), 2)),
        (random_symmetric(8, D=2), random_symmetric(9, D=3)),
    ],
    ids=["pure", "one_enlarged_bond", "symmetric"],
)
def test_overlap_of_two_states_matches_plain_ctmrg(bra, ket):
    expected = PlainCtmrg(bra, ket, 12).log_value_per_site()
    assert log_overlap(bra, ket) == pytest.approx(expected, abs=1e-9)
    assert log_overlap(ket, bra) == pytest.approx(expected, abs=1e-9)


@each_state
def test_correlation_length_matches_plain_ctmrg(name):
    state, env, plain = both_contractions(name)
    lengths = []
    for _ in range(4):
        lengths.append(plain.correlation_length_along_rows())
        plain.turn()
    # ξ feels the last states that χ keeps, and the two contractions do not keep quite the same.
    assert correlation_length(env, Network.norm(state)).at_chi == pytest.approx(
        max(lengths), rel=1e-2
    )


@each_state
def test_correlator_matches_plain_ctmrg(name):
    state, env, plain = both_contractions(name)
    x, y = PAULI["X"], PAULI["Y"]
    rows = list(Correlator("XY", 4).values(state, env, model_of()))
    assert [r for r, _, _ in rows] == [1, 2, 3, 4]
    for r, value, connected in rows:
        joint = [plain.row_value([x, *[None] * (r - 1), y], s) for s in range(2)]
        apart = [plain.row_value([x], s) * plain.row_value([y], (s + r) % 2) for s in range(2)]
        assert value == pytest.approx(np.mean(joint), abs=1e-8)
        assert connected == pytest.approx(np.mean(joint) - np.mean(apart), abs=1e-8)


@pytest.mark.parametrize("sublattice", [0, 1])
def test_a_correlator_down_a_column_matches_plain_ctmrg(sublattice):
    state = STATES["pure"]
    env, plain = contracted(state, CHI), PlainCtmrg(state, state, CHI)
    plain.turn()
    for r, value, _ in Correlator("XY", 3, "AB"[sublattice], (0, 1)).values(state, env, model_of()):
        operators = [PAULI["X"], *[None] * (r - 1), PAULI["Y"]]
        assert value == pytest.approx(plain.row_value(operators, sublattice), abs=1e-8)


def test_a_small_chi_truncates_as_the_full_svd_does():
    state = classical_ising(0.4)
    z = PAULI["Z"]
    expected = PlainCtmrg(state, state, 2, sweeps=300).row_value([z, z])
    assert abs(-2 * expected - onsager_energy(0.4)) > 1e-4
    state = as_checkerboard(state)
    assert local_values(state, contracted(state, 2)).columns["zz"] == pytest.approx(
        expected, abs=1e-9
    )


@pytest.mark.parametrize("beta", [0.1, 0.35])
@pytest.mark.parametrize("layout", [lambda state: state, as_checkerboard], ids=["one", "two"])
def test_baxters_ratio_gives_onsagers_free_energy(beta, layout):
    state = layout(classical_ising(beta))
    env = contracted(state, CHI)
    value = log_value_per_site(env, Network.norm(state))
    assert value == pytest.approx(onsager_log_z(beta), abs=1e-10)
    energy = local_values(state, env).energy(model_of({"ZZ": -1}), 0)
    assert energy == pytest.approx(onsager_energy(beta), abs=1e-8)


def test_baxters_ratio_does_not_depend_on_gauges_or_on_how_the_sublattices_share_the_norm():
    rng = np.random.default_rng(0)
    gauges = [np.eye(2) + 0.2 * random_tensor(rng, 2, 2) for _ in range(4)]
    up, right, down, left = (np.linalg.inv(gauge).T for gauge in gauges)
    site, legs = classical_ising(0.3).sites[0], "saurdl,uU,rR,dD,lL->saURDL"
    a, b = np.einsum(legs, site, *gauges), np.einsum(legs, site, down, left, up, right)
    state = IPEPS.of(3j * a, b / 3)
    assert log_overlap(state, state) == pytest.approx(onsager_log_z(0.3), abs=1e-9)


def test_published_heisenberg_tensor_has_its_published_energy():
    published = json.loads(outside_file("heisenberg_c4v_D2.json").read_text("utf-8"))
    a = np.einsum("suldr->surdl", np.array(published["tensor"]))[:, None]
    b = np.tensordot([[0, -1], [1, 0]], a, 1)
    for state, signs in (IPEPS.of(a, b), (1, 1, 1)), (IPEPS.of(a), (-1, 1, -1)):
        terms = {term: sign / 4 for term, sign in zip(("XX", "YY", "ZZ"), signs, strict=True)}
        energy = local_values(state, contracted(state, 48, 1e-9)).energy(model_of(terms), 0)
        assert energy == pytest.approx(published["energy_per_site"], abs=1e-8)


def test_a_warm_start_reaches_the_same_values_in_fewer_sweeps():
    state = as_checkerboard(classical_ising(0.35))
    network = Network.norm(state)
    nearby = contracted(as_checkerboard(classical_ising(0.3499)), 8)
    cold, warm = (converge(network, start, 8, 1e-8, 300) for start in (None, nearby))
    assert warm.sweeps < cold.sweeps
    assert local_values(state, warm.env).distance(local_values(state, cold.env)) < 1e-7


def test_a_warm_start_survives_bonds_that_have_grown():
    state, env, _ = both_contractions("pure")
    start = contracted(random_checkerboard(1, (2, 2, 1, 2)), 6)
    warm = converge(Network.norm(state), start, CHI, 1e-11, 300)
    assert local_values(state, warm.env).distance(local_values(state, env)) < 1e-8


@pytest.mark.parametrize("sweeps", [5, 20])
def test_the_residual_owns_up_to_slow_convergence(sweeps):
    state = classical_ising(0.43)
    contraction = converge(Network.norm(state), None, CHI, 1e-10, sweeps)
    energy = local_values(state, contraction.env).energy(model_of({"ZZ": -1}), 0)
    assert contraction.sweeps <= sweeps
    assert abs(energy - onsager_energy(0.43)) / 2 < 10 * contraction.residual + 1e-7


def test_a_nan_in_the_state_is_a_breakdown():
    state = random_checkerboard(0)
    state.sites[1][0, 0, 0, 0, 0, 0] = np.nan
    with pytest.raises(BreakdownError, match="NaN"):
        converge(Network.norm(state), None, 4, 1e-8, 10**9)


@pytest.mark.parametrize(
    ("changes", "stalls"),
    [
        (lambda n: 1e-3 * (1 + n % 2), True),  # a cycle
        (lambda n: 1e-3 * 0.9999**n, True),  # a drift between two equal phases
        (lambda n: 1e-3 * 0.99**n, False),
        (lambda n: 1e-6 * (n + 1), False),  # a weak field that tips a mixture
    ],
)
def test_sweeps_are_given_up_once_they_do_not_help(changes, stalls):
    approaches = (
        ConvergenceMonitor(changes=list(map(changes, range(count)))) for count in range(1, 100)
    )
    assert any(approach.stalled for approach in approaches) == stalls


def test_plain_ctmrg_gives_onsagers_energy_on_a_cell_whose_sites_all_differ():
    """Each bond of a 3 × 2 cell gets a size and a complex gauge of its own."""
    rng, neighbours = np.random.default_rng(1), rectangle(3, 2)
    sites = [classical_ising(0.25).sites[0]] * 6
    for s, direction in product(range(6), (1, 2)):
        gauge = np.eye(2, size := rng.integers(2, 4)) + 0.2 * random_tensor(rng, 2, size)
        ends = (
            (s, direction, gauge),
            (neighbours[s][direction], direction - 2, np.linalg.pinv(gauge).T),
        )
        for site, leg, matrix in ends:
            axis = 2 + leg % 4
            sites[site] = np.moveaxis(np.tensordot(sites[site], matrix, (axis, 0)), -1, axis)
    state = SimpleNamespace(sites=sites)
    plain = PlainCtmrg(state, state, 6, neighbours=neighbours)
    for start in range(6):
        energy = -2 * plain.row_value([PAULI["Z"]] * 2, start)
        assert energy == pytest.approx(onsager_energy(0.25), abs=1e-7)
