"""What a measured row says about its own soundness, by laws that hold for every Hamiltonian."""

from typing import NamedTuple

from ipepsrun._core.errors import BreakdownError
from ipepsrun._core.hamiltonian import PAULI, is_odd
from ipepsrun._core.measurement.observables import LocalValues
from ipepsrun._core.problem import Problem

_WORST_NEGATIVITY = 0.02
_WORST_DRIFT = 0.25  # no gradual loss gets this far: the state has jumped
_WRONG_BRANCH = 0.01  # of the values that a field biases; below this they may be noise around 0
_ORDERED = 1e3  # no χ resolves a ξ this long: it is that of a mixture
_LONGEST_UNBIASED = 10  # a mixture of two ordered states has ξ = ∞, but responds no more for it


class Symptoms(NamedTuple):
    drift: float  # of a conserved energy, as the least error of a term that explains it
    asymmetry: float  # the largest component that a symmetry forbids
    staggering: float  # the largest difference between sublattices that ought to be alike
    negativity: float  # of the two-site density matrices
    correlation_area: float  # the number of sites whose errors add up in one value


def examine(problem: Problem, values: LocalValues, xi: float) -> Symptoms:
    columns, forbidden = values.columns(), problem.forbidden_components()
    alike = problem.initial is None or not problem.initial.staggered
    ordering, correlation = _strongest_correlation(values)
    # An order parameter responds as ξ². If a symmetry pins it, the energy is left, which goes as ξ.
    pinned = ordering in forbidden or (alike and correlation < 0)
    return Symptoms(
        drift=_drift(problem, values),
        asymmetry=max((abs(columns[axis]) for axis in forbidden), default=0.0),
        staggering=max(abs(values.staggered(letter)) for letter in PAULI) if alike else 0.0,
        negativity=values.negativity(),
        correlation_area=min(xi, _LONGEST_UNBIASED) if pinned else xi**2,
    )


def require_one_sublattice(values: LocalValues, xi: float) -> None:
    """One tensor holds Néel order only as a mixture, on which Baxter's ratio fails."""
    if xi > _ORDERED and _strongest_correlation(values)[1] < 0:
        raise BreakdownError(
            "the state orders on two sublattices, which one tensor cannot hold; "
            "use ansatz: checkerboard"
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
        raise BreakdownError("the conserved energy has jumped; try a larger D or a smaller dtau")
    if problem.thermal and (terms := _opposed_terms(problem, values)):
        raise BreakdownError(
            f"the state has jumped to the branch that opposes the term {', '.join(terms)}; "
            "try a larger D or chi, or a stronger field"
        )


def _strongest_correlation(values: LocalValues) -> tuple[str, float]:
    """The axis, of "xyz", on which neighbours are most correlated, and by how much."""
    columns = values.columns()
    connected = {axis: columns[2 * axis] - columns[axis] ** 2 for axis in "xyz"}
    return max(connected.items(), key=lambda item: abs(item[1]))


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
