"""The trials of a search in words."""

from collections.abc import Iterator, Sequence

from ipepsrun._core.solvers.ground.competition import Standing
from ipepsrun._spec import cell_in_words


def trial_in_words(trial: Standing) -> str:
    return f"from {trial.name}, on {cell_in_words(trial.cell)}"


def rivals_in_words(standings: Sequence[Standing]) -> Iterator[str]:
    """One that has come as far as the leader may yet go on with it."""
    leader, *rivals = standings
    for trial in rivals:
        end = "dropped at" if trial.bond < leader.bond else "at"
        yield f"energy = {trial.energy:.6f}, {end} D = {trial.bond}, {trial_in_words(trial)}"
