"""The solver from outside: snapshots, real arithmetic, and failures of the arithmetic."""

import numpy as np
import pytest

from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.measurement.correlator import Correlator
from ipepsrun._core.solvers.solver import FixedSolver
from tests.core.processes import ALONG_X, process, settings

QUENCH = process({"ZZ": -1, "X": -3, "Y": -0.4, "Z": -0.2}, ALONG_X)
THERMAL = process({"ZZ": -1, "X": -2.5, "Z": -0.1}, None)
STEP = 0.04

ALGORITHMS = {
    "variational": settings(D=2, chi=6),
    "full": settings("full", D=2),
    "ntu": settings("ntu", D=2),
    "single_site": settings(D=2, chi=6, ansatz="single_site"),
}
each_algorithm = pytest.mark.parametrize("settings", ALGORITHMS.values(), ids=ALGORITHMS)
each_problem = pytest.mark.parametrize("problem", [QUENCH, THERMAL], ids=["quench", "thermal"])


def advance(solver, steps):
    return [solver.advance(n * STEP, STEP) | solver.measure((n + 1) * STEP).row for n in steps]


def stored(solver):
    """A snapshot as it comes back from a file: new, contiguous arrays."""
    return {name: np.array(array, order="C") for name, array in solver.snapshot().items()}


def assert_same_arrays(found, expected):
    assert found.keys() == expected.keys()
    for name, array in expected.items():
        np.testing.assert_array_equal(found[name], array, err_msg=name, strict=True)


@each_algorithm
@each_problem
def test_a_restored_solver_goes_on_like_the_original(problem, settings):
    original = FixedSolver(problem, settings)
    advance(original, range(2))
    restored = FixedSolver(problem, settings, stored(original))
    assert_same_arrays(stored(restored), stored(original))
    for found, expected in zip(advance(restored, [2, 3]), advance(original, [2, 3]), strict=True):
        assert expected["infidelity"] > 0
        assert found == pytest.approx(expected, rel=0, abs=1e-10)


@each_algorithm
@each_problem
def test_the_state_is_the_same_whichever_steps_are_measured(problem, settings):
    measured, unmeasured = FixedSolver(problem, settings), FixedSolver(problem, settings)
    advance(measured, range(3))
    for n in range(3):
        unmeasured.advance(n * STEP, STEP)
    np.testing.assert_array_equal(stored(measured)["state/A"], stored(unmeasured)["state/A"])


def test_a_snapshot_without_a_newer_field_is_restored():
    original = FixedSolver(QUENCH, ALGORITHMS["ntu"])
    advance(original, range(2))
    older = stored(original)
    del older["memory/global_gates"], older["memory/drift"]
    (found,), (expected,) = (
        advance(FixedSolver(QUENCH, ALGORITHMS["ntu"], older), [2]),
        advance(original, [2]),
    )
    assert found["x"] == pytest.approx(expected["x"], abs=1e-10)


def test_flags_that_the_blas_raises_on_sound_input_are_no_breakdown(monkeypatch):
    svd = np.linalg.svd

    def flagging(matrix, **options):
        np.array([1e308, 0.0]) @ np.array([1e308, np.inf])
        return svd(matrix, **options)

    expected = advance(FixedSolver(QUENCH, ALGORITHMS["ntu"]), range(2))
    monkeypatch.setattr(np.linalg, "svd", flagging)
    assert advance(FixedSolver(QUENCH, ALGORITHMS["ntu"]), range(2)) == expected


def test_measuring_again_leaves_the_run_as_it_is():
    solver = FixedSolver(QUENCH, ALGORITHMS["ntu"])
    row = advance(solver, range(3))[-1]
    before = stored(solver)
    (again, _), evidence = solver.remeasure(3 * STEP, 12)
    correlations = Correlator("ZZ", 3).measured(evidence.measurement, evidence.error.total)
    assert len(list(correlations)) == 3
    assert row["chi"] <= again["chi"] <= 12
    assert again["x"] == pytest.approx(row["x"], abs=1e-4)
    assert_same_arrays(stored(solver), before)


@pytest.mark.parametrize(
    ("problem", "settings"),
    [
        *(pytest.param(THERMAL, settings, id=name) for name, settings in ALGORITHMS.items()),
        pytest.param(process({"ZZ": 1, "X": -2.5}, None), ALGORITHMS["full"], id="J<0"),
        pytest.param(process({"XX": 1, "YY": 1, "ZZ": 1}, None), ALGORITHMS["ntu"], id="xxz"),
    ],
)
def test_a_real_problem_stays_in_real_arithmetic(problem, settings):
    solver = FixedSolver(problem, settings)
    advance(solver, range(2))
    tensors = {k: v for k, v in stored(solver).items() if k.startswith(("state", "environment"))}
    assert {tensor.dtype for tensor in tensors.values()} == {np.dtype(float)}


@each_algorithm
@pytest.mark.parametrize("action", [lambda s: s.advance(STEP, STEP), lambda s: s.measure(STEP)])
def test_a_nan_stops_the_very_next_step_or_measurement(settings, action):
    solver = FixedSolver(QUENCH, settings)
    advance(solver, [0])
    snapshot = stored(solver)
    snapshot["state/A"].flat[3] = np.nan
    with pytest.raises(BreakdownError, match=r"NaN.*; try"):
        action(FixedSolver(QUENCH, settings, snapshot))


def test_an_overflowing_gate_is_a_breakdown():
    with pytest.raises(BreakdownError, match="shorter step"):
        FixedSolver(THERMAL, ALGORITHMS["ntu"]).advance(0, 1e4)


def test_a_run_on_the_robust_svd_gives_the_same_values(monkeypatch):
    failures = []

    def gives_up(matrix, **_):
        failures.append(matrix.shape)
        raise np.linalg.LinAlgError("SVD did not converge")

    expected = advance(FixedSolver(QUENCH, ALGORITHMS["full"]), range(3))[-1]
    monkeypatch.setattr(np.linalg, "svd", gives_up)
    found = advance(FixedSolver(QUENCH, ALGORITHMS["full"]), range(3))[-1]
    assert failures
    for name in "x", "y", "z", "zz", "energy":
        assert found[name] == pytest.approx(expected[name], abs=1e-7)
