"""Raise the fidelity per site above the full update's (Czarnik and Dziarmaga, arXiv:1804.03872).

So close to its top ln f is a parabola, and the top solves S x = g: the gradient g, and the
curvature S, which sums the overlaps of a move on one site with the same move on all others.
The paper's local pre-update takes the site's own metric G for S. Here it is the preconditioner,
and each round adds one direction to the search for the smallest gradient (GMRES).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from ipepsrun._core.base.tensors import Tensor, norm
from ipepsrun._core.environments.ctmrg.contractions import site_metric_factors
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.truncation.fidelity import Fidelity

_Map = Callable[[Tensor], Tensor]

# Light bond states of neighbouring sites join up, which adds a term of order ‖x‖⁴ to −ln f for
# a move x. The damping λ‖x‖², with λ = `_DAMPING` √loss, keeps the move where ln f is a parabola.
_DAMPING = 0.3
_GAUGE_DAMPING = 0.1  # a change of gauge has no curvature but that of the finite range
_STALLED_RATIO = (
    0.85  # three rounds that leave this much have reached the errors of the contraction
)
# A site could mend its own share of the loss and that of its neighbours. A gradient that promises
# more is the error of too small a χ.
_LARGEST_PROMISE = 20
_LEAST_PROGRESS = 0.5  # a search that leaves more of the squared gradient has found only errors


class StoppingRule(NamedTuple):
    max_rounds: int
    tolerance: float  # it ends when a round promises less than this part of the loss
    least_damping: float


class Optimum(NamedTuple):
    state: IPEPS
    gain: float  # in ln f per site
    rounds: int


def maximise_fidelity(fidelity: Fidelity, loss: float, rule: StoppingRule) -> Optimum:
    """Go on from the state of `fidelity`, which has −ln f = `loss`."""
    state, point = fidelity.state, fidelity.state.vector()
    damping = max(_DAMPING * loss**0.5, rule.least_damping)
    into, out_of = _halves_of_pre_update(fidelity, damping)

    def curvature(direction: Tensor) -> Tensor:
        move = out_of(direction)
        change = fidelity.curvature(move) + damping * move / norm(point) ** 2
        return into(change) + _GAUGE_DAMPING * direction

    gradient = into(fidelity.gradient().real if np.isrealobj(point) else fidelity.gradient())
    if norm(gradient) ** 2 > _LARGEST_PROMISE * loss:
        return Optimum(state, 0.0, 0)
    enough = rule.tolerance * loss
    solution, promises = _least_residual(curvature, gradient, enough, rule.max_rounds)
    gain, rounds = float(np.vdot(solution, gradient).real), len(promises) - 1
    if promises[-1] > max(_LEAST_PROGRESS * promises[0], enough) or not 0 < gain < loss:
        return Optimum(state, 0.0, rounds)  # f would fall, or rise above 1
    return Optimum(state.with_vector(point + out_of(solution)), gain, rounds)


def _least_residual(
    matrix: _Map, source: Tensor, enough: float, max_rounds: int
) -> tuple[Tensor, list[float]]:
    """The solution of a linear system, and its squared residual before and after each round.

    Unlike scipy's GMRES, it also ends where the residual stalls, and spends no product on a check.
    """
    solution, left = np.zeros_like(source), [norm(source) ** 2]
    basis, images = source[:, None][:, :0], source[:, None][:, :0]
    direction = source
    while len(left) <= max_rounds and left[-1] > enough:
        for _ in range(2):
            direction = direction - basis @ (basis.conj().T @ direction)
        if not norm(direction) or (len(left) > 3 and left[-1] > _STALLED_RATIO * left[-4]):
            break
        basis = np.column_stack([basis, direction / norm(direction)])
        direction = matrix(basis[:, -1])
        images = np.column_stack([images, direction])
        weights = np.linalg.lstsq(images, source)[0]
        solution = basis @ weights
        left.append(norm(source - images @ weights) ** 2)
    return solution, left


def _halves_of_pre_update(fidelity: Fidelity, cutoff: float) -> tuple[_Map, _Map]:
    """L⁻¹ and its adjoint, with G = L L†. Both lead to the best tensor for one site alone."""
    state, allowed = fidelity.state, fidelity.state.allowed_part
    factors = site_metric_factors(fidelity.norm_env, state, cutoff)
    factors = [factor / len(factors) ** 0.5 for factor in factors]

    def solved(vector: Tensor, how: str) -> Tensor:
        parts = zip(state.with_vector(vector).sites, factors, strict=True)
        options = {"lower": True, "trans": how, "check_finite": False}
        columns = (solve_triangular(L, part.reshape(-1, len(L)).T, **options) for part, L in parts)
        return np.concatenate([part.T.ravel() for part in columns])

    return lambda source: solved(allowed(source), "N"), lambda move: allowed(solved(move, "C"))
