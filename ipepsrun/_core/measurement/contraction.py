"""Contract a state for measuring: to a known accuracy, at a χ that is given or found."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from math import exp
from typing import NamedTuple

from ipepsrun._core.environments.ctmrg.chi import ChiPolicy
from ipepsrun._core.environments.ctmrg.contractions import log_value_per_site
from ipepsrun._core.environments.ctmrg.convergence import Contraction, converge
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment, Network
from ipepsrun._core.measurement.correlation_length import CorrelationLength, correlation_length
from ipepsrun._core.operators.model import Model
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.states.local_values import LocalValues

CHI_SHARE = 0.2  # of the run's other errors, that an adaptive χ may add
_CTM_SHARE = 0.01  # of them, that the last iterations may leave
_COSTLY_CTM_SHARE = 0.05  # the same where they are costly, and ξ is too short to need them
_BEST_ACCURACY = 1e-7  # what is asked of a run that has no other error
_WORST_ACCURACY = 0.1  # a larger error is no excuse for a sloppier contraction
_SINGLE = 5e-6  # values are good to this in single precision
_SPARE_ITERATIONS = 6  # that a second χ may take, beyond twice those of the first
_LONG_XI = 3
_SMALL_CHI = 12  # up to here a smaller χ saves too little to start with
_CHEAP_CHI = 20  # up to here one more contraction at a larger χ is affordable
_CHEAP_WORK = 2e6  # up to this χ²D⁶, a contraction costs little beside the steps
_DEAR_WORK = 1e9  # and from this one on, an iteration takes seconds


class ContractionGoal(NamedTuple):
    """How well a state is to be contracted."""

    first_chi: int
    policy: ChiPolicy  # by which χ rises until the values stop moving
    run_error: float  # the scale on which they must
    tolerance: float | None  # of the convergence; None: far below `run_error`
    max_iterations: int
    xi: float = 0.0  # of a state close by; it tells how slowly the iterations converge
    spare: float = 0.0  # an error from χ that is accepted in any case
    harmless: float = 0.0  # one that leaves the row trusted


@dataclass(frozen=True)
class Measurement:
    state: IPEPS
    network: Network
    contraction: Contraction
    values: LocalValues
    chi: int  # the limit; the environment may need fewer states
    error: float  # of the values, from the finite χ and the finite number of iterations
    converged: bool
    rival: Contraction  # at another χ
    rival_values: LocalValues
    ambiguity: float = 0.0  # how far the values lie from those of a phase that may weigh as much

    def chi_error(self, shift: float) -> float:
        """Of any value that moves by `shift` from this environment to its rival."""
        return _chi_error(shift, self.contraction, self.rival)

    @cached_property
    def xi(self) -> CorrelationLength:
        return correlation_length(self.contraction.env, self.network, self.contraction.noise)

    @cached_property
    def log_value(self) -> float:
        """The logarithm of the network's value per site."""
        return log_value_per_site(self.contraction.env, self.network)


Contractor = Callable[[CtmEnvironment], Measurement]  # measures the same state from another start


def contract_and_measure(
    state: IPEPS,
    model: Model,
    start: CtmEnvironment | None,
    goal: ContractionGoal,
    *,
    stale: bool,
) -> Measurement:
    """Measure the pairs of a model. A `stale` start belongs to a state many steps ago."""
    network, policy, run_error = Network.closed(state), goal.policy, goal.run_error
    accuracy = min(max(run_error, _BEST_ACCURACY), _WORST_ACCURACY)

    def is_cheap(chi: int) -> bool:
        return chi**2 * state.bond_dimension**6 <= _CHEAP_WORK

    share = _CTM_SHARE if is_cheap(goal.first_chi) or goal.xi > _LONG_XI else _COSTLY_CTM_SHARE
    usual = share * accuracy
    tolerance = goal.tolerance or usual
    enough = goal.tolerance or CHI_SHARE * accuracy

    slow_rate = exp(-1 / goal.xi) if goal.xi else 0.0

    def contract(
        chi: int, env: CtmEnvironment | None, tolerance: float, most: int = goal.max_iterations
    ) -> Contraction:
        nonlocal slow_rate
        contraction = converge(network, env, chi, tolerance, most, slow_rate)
        slow_rate = contraction.slow_rate
        return contraction

    def at(
        chi: int, env: CtmEnvironment | None, tolerance: float, most: int = goal.max_iterations
    ) -> tuple[Contraction, LocalValues]:
        contraction = contract(chi, env, tolerance, most)
        env = replace(contraction.env, single=tolerance > _SINGLE, window_rank=chi)
        return contraction, env.local_values(state, model)

    def beside(fine: Contraction, chi: int, tolerance: float) -> tuple[Contraction, LocalValues]:
        """A χ that cuts through a multiplet drifts for ever, which tells nothing of the other."""
        most = min(2 * fine.sweeps + _SPARE_ITERATIONS, goal.max_iterations)
        return at(chi, fine.env, tolerance, most)

    # Between distant sites more states may be needed than the environment itself has.
    has_windows = not all(pair.is_bond for pair in (*model.pairs, *model.observed_pairs))
    chi = goal.first_chi
    other_chi = max(2 * chi // 3, 1) if chi > 2 else chi + 2
    other_tolerance = max(tolerance, usual)
    if stale and chi > _SMALL_CHI:  # the cheaper iterations cover most of the way
        start = contract(chi // 3, start, tolerance**0.5).env
        other, other_values = at(other_chi, start, other_tolerance)
        fine, values = at(chi, other.env, tolerance)
    else:
        fine, values = at(chi, start, tolerance)
        exact = fine.discarded <= 1e-14 and not has_windows
        other, other_values = (fine, values) if exact else beside(fine, other_chi, other_tolerance)
    chi_error = _chi_error(values.distance(other_values), fine, other)

    def allowed(chi: int) -> float:
        """Where χ is dear, it may err as much as the state does, if the row can bear that."""
        is_dear = chi**2 * state.bond_dimension**6 > _DEAR_WORK
        bearable = min(accuracy, (goal.harmless + accuracy) / 2)
        return max(CHI_SHARE * accuracy, goal.spare, is_dear * bearable)

    while chi < policy.largest and (chi_error > allowed(chi) or fine.residual > enough):
        if fine.discarded <= fine.noise and fine.residual <= enough and not has_windows:
            break  # the environment has no use for more states
        chi = policy.raised(chi)
        last = fine, values
        fine, values = at(chi, fine.env, tolerance)
        if fine.env.chi > last[0].env.chi or fine.discarded <= fine.noise:
            other, other_values = last  # or else the new states are a part of a multiplet
        chi_error = _chi_error(values.distance(other_values), fine, other)
        if min(fine.residual, last[0].residual) > enough:
            break  # χ is not what keeps it from converging
    matters = chi_error > goal.harmless or is_cheap(chi)
    if chi_error > max(run_error, _BEST_ACCURACY) and chi <= _CHEAP_CHI and matters:
        # Seen from below, a small χ looks much worse than it is. Look from above.
        other_chi = chi + max(chi // 2, 4)
        other, other_values = beside(fine, other_chi, max(tolerance, share * chi_error))
        shift = values.distance(other_values)
        chi_error = shift + _chi_error(shift, other, fine)
    error, converged = chi_error + fine.residual, fine.residual <= enough
    if tolerance > _SINGLE and state.bond_dimension > 1:  # both χ may round alike
        error = max(error, _SINGLE)
    return Measurement(state, network, fine, values, chi, error, converged, other, other_values)


def _chi_error(shift: float, fine: Contraction, other: Contraction) -> float:
    """The error left at one χ, from the shift of the values since another."""
    if other.discarded <= fine.discarded:
        return 2 * shift
    return shift * float((fine.discarded / other.discarded) ** 0.5) * 2
