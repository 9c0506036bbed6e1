"""What a measured row says about its own soundness, by laws that hold for every Hamiltonian."""

from typing import NamedTuple

from ipepsrun._core.errors import BreakdownError
from ipepsrun._core.hamiltonian import PAULI, is_odd
from ipepsrun._core.measurement.observables import LocalValues
from ipepsrun._core.problem import Problem

_WORST_NEGATIVITY = 0.02
_WORST_DRIFT = 0.25  # no gradual loss gets this far: the state has jumped
_WRONG_BRANCH = 0.01  # of the values that a field biases; below this they may be noise around 0
_LONGEST_UNBIASED = 10  # a mixture of two ordered states has ξ = ∞, but responds no more for it


class Symptoms(NamedTuple):
    drift: float  # of a conserved energy, as the least error of a term that explains it
    asymmetry: float  # the largest component that a symmetry forbids
    negativity: float  # of the two-site density matrices
    correlation_area: float  # the number of sites whose errors add up in one value


def examine(problem: Problem, values: LocalValues, xi: float) -> Symptoms:
    columns, forbidden = values.columns(), problem.forbidden_components()
    # An order parameter responds as ξ². If a symmetry pins it, the energy is left, which goes as ξ.
    ordering = max("xyz", key=lambda axis: abs(columns[2 * axis] - columns[axis] ** 2))
    return Symptoms(
        drift=_drift(problem, values),
        asymmetry=max((abs(columns[axis]) for axis in forbidden), default=0.0),
        negativity=values.negativity(),
        correlation_area=min(xi, _LONGEST_UNBIASED) if ordering in forbidden else xi**2,
    )


def require_sound(
    problem: Problem, values: LocalValues, symptoms: Symptoms, trotter_error: float
) -> None:
    """Refuse values that no state of this problem can have."""
    if symptoms.negativity > _WORST_NEGATIVITY:
        raise BreakdownError(
            f"the contraction gives a probability of {-symptoms.negativity:.2g}; try a larger chi"
        )
    if symptoms.drift > _WORST_DRIFT + trotter_error:
        raise BreakdownError(
            "the energy has jumped, as D no longer holds the state; try a larger D"
        )
    if problem.thermal and (terms := _opposed_terms(problem, values)):
        raise BreakdownError(
            f"the state has jumped to the branch that opposes the term {', '.join(terms)}; "
            "try a larger D or chi, or a stronger field"
        )


def _drift(problem: Problem, values: LocalValues) -> float:
    if problem.initial is None or problem.hamiltonian.knots():
        return 0.0
    coefficients = problem.hamiltonian.coefficients(0.0)
    initial = LocalValues.of_product(*problem.initial.spinors())
    weight = sum(len(term) * abs(c) for term, c in coefficients.items())
    return abs(values.energy(coefficients) - initial.energy(coefficients)) / (weight or 1.0)


def _opposed_terms(problem: Problem, values: LocalValues) -> list[str]:
    """In equilibrium, the terms that change sign when all spins are flipped lower the energy."""
    coefficients = problem.hamiltonian.coefficients(0.0)
    for axis in PAULI:
        odd = {term: c for term, c in coefficients.items() if c and is_odd(term, axis)}
        if values.energy(odd) > _WRONG_BRANCH * sum(map(abs, odd.values())):
            return list(odd)
    return []
