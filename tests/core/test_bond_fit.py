"""The bond optimiser against the SVD where that is optimal, and a general minimiser elsewhere."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import svdvals
from scipy.optimize import least_squares

from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.states.reduced_bond import split
from ipepsrun._core.truncation.bond_fit import Metric
from tests.core.states import QUICK, SEEDS, random_tensor

A, B = 3, 4  # the sizes of the legs into the lattice
RANKS = st.integers(1, 5)


def environment_of(root):
    """The environment (a, A, b, B) in which θ has the norm of `root` θ, with trace 1."""
    return np.einsum("xab,xAB->aAbB", root, root.conj()) / np.sum(abs(root) ** 2)


def weight(environment, two_site):
    return np.einsum("aAbB,asbt,AsBt->", environment, two_site, two_site.conj()).real


def truncate(environment, target, rank):
    metric = Metric(environment)
    entered = metric.enter(target)
    return metric.leave(metric.fit(entered, split(entered, rank))).joined()


def correlated_problem(seed):
    """The root of a metric that is no product of its two ends, and a target."""
    rng = np.random.default_rng(seed)
    root = np.eye(A * B).reshape(-1, A, B) + 0.15 * random_tensor(rng, A * B, A, B)
    return root / np.linalg.norm(root), random_tensor(rng, A, 2, B, 2)


@QUICK
@given(SEEDS)
def test_the_metric_keeps_norms_whatever_the_scale_and_phase_of_its_environment(seed):
    root, target = correlated_problem(seed)
    metric = Metric((3 - 4j) * environment_of(root))
    expected = weight(environment_of(root), target)
    assert metric.weight(metric.enter(target)) == pytest.approx(expected, rel=1e-8)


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
    assert loss == pytest.approx(least, rel=5e-3)
    assert weight(environment, split(target, rank).joined() - target) > 1.05 * least


@QUICK
@given(SEEDS, RANKS)
def test_a_target_of_low_rank_is_kept_also_in_a_singular_metric(seed, rank):
    rng = np.random.default_rng(seed)
    environment = environment_of(random_tensor(rng, 2, A, B))
    target = np.tensordot(random_tensor(rng, A, 2, rank), random_tensor(rng, rank, B, 2), 1)
    np.testing.assert_allclose(truncate(environment, target, rank), target, atol=1e-7)


def test_an_environment_with_negative_eigenvalues_gives_a_positive_metric():
    root, _ = correlated_problem(0)
    dent = environment_of(random_tensor(np.random.default_rng(1), 1, A, B))
    environment = environment_of(root) - 0.2 * dent
    assert np.linalg.eigvalsh(environment.transpose(0, 2, 1, 3).reshape(A * B, -1))[0] < -0.01
    assert np.linalg.eigvalsh(Metric(environment).matrix)[0] > 0


def test_a_vanishing_environment_is_a_breakdown():
    with pytest.raises(BreakdownError, match="norm of the state vanished"):
        Metric(np.zeros((A, A, B, B)))


@pytest.mark.parametrize(("max_rank", "cutoff", "rank"), [(2, 0, 2), (9, 0, 4), (9, 1e-7, 3)])
def test_a_bond_grows_only_with_the_rank(max_rank, cutoff, rank):
    values = np.array([1, 1e-2, 1e-6, 1e-9])
    pair = split(np.diag(values).reshape(2, 2, 2, 2), max_rank, cutoff)
    for factor in pair:
        np.testing.assert_allclose(np.linalg.norm(factor, axis=(0, 1)) ** 2, values[:rank])
