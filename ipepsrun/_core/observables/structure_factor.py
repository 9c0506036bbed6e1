"""The structure factor with its error bar: at one momentum, or over the Brillouin zone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ipepsrun._core.base.tensors import Tensor, adjoint, is_close
from ipepsrun._core.environments.ctmrg.tangent import Momentum
from ipepsrun._core.measurement.fixed_points import MIXED_XI
from ipepsrun._core.measurement.structure_factor import SumGoal, structure_factors
from ipepsrun._core.observables.observable import Estimate, Evidence, Observable

_TROTTER_SHARE = 0.5  # a step errs mostly on single sites and their bonds
_LEAST_SUM = 0.5  # a smaller sum is a difference of larger parts, each with its error
_MOMENTA_AT_ONCE = 16  # they share the work on the environment, and each holds one of its own


@dataclass(frozen=True, eq=False)
class StructureFactor(Observable):
    operators: tuple[Tensor, Tensor]
    momentum: Momentum

    def estimate(self, evidence: Evidence) -> Estimate:
        return estimates(evidence, self.operators, [self.momentum])[0]


@dataclass(frozen=True)
class ZoneMap:
    """S(q) on a grid of `points` momenta from −π to π along each axis."""

    letters: str
    points: int

    def lines(self, evidence: Evidence) -> Iterator[dict[str, float]]:
        model = evidence.process.model
        first, second = map(model.space.operator, self.letters)
        axis = range(self.points)
        grid = list(product(axis, axis if model.lattice.has_loops else [None]))
        is_even = is_close(first, adjoint(first)) and self.letters[0] == self.letters[1]

        def momentum(point: tuple[int, int | None]) -> Momentum:
            x, y = (0.0 if n is None else round(2 * n / self.points - 1, 12) + 0.0 for n in point)
            return x, y

        def computed(point: tuple[int, int | None]) -> Momentum:
            """S(−q) = S(q) for the same Hermitian operator twice."""
            x, y = point
            opposite = -x % self.points, y and -y % self.points
            return min(momentum(point), momentum(opposite)) if is_even else momentum(point)

        found: dict[Momentum, Estimate] = {}
        momenta = list(dict.fromkeys(map(computed, grid)))
        for start in range(0, len(momenta), _MOMENTA_AT_ONCE):
            some = momenta[start : start + _MOMENTA_AT_ONCE]
            found |= zip(some, estimates(evidence, (first, second), some), strict=True)
        for point in grid:
            (x, y), (value, error) = momentum(point), found[computed(point)]
            imaginary = {"S_imag": value.imag} if isinstance(value, complex) else {}
            yield {"qx": x, "qy": y, "S": value.real, **imaginary, "error": error}


def estimates(
    evidence: Evidence, operators: Sequence[Tensor], momenta: Sequence[Momentum]
) -> list[Estimate]:
    measurement = evidence.measurement
    centred = [o - np.trace(o) / len(o) * np.eye(len(o)) for o in operators]
    sizes = [float(np.linalg.norm(operator, 2)) or 1.0 for operator in centred]
    units = [operator / size for operator, size in zip(centred, sizes, strict=True)]
    limits = evidence.accuracy / 2, evidence.max_iterations, measurement.xi.at_chi
    rival_chi = measurement.rival.env.chi
    if measurement.rival is measurement.contraction:  # the waves may need more states than it
        rival_chi = 2 * measurement.chi
    own, rival = (
        structure_factors(measurement.state, each.env, units, momenta, SumGoal(chi, *limits))
        for each, chi in (
            (measurement.contraction, measurement.chi),
            (measurement.rival, rival_chi),
        )
    )
    from_chi = measurement.chi_error(float(abs(own.values - rival.values).max()))
    errors = from_chi + 2 * own.residual + from_state(evidence, own.values, momenta)
    if evidence.symmetries.forbids(np.kron(*operators)):
        errors = abs(own.values)
    values, scale = own.values, sizes[0] * sizes[1]
    is_real = is_close(operators[0], adjoint(operators[1]))
    return [
        Estimate(scale * (float(value.real) if is_real else complex(value)), scale * float(error))
        for value, error in zip(values, errors, strict=True)
    ]


def from_state(evidence: Evidence, sums: Tensor, momenta: Sequence[Momentum]) -> Tensor:
    """What the error of the state does to sums over the plane, for operators of norm 1.

    It acts on the site itself and, with their phases, on the pairs around it. Correlations carry
    it on, in proportion to the sum, and it moves a long ξ by a part that grows with ξ.
    """
    model, error = evidence.process.model, evidence.state_error
    phases = np.cos(np.pi * np.array(momenta) @ np.array([p.offset for p in model.pairs]).T)
    places = 1 + 2 * abs(phases).sum(axis=1) / model.cell.size
    error -= (1 - _TROTTER_SHARE) * evidence.error.trotter
    length = min(max(evidence.measurement.xi.at_chi, 1), MIXED_XI)
    # The long strings that a thermal state loses reach distant pairs more than `error` allows for.
    visible = evidence.evolution.losses.visible_share(evidence.symptoms.correlation)
    errors: Tensor = error * places * np.maximum(abs(sums), min(_LEAST_SUM / visible, 1)) * length
    return errors
