"""The starts that have competed in a stored search."""

from ipepsrun._core.base.snapshot import Snapshot
from ipepsrun._core.solvers.ground.competition import Standing
from ipepsrun._core.solvers.ground.solver import GroundSolver
from ipepsrun._spec import Spec


def has_trials(spec: Spec) -> bool:
    return spec.kind == "ground"


def standings_of(spec: Spec, snapshot: Snapshot) -> list[Standing]:
    """The leader first. It takes no contraction. An older file, or another kind, has none."""
    solver = spec.solver(snapshot) if has_trials(spec) else None
    return solver.standings if isinstance(solver, GroundSolver) else []
