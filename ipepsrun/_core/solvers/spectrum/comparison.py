"""The responses that make up one correlation and its error, for one choice of the settings."""

from dataclasses import dataclass, replace
from math import ceil
from typing import NamedTuple

from ipepsrun._core.accuracy.budget import Error
from ipepsrun._core.base.snapshot import Snapshot, group_of
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.processes.spectrum import Spectrum
from ipepsrun._core.solvers.choice import round_below
from ipepsrun._core.solvers.settings import Settings
from ipepsrun._core.solvers.spectrum.equilibrium import Equilibrium
from ipepsrun._core.solvers.spectrum.response import Response
from ipepsrun._core.solvers.spectrum.truncation_error import FromAbove, FromBelow, TruncationError

CLEAN_BOND = 2  # of a ground state: up to here the kept states are far heavier than the lost ones
_ROW_TURN = 1.9  # radians of the highest frequency between two rows; Nyquist's limit is π
_HORIZON = 2.0  # over the summed norms of the pair terms: so long a larger D stays free of noise
_STRONG_KICK = 0.1  # for the comparison with that D, whose noise does not shrink with the kick
_RICHARDSON_MARGIN = 1.5


class ResponseChoice(NamedTuple):
    bond: int
    kick: float
    step: float  # the longest one of the main response


class CorrelationValue(NamedTuple):
    value: float
    error: Error  # its part `trotter` holds the kick too
    chi: int


def row_interval(process: Spectrum) -> float:
    return round_below(_ROW_TURN / process.highest_frequency)


@dataclass(frozen=True)
class Comparison:
    """Both the kick and the step err to second order, so one rough response tells both errors."""

    choice: ResponseChoice
    main: Response
    rough: Response  # with twice the kick and twice the step
    truncation: TruncationError

    @classmethod
    def starting(
        cls, process: Spectrum, settings: Settings, choice: ResponseChoice, of_the_pilot: Settings
    ) -> "Comparison":
        equilibrium, (bond, kick, step) = Equilibrium(process, settings), choice

        def response(base: Settings, bond: int, kick: float, step: float) -> Response:
            background = equilibrium.at(bond, step)
            return Response(process, replace(base, D=bond), background, kick).cut_to_size()

        truncation: TruncationError
        if _is_judged_from_above(process, bond):
            bonds = CLEAN_BOND + 1, bond
            larger, own = (response(of_the_pilot, each, _STRONG_KICK, step) for each in bonds)
            interval = row_interval(process)
            horizon = _HORIZON / (process.model.on_pairs.weight(0.0) or 1 / interval)
            steps = _rough_steps(interval, step)
            truncation = FromAbove.measured(own, larger, horizon, interval, steps)
        main, rough = (response(settings, bond, n * kick, n * step) for n in (1, 2))
        if not _is_judged_from_above(process, bond):
            truncation = FromBelow(response(settings, _rival_bond(bond), kick, step))
        return cls(choice, main, rough, truncation)

    @classmethod
    def restored(
        cls, process: Spectrum, settings: Settings, choice: ResponseChoice, snapshot: Snapshot
    ) -> "Comparison":
        def response(group: str, bond: int, kick: float) -> Response:
            own = replace(settings, D=bond)
            return Response.restored(process, own, kick, group_of(snapshot, group))

        bond, kick, _ = choice
        truncation = (
            FromAbove.restored(group_of(snapshot, "rival"))
            if _is_judged_from_above(process, bond)
            else FromBelow(response("rival", _rival_bond(bond), kick))
        )
        main, rough = response("main", bond, kick), response("rough", bond, 2 * kick)
        return cls(choice, main, rough, truncation)

    def snapshot(self) -> dict[str, Tensor]:
        main, rough, rival = self.main.snapshot(), self.rough.snapshot(), self.truncation.snapshot()
        groups = {"main": main, "rough": rough, "rival": rival}
        return {f"{group}/{n}": a for group, arrays in groups.items() for n, a in arrays.items()}

    def advance(self, length: float) -> None:
        steps = _rough_steps(length, self.choice.step)
        self.main.advance(length, 2 * steps)
        self.rough.advance(length, steps)
        self.truncation.advance(length, 2 * steps)

    def measure(self, time: float, *, in_passing: bool) -> CorrelationValue:
        """By Richardson's rule. The size of its correction is taken for the error that is left."""
        main, rough = (each.measure(in_passing=in_passing) for each in (self.main, self.rough))
        correction = (main.value - rough.value) / 3
        truncation = self.truncation.of(self.main, main.value, time, in_passing=in_passing)
        error = Error(truncation, main.chi_error, _RICHARDSON_MARGIN * abs(correction))
        return CorrelationValue(main.value + correction, error, main.chi)


def _is_judged_from_above(process: Spectrum, bond: int) -> bool:
    return process.beta is None and bond <= CLEAN_BOND


def _rival_bond(bond: int) -> int:
    """Two thirds, as the next smaller D would share most of its errors."""
    return min(ceil(2 * bond / 3), bond - 1) or 2


def _rough_steps(length: float, step: float) -> int:
    return max(ceil(length / (2 * step) - 1e-6), 1)
