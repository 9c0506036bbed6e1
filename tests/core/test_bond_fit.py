"""The bond optimiser against the SVD where that is optimal, and a general minimiser elsewhere."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import svdvals
from scipy.optimize import least_squares

from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.environments.environment import Environment
from ipepsrun._core.geometry.unit_cell import Pair
from ipepsrun._core.states.reduced_bond import Factors, ReducedBond, Schmidt, split
from ipepsrun._core.truncation.bond_fit import BondFit
from ipepsrun._core.truncation.regularisation import bounded_by
from ipepsrun._core.truncation.update import RankRule
from tests.core.plain_ctmrg import einsum
from tests.core.states import QUICK, SEEDS, random_checkerboard, random_tensor

A, B = 3, 4  # the sizes of the legs into the lattice
RANKS = st.integers(1, 5)


def environment_of(root):
    """The environment (a, A, b, B) in which θ has the norm of `root` θ, with trace 1."""
    return np.einsum("xab,xAB->aAbB", root, root.conj()) / np.sum(abs(root) ** 2)


def weight(environment, two_site):
    return np.einsum("aAbB,asbt,AsBt->", environment, two_site, two_site.conj()).real


class GivenEnvironment(Environment):
    """Its legs count the states of `bond`, whose ends lead to a spin and an ancilla alone."""

    def __init__(self, environment):
        self.environment, self.sizes = environment, environment.shape[1:3]
        state = random_checkerboard(0, (1, 2, 1, 1), ancilla=max(self.sizes))
        bond = ReducedBond.unreduced(state, Pair.along(0, 1))
        kets = zip(bond.ends, self.sizes, strict=True)
        ends = {end: np.eye(size).reshape(size, 1, size, 1, 1) for end, size in kets}
        self.bond = replace(bond, isometries=ends)

    def bond_metric(self, bond):
        a, b = (bond.isometries[end] for end in bond.ends)
        a, b = (k.reshape(-1, n, k.shape[2]) for k, n in zip((a, b), self.sizes, strict=True))
        half = einsum("xXyY,sxa,sXA->aAyY", self.environment, a, a.conj())
        return einsum("aAyY,tyb,tYB->aAbB", half, b, b.conj())


def fit_of(environment, target, rank):
    given = GivenEnvironment(environment)
    return BondFit.of(given.bond, given, target, RankRule(rank, 0), lambda loss: [])


def truncate(environment, target, rank):
    fit = fit_of(environment, target, rank)
    return fit.leave(fit.kept.factors()).joined()


def correlated_problem(seed):
    """The root of a metric that is no product of its two ends, and a target."""
    rng = np.random.default_rng(seed)
    root = np.eye(A * B).reshape(-1, A, B) + 0.15 * random_tensor(rng, A * B, A, B)
    return root / np.linalg.norm(root), random_tensor(rng, A, 2, B, 2)


@QUICK
@given(SEEDS)
def test_the_reported_loss_is_the_true_one_whatever_the_scale_and_phase_of_its_environment(seed):
    root, target = correlated_problem(seed)
    environment = environment_of(root)
    fit = fit_of((3 - 4j) * environment, target, 2)
    lost = weight(environment, fit.leave(fit.kept.factors()).joined() - target)
    assert fit.lost_by(fit.kept.factors()) == pytest.approx(lost / weight(environment, target))


@QUICK
@given(SEEDS, RANKS)
def test_in_a_product_metric_the_fit_loses_the_weighted_singular_values(seed, rank):
    rng = np.random.default_rng(seed)
    left, right = (random_tensor(rng, n, n) * np.geomspace(1, 1e-2, n) for n in (A, B))
    root = np.kron(left, right).reshape(-1, A, B)
    environment, target = environment_of(root), random_tensor(rng, A, 2, B, 2)
    weighted = np.einsum("xa,yb,asbt->xsyt", left, right, target) / np.linalg.norm(root)
    least = np.sum(svdvals(weighted.reshape(2 * A, 2 * B))[rank:] ** 2)
    loss = weight(environment, truncate(environment, target, rank) - target)
    assert loss == pytest.approx(least, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_in_a_correlated_metric_the_fit_reaches_the_optimum_that_the_svd_misses(seed):
    root, target = correlated_problem(seed)
    environment, rank = environment_of(root), 2

    def residuals(numbers):
        left, right = np.split(numbers.copy().view(complex).reshape(-1, rank), [2 * A])
        difference = (left @ right.T).reshape(target.shape) - target
        return np.einsum("xab,asbt->xst", root, difference).ravel().view(float)

    starts = np.random.default_rng(seed).standard_normal((6, 4 * (A + B) * rank))
    least = min(2 * least_squares(residuals, start).cost for start in starts)
    loss = weight(environment, truncate(environment, target, rank) - target)
    assert loss == pytest.approx(least, rel=2e-2)
    assert weight(environment, split(target, rank).joined() - target) > 1.05 * least


@QUICK
@given(SEEDS, RANKS)
def test_a_target_of_low_rank_is_kept_also_in_a_singular_metric(seed, rank):
    rng = np.random.default_rng(seed)
    environment = environment_of(random_tensor(rng, 2, A, B))
    target = np.tensordot(random_tensor(rng, A, 2, rank), random_tensor(rng, rank, B, 2), 1)
    np.testing.assert_allclose(truncate(environment, target, rank), target, atol=1e-7)


@pytest.mark.slow
def test_a_bond_with_many_states_is_fitted_among_its_leading_ones():
    rng, (a, b), rank = np.random.default_rng(0), (26, 27), 4
    loops = random_tensor(rng, a * b, a, b) * np.outer(*(0.7 ** np.arange(n) for n in (a, b)))
    environment = environment_of(np.eye(a * b).reshape(-1, a, b) + 0.05 * loops)
    ends = (random_tensor(rng, n, 2, 20) * 0.7 ** np.arange(n)[:, None, None] for n in (a, b))
    target = np.einsum("ask,btk,k->asbt", *ends, 0.4 ** np.arange(20))
    fit = fit_of(environment, target, rank)
    loss = weight(environment, fit.leave(fit.kept.factors()).joined() - target)
    assert loss < weight(environment, split(target, rank).joined() - target)
    share = loss / weight(environment, target)
    assert fit.lost_by(fit.kept.factors()) == pytest.approx(share, rel=0.1)


def test_an_environment_with_negative_eigenvalues_is_made_positive_by_its_cluster():
    def least_eigenvalue(environment):
        return np.linalg.eigvalsh(environment.transpose(0, 2, 1, 3).reshape(A * B, -1))[0]

    cluster = environment_of(correlated_problem(0)[0])
    dented = cluster - 0.2 * environment_of(random_tensor(np.random.default_rng(1), 1, A, B))
    assert least_eigenvalue(dented) < -0.01
    assert least_eigenvalue(bounded_by(cluster, dented)) > 0


def test_a_vanishing_environment_is_a_breakdown():
    with pytest.raises(BreakdownError, match="norm of the state vanished"):
        fit_of(np.zeros((A, A, B, B)), np.ones((A, 2, B, 2)), 2)


@pytest.mark.parametrize(("max_rank", "cutoff", "rank"), [(2, 0, 2), (9, 0, 4), (9, 1e-7, 3)])
def test_a_bond_grows_only_with_the_rank(max_rank, cutoff, rank):
    values = np.array([1, 1e-2, 1e-6, 1e-9])
    pair = split(np.diag(values).reshape(2, 2, 2, 2), max_rank, cutoff)
    for factor in pair:
        np.testing.assert_allclose(np.linalg.norm(factor, axis=(0, 1)) ** 2, values[:rank])


@QUICK
@given(SEEDS, RANKS, st.booleans())
def test_the_states_of_a_pair_of_factors_are_those_of_its_product(seed, rank, symmetric):
    rng = np.random.default_rng(seed)
    pair = Factors(*(random_tensor(rng, size, 2, rank) for size in (A, A if symmetric else B)))
    found = Schmidt.of_factors(pair, symmetric=symmetric)
    expected = Schmidt.of(pair.joined(), symmetric=symmetric).truncated(rank)
    np.testing.assert_allclose(found.values, expected.values, atol=1e-10)
    np.testing.assert_allclose(found.factors().joined(), expected.factors().joined(), atol=1e-8)
