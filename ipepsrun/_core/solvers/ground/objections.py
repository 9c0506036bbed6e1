"""What speaks against the result of a search, which its own variance cannot show."""

from fractions import Fraction

from ipepsrun._core.accuracy.budget import MEANINGLESS, Error, Objection
from ipepsrun._core.accuracy.spirals import lowest_spiral
from ipepsrun._core.accuracy.traps import trap
from ipepsrun._core.solvers.ground.competition import Competition
from ipepsrun._core.states.local_values import LocalValues

_LOST = Error(MEANINGLESS, 0.0, 0.0)
_OF_MISS, _NOISE = 0.02, 1e-9  # of W: a spiral that gains less may only finish the descent
_LONGEST_PERIOD = 12


def a_lower_spiral(values: LocalValues, energy_error: float) -> Objection | None:
    model = values.model
    spiral = lowest_spiral(model, values)
    gain = values.energy(model, 0.0) - spiral.energy
    if gain <= _OF_MISS * energy_error + _NOISE * model.weight(0.0):
        return None
    x, y = (f"{pitch + 0.0:.2g}π" if pitch else "0" for pitch in spiral.pitch)
    periods = [_period(pitch) for pitch in spiral.pitch]
    remedy = "No cell of a useful size holds that pitch, and a larger D will not help"
    if all(periods):
        remedy = f"Its cell does not hold that pitch; try `cell: {periods[0]}x{periods[1]}`"
    cause = (
        f"the search is trapped in a state that is not the ground state, as a spiral that turns "
        f"its spins by a further ({x}, {y}) from site to site is lower by {gain:.3g}. {remedy}"
    )
    return Objection(_LOST, cause)


def a_trap(values: LocalValues, error: float, is_asked_for: bool) -> Objection | None:
    if not (sign := trap(values.model, values, error)):
        return None
    remedy = "Try another `cell` or `initial`; a larger D may not help"
    if is_asked_for:
        remedy = "It is the metastable branch that `initial` leads to, and its errors are its own"
    cause = f"the search is trapped in a state that is not the ground state, as {sign}. {remedy}"
    return Objection(_LOST, cause)


def a_close_call(competition: Competition) -> Objection | None:
    if not (rivals := competition.close_rivals):
        return None
    leader, rival = competition.leader, min(rivals, key=lambda trial: trial.progress.energy)
    gap = leader.weight * (rival.progress.energy - leader.progress.energy)
    remedy = "Raise D to tell them apart, or pick one with `initial`"
    if leader.is_an_eigenstate:
        remedy = "The ground state may be degenerate; pick one with `initial` or a small field"
    cause = (
        f"it is a close call: another order, from {rival.name}, lies only {abs(gap):.2g} above "
        f"this one, from {leader.name}. {remedy}"
    )
    return Objection(_LOST, cause)


def _period(pitch: float) -> int:
    """The even number of sites after which it repeats, or 0 if there is no small one."""
    turns = Fraction(pitch / 2).limit_denominator(_LONGEST_PERIOD)
    fits = abs(turns - pitch / 2) <= 0.02 * abs(pitch)
    return turns.denominator * (1 + turns.denominator % 2) * fits
