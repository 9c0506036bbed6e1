"""The numerical choices of a run, and their defaults."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ipepsrun._core.environments.ctmrg.chi import ChiPolicy
from ipepsrun._core.methods import Method, Variational
from ipepsrun._core.methods.ansatz import WHOLE_CELL, Ansatz
from ipepsrun._core.methods.evolution import StepSettings
from ipepsrun._core.observables.observable import Observable
from ipepsrun._core.truncation.update import RankRule


@dataclass(frozen=True)
class Settings:
    """Every field is also a spec key of the same name."""

    D: int
    chi: int | None = None  # None: adapt, up to chi_max
    chi_max: int = 64
    method: Method = field(default_factory=Variational)
    ansatz: Ansatz = WHOLE_CELL
    order: int = 2
    tolerance: float = 0.01  # rows with a larger error are not trusted
    ctm_tol: float | None = None  # of a measurement; None: far below the run's own error
    ctm_max_sweeps: int = 500
    bond_cutoff: float = 1e-7  # bond states with a smaller relative amplitude are dropped
    correlators: Mapping[str, int] = field(default_factory=dict)  # each to its largest distance
    observables: tuple[Observable, ...] = ()

    def of_steps(self, policy: ChiPolicy) -> StepSettings:
        rule = RankRule(self.D, self.bond_cutoff)
        return StepSettings(self.ansatz, rule, self.order, policy, self.ctm_max_sweeps)


def next_bond(bond: int) -> int:
    """The ladder that D climbs: by a fifth, which about triples the cost."""
    return bond + max(1, (bond + 2) // 5)
