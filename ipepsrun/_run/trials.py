"""The starts that have competed in a stored search."""

from ipepsrun._core.base.snapshot import Snapshot
from ipepsrun._core.solvers.ground.competition import Standing
from ipepsrun._core.solvers.ground.solver import GroundSolver
from ipepsrun._spec import Spec


def has_trials(spec: Spec) -> bool:
    return bool(spec.kind == "ground")


def standings_of(spec: Spec, snapshot: Snapshot) -> list[Standing]:
    """The leader first. It takes no contraction. An older file, or another kind, has none."""
    if not has_trials(spec):
        return []
    # An open ansatz would be decided by a search for the best product state.
    solver = spec.with_keys(ansatz=spec.ansatz or "checkerboard").solver(snapshot)
    return solver.standings if isinstance(solver, GroundSolver) else []
