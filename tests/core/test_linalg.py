"""Factorisations: their defining properties, and what happens when LAPACK fails."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.base.linalg import damped_cholesky, eigh, procrustes, svd, takagi
from tests.core.states import QUICK, SEEDS, random_positive, random_tensor

SIZES = st.integers(1, 7)


def gives_up(*_, **__):
    raise np.linalg.LinAlgError("did not converge")


def returns_nan(matrix, **_):
    rank = min(matrix.shape)
    return matrix[:, :rank] * np.nan, np.ones(rank), matrix[:rank]


@pytest.mark.parametrize("failure", [gives_up, returns_nan])
def test_the_robust_svd_takes_over_from_the_fast_one(monkeypatch, failure):
    drivers, scipy_svd = [], scipy.linalg.svd

    def recording(matrix, **options):
        drivers.append(options["lapack_driver"])
        return scipy_svd(matrix, **options)

    monkeypatch.setattr(scipy.linalg, "svd", recording)
    matrix = random_tensor(np.random.default_rng(0), 5, 3)
    svd(matrix)
    assert "gesvd" not in drivers

    monkeypatch.setattr(np.linalg, "svd", failure)
    left, values, right = svd(matrix)
    assert drivers[-1] == "gesvd"
    np.testing.assert_allclose(left * values @ right, matrix, atol=1e-13)


def test_another_eigensolver_takes_over_too(monkeypatch):
    monkeypatch.setattr(np.linalg, "eigh", gives_up)
    matrix = random_positive(np.random.default_rng(0), 5)
    values, vectors = eigh(matrix)
    np.testing.assert_allclose(vectors * values @ vectors.conj().T, matrix, atol=1e-12)


@pytest.mark.parametrize("factorise", [svd, eigh])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_matrix_that_is_not_finite_is_a_breakdown(factorise, value):
    with pytest.raises(BreakdownError, match="NaN or infinity"):
        factorise(np.diag([1.0, value]))


@QUICK
@given(SEEDS, SIZES, SIZES)
def test_procrustes_undoes_a_rotation_of_the_leading_columns(seed, columns, known):
    rng = np.random.default_rng(seed)
    basis = np.linalg.qr(random_tensor(rng, 9, columns)).Q
    new = basis @ np.linalg.qr(random_tensor(rng, columns, columns)).Q
    rotation = procrustes(new.conj().T @ basis[:, :known])
    np.testing.assert_allclose(rotation.conj().T @ rotation, np.eye(columns), atol=1e-12)
    np.testing.assert_allclose((new @ rotation)[:, :known], basis[:, :known], atol=1e-12)


@QUICK
@given(SEEDS, SIZES)
def test_damped_cholesky_solves_a_singular_system_whatever_its_antihermitian_part(seed, rank):
    rng = np.random.default_rng(seed)
    root, noise = random_tensor(rng, 8, rank), random_tensor(rng, 8, 8)
    metric = root @ root.conj().T
    factor = damped_cholesky(metric + noise - noise.conj().T - 1e-9 * np.eye(8), 1e-12)
    inverse = np.linalg.inv(factor @ factor.conj().T)
    solution = root @ random_tensor(rng, rank)  # nothing of it lies in the null space
    np.testing.assert_allclose(inverse @ (metric @ solution), solution, atol=1e-4)


@QUICK
@given(SEEDS, SIZES, st.booleans())
def test_the_leading_takagi_vectors_lose_no_more_than_the_svd(seed, rank, real):
    matrix = random_tensor(np.random.default_rng(seed), 7, 7, real=real)
    matrix = matrix + matrix.T
    vectors, values = takagi(matrix)
    root = vectors[:, :rank] * np.emath.sqrt(values[:rank])
    least = np.linalg.norm(scipy.linalg.svdvals(matrix)[rank:])
    assert root.shape == (7, rank)
    assert np.linalg.norm(root @ root.T - matrix) == pytest.approx(least, abs=1e-11)


def test_the_takagi_vectors_of_a_real_matrix_are_real():
    assert np.isrealobj(takagi(random_tensor(np.random.default_rng(0), 4, 4, real=True))[0])
