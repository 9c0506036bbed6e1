"""Contract a state for measuring: to a known accuracy, at a χ that is given or found."""

from dataclasses import dataclass

from ipepsrun._core.ctmrg.convergence import Contraction, converge
from ipepsrun._core.ctmrg.environment import Environment, Network
from ipepsrun._core.ipeps import IPEPS
from ipepsrun._core.measurement.observables import LocalValues, local_values
from ipepsrun._core.settings import Settings, next_chi

_CHI_SHARE = 0.1  # of the run's other errors, that an adaptive χ may add
_CTM_SHARE = 0.003  # of them, that the last sweeps may leave
_BEST_ACCURACY = 1e-7  # what is asked of a run that has no other error
_WORST_ACCURACY = 0.1  # a larger error is no excuse for a sloppier contraction
_CHEAP_CHI = 20  # up to here one more contraction at a larger χ is affordable


@dataclass(frozen=True)
class Measurement:
    contraction: Contraction
    values: LocalValues
    chi: int
    error: float  # of the values, from the finite χ and the finite number of sweeps
    converged: bool


def contract_and_measure(
    state: IPEPS, start: Environment, chis: range, run_error: float, settings: Settings
) -> Measurement:
    """Raise χ through `chis` until the values stop moving, on the scale of `run_error`."""
    network = Network.norm(state)
    accuracy = min(max(run_error, _BEST_ACCURACY), _WORST_ACCURACY)
    tolerance = settings.ctm_tol or _CTM_SHARE * accuracy
    enough = settings.ctm_tol or _CHI_SHARE * accuracy

    def at(chi: int, env: Environment, tolerance: float) -> tuple[Contraction, LocalValues]:
        contraction = converge(network, env, chi, tolerance, settings.ctm_max_sweeps)
        return contraction, local_values(state, contraction.env)

    chi = chis[0]
    fine, values = at(chi, start, tolerance)
    chi_error = 0.0
    if fine.discarded > 1e-14:
        other_chi = max(2 * chi // 3, 1) if chi > 2 else chi + 2
        other, other_values = at(other_chi, fine.env, max(tolerance, _CTM_SHARE * accuracy))
        chi_error = _chi_error(values.distance(other_values), fine, other)
    while chi < chis[-1] and (chi_error > _CHI_SHARE * accuracy or fine.residual > enough):
        chi = min(next_chi(chi), chis[-1])
        other, other_values = fine, values
        fine, values = at(chi, other.env, tolerance)
        chi_error = _chi_error(values.distance(other_values), fine, other)
        if min(fine.residual, other.residual) > enough:
            break  # χ is not what keeps it from converging
    if chi_error > max(run_error, _BEST_ACCURACY) and chi <= _CHEAP_CHI:
        # Seen from below, a small χ looks much worse than it is. Look from above.
        other_chi = chi + max(chi // 2, 4)
        other, other_values = at(other_chi, fine.env, max(tolerance, _CTM_SHARE * chi_error))
        shift = values.distance(other_values)
        chi_error = shift + _chi_error(shift, other, fine)
    return Measurement(fine, values, chi, chi_error + fine.residual, fine.residual <= enough)


def _chi_error(shift: float, fine: Contraction, other: Contraction) -> float:
    """The error left at one χ, from the shift of the values since another."""
    if other.discarded <= fine.discarded:
        return 2 * shift
    return shift * float((fine.discarded / other.discarded) ** 0.5) * 2
