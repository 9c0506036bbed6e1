"""What a run aims at: when it ends, and which of its rows deserve a warning."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from ipepsrun._core.solvers.solver import Reading, Solver
from ipepsrun._kinds import Axis

Row = Mapping[str, float]


@dataclass(frozen=True)
class Goal:
    """The whole curve, up to the end of its axis."""

    axis: Axis

    watched: ClassVar[tuple[str, ...]] = ()  # the columns that show its progress, if not the spins

    def is_met(self, row: Row) -> bool:
        return False

    def doubts(self, solver: Solver, reading: Reading, before: Row) -> list[str]:
        """Once when the state is no longer trusted, and until then at each spell of poor rows."""
        (row, complaint), was_trusted, is_trusted = reading
        axis, in_a_spell = self.axis.name, is_trusted and not before.get("trusted", True)
        if row["trusted"] or in_a_spell or not was_trusted:
            return []
        where = f"from {axis} = {row[axis]:g} (step {row['step']}) on"
        if is_trusted:
            forgets = solver.observer.forgets
            where += ", until the error falls" if forgets else ", until the contraction improves"
        return [f"rows are not trusted {where}: {complaint}."]

    def achieved(self, trusted_until: float) -> str:
        """What a run that a limit has stopped is good for."""
        return f"Rows are trusted up to {self.axis.name} = {trusted_until:g}."

    def if_missed(self, at: float) -> str | None:
        """The warning for a run that comes to its end first."""
        return None

    @property
    def way_on(self) -> str:
        """What takes a run further that has met it."""
        return f"Raise {self.axis.end_key}"


@dataclass(frozen=True)
class TrustedWindow(Goal):
    """The times that enter a spectrum, which end at the first row that is not trusted."""

    watched = ("correlation",)

    def doubts(self, solver: Solver, reading: Reading, before: Row) -> list[str]:
        (row, complaint), was_trusted, _ = reading
        if not (was_trusted and complaint):
            return []
        where = f"from t = {row['t']:g} (step {row['step']}) on"
        return [f"rows are not trusted {where}, and do not enter the spectrum: {complaint}."]


@dataclass(frozen=True)
class SteadyState(Goal):
    def is_met(self, row: Row) -> bool:
        return bool(row.get("steady"))

    def if_missed(self, at: float) -> str:
        axis = self.axis
        return (
            f"the values are still changing at {axis.name} = {at:g}, so this is not yet the "
            f"steady state. Resume with a larger {axis.end_key}."
        )

    @property
    def way_on(self) -> str:
        return "Set until to never"


@dataclass(frozen=True)
class Minimum(Goal):
    """The lowest energy at a given D or, without one, at the first D that is accurate enough."""

    D: int | None
    D_max: int | None
    tolerance: float

    watched = ("energy",)

    def is_met(self, row: Row) -> bool:
        done, largest = row["D_done"], self.D or self.D_max
        has_converged = row["error"] <= self.tolerance or row.get("trapped")
        return bool((done and not self.D and has_converged) or (largest and done >= largest))

    def doubts(self, solver: Solver, reading: Reading, before: Row) -> list[str]:
        """The rows on the way to the answer need none."""
        row, complaint = reading.report
        return (
            [f"the result is not trusted: {complaint}."] if complaint and self.is_met(row) else []
        )

    def achieved(self, trusted_until: float) -> str:
        return "The best result so far is the last row with a finished D, where D_done is not 0."

    def if_missed(self, at: float) -> str:
        return (
            f"the search has not converged after {at:g} iterations. "
            f"Resume with a larger {self.axis.end_key}."
        )

    @property
    def way_on(self) -> str:
        return "Raise D" if self.D else "Lower the tolerance, or raise D_max,"
