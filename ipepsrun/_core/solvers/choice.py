"""What a spec leaves open, what has been chosen for it, and the next tighter choice."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ipepsrun._core.accuracy.budget import TROTTER_MARGIN
from ipepsrun._core.methods import Method
from ipepsrun._core.operators.model import Model
from ipepsrun._core.processes.process import Process
from ipepsrun._core.solvers.cost import peak_memory
from ipepsrun._core.solvers.settings import Settings, next_bond
from ipepsrun._machine import machine_memory

FIRST_D = 4  # a smaller one saves no time to speak of

# Shares of the tolerance. A step costs least to refine, so it gets little.
_STEP_SHARE = 0.15
_CUTOFF_SHARE = 0.1
_FOURTH_ORDER_COST = 15  # five stages, whose lengths add up to 2.3 steps and lose as much more
_PILOT_TURN = 0.2  # of a spin in one step: little enough for Richardson's rule
_DRIVE_MARGIN = 2  # so that a period has four steps, and not the two at which aliasing begins
_MOST_PILOT_STEPS, _MOST_STEPS = 1000, 100_000

Span = tuple[float, float, float]  # start, end and step


class AutoLimits(NamedTuple):
    """The settings that an automatic run may choose, and their bounds. None leaves one open."""

    largest_bond: int | None
    spans: Sequence[Span] | None
    order: int | None
    end: float
    interval: float  # between two checkpoints
    per_dtau: float  # the advance of a step, over `dtau`
    other_method: Method | None = None  # that it may turn to, where a larger D does not help


@dataclass(frozen=True)
class Choice:
    bond: int
    cutoff: float
    step: float  # the longest, along the axis
    order: int
    has_other_method: bool = False


@dataclass(frozen=True)
class SettingsChooser:
    process: Process
    settings: Settings
    limits: AutoLimits

    def applied(self, choice: Choice) -> Settings:
        method = (choice.has_other_method and self.limits.other_method) or self.settings.method
        chosen = replace(self.settings, D=choice.bond, order=choice.order, method=method)
        return replace(chosen, bond_cutoff=choice.cutoff)

    def first(self) -> Choice:
        start = Choice(self.settings.D, 1.0, self.limits.interval, self.settings.order)
        return self.with_cutoff(self.with_step(start, 0.0, response=1.0), 0.0, response=1.0)

    def within_limits(self, choice: Choice) -> Choice:
        """A stored choice, under a spec that may have changed since."""
        bond, step = min(choice.bond, self.limits.largest_bond or choice.bond), choice.step
        order = self.limits.order or choice.order
        cutoff = max(choice.cutoff, self.settings.bond_cutoff)
        return Choice(bond, cutoff, step, order, choice.has_other_method)

    def with_step(self, choice: Choice, now: float, response: float) -> Choice:
        """The cheapest step and order that keep to their share, by a pilot run of the probe."""
        if self.limits.spans:
            return replace(choice, step=min(step for _, _, step in self.limits.spans))
        probe = self.process.probe
        assert probe
        process, horizon = self.process, self._horizon(now)
        allowed = _STEP_SHARE * self.settings.tolerance / (TROTTER_MARGIN * response)
        weight = max(map(process.dynamics.weight, process.dynamics.timing.sample_times))
        longest = self._longest_step(horizon)
        pilot = min(_PILOT_TURN / (weight or 1), longest)
        count = min(math.ceil(horizon / pilot), _MOST_PILOT_STEPS)

        def fitted(order: int) -> Choice:
            error = max(probe.run(count * pilot, count, order)[1], 1e-300)
            step = max(pilot * (allowed / error) ** (1 / order), horizon / _MOST_STEPS)
            parts = math.ceil(self.limits.interval / min(step, longest))
            return replace(choice, step=self.limits.interval / parts, order=order)

        second = fitted(self.limits.order or 2)
        if self.limits.order or process.refusal("order", 4):
            return second
        if second.step * _FOURTH_ORDER_COST > self.limits.interval:
            return second
        fourth = fitted(4)
        return fourth if fourth.step > _FOURTH_ORDER_COST * second.step else second

    def with_half_step(self, choice: Choice) -> Choice:
        shortest = self._horizon(0.0) / _MOST_STEPS
        return replace(choice, step=choice.step / 2) if choice.step > shortest else choice

    def with_cutoff(self, choice: Choice, now: float, response: float) -> Choice:
        """Bonds grow only by states that matter. Each step may drop one on both bonds of a site."""
        cuts = 2 * self._horizon(now) / choice.step * (5 if choice.order == 4 else 1)
        cuts *= self.process.model.gates_per_bond**0.5  # their losses add up as squares
        cutoff = _CUTOFF_SHARE * self.settings.tolerance / (response * max(cuts, 10))
        return replace(choice, cutoff=max(min(cutoff, choice.cutoff), self.settings.bond_cutoff))

    def with_more_states(self, choice: Choice, bond_in_use: int) -> Choice:
        """The next D or, if the bonds are not full, a lower cutoff. At the limit, the same."""
        if bond_in_use < choice.bond:
            return replace(choice, cutoff=max(choice.cutoff / 10, self.settings.bond_cutoff))
        wanted = next_bond(choice.bond)
        larger = range(min(wanted, self.limits.largest_bond or wanted), choice.bond, -1)
        choices = (replace(choice, bond=bond) for bond in larger)
        return next(filter(self._fits_the_memory, choices), choice)

    def allows(self, choice: Choice) -> bool:
        fits = self._fits_the_memory(choice)
        return fits and choice.bond <= (self.limits.largest_bond or choice.bond)

    def steps(self, choice: Choice, start: float, end: float) -> Iterator[tuple[float, float]]:
        """The start and the length of each Trotter step between two times."""
        for first, last, step in self.limits.spans or [(0.0, math.inf, choice.step)]:
            first, last = max(first, start), min(last, end)
            count = max(math.ceil((last - first) / step - 1e-6), int(last > first))
            length = float(f"{(last - first) / max(count, 1):.13g}")  # equal steps share gates
            yield from ((first + n * length, length) for n in range(count))

    def _longest_step(self, horizon: float) -> float:
        """One that follows every drive that matters, if so many steps can be taken at all."""
        step, allowed = self.limits.interval, _STEP_SHARE * self.settings.tolerance
        while 2 * horizon * self.process.dynamics.aliased_weight(_DRIVE_MARGIN * step) > allowed:
            step /= 2
            if step < horizon / _MOST_STEPS:
                return self.limits.interval
        return step

    def _horizon(self, now: float) -> float:
        """How far ahead to plan: the end may be far out of reach."""
        ahead = max(2 * now, 10 * entangling_time(self.process.model))
        return max(min(self.limits.end, ahead), self.limits.interval)

    def _fits_the_memory(self, choice: Choice) -> bool:
        """With a χ that serves a thermal state. A run that needs more is told at its rows."""
        settings = replace(self.applied(choice), chi=self.settings.chi or choice.bond)
        return peak_memory(self.process, settings) <= machine_memory() // 2


def entangling_time(model: Model) -> float:
    """In which the bonds gain about one state."""
    weight = max(map(model.on_pairs.weight, model.timing.sample_times))
    return 0.2 / (weight or max(map(model.weight, model.timing.sample_times)) or 1)


def round_below(number: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that does not exceed `number`."""
    exponent = math.floor(math.log10(number) + 1e-9)
    candidates = (float(f"{digit}e{exponent}") for digit in (5, 2, 1))
    return next(value for value in candidates if value <= number * (1 + 1e-8))
