"""The last state of a run, contracted again."""

from collections.abc import Iterator
from typing import NamedTuple

from ipepsrun._core.geometry.unit_cell import DOWN, RIGHT
from ipepsrun._core.measurement.columns import Row, Trait, columns_with
from ipepsrun._core.measurement.correlator import Correlator
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._spec import (
    SpecError,
    check_resources,
    unknown_letter,
    unknown_operator,
    why_no_correlators,
)
from ipepsrun._storage import LastState

DEFAULT_DISTANCE = 10


class Remeasured(NamedTuple):
    lines: Iterator[Row]  # one, or one for each distance of a correlator
    complaint: str | None  # why they are not trusted


def correlator_of(
    letters: str, distance: int | None, sublattice: str | None, direction: str | None
) -> Correlator:
    """From the words of the command line."""
    way = DOWN if direction == "column" else RIGHT
    return Correlator(letters, distance or DEFAULT_DISTANCE, sublattice or "", way)


def remeasure(state: LastState, chi: int | None, correlator: Correlator | None) -> Remeasured:
    stored, spec = state.summary, state.summary.spec
    model = spec.process().model
    lattice = model.lattice
    if correlator and (reason := unknown_operator(correlator.letters, model.space)):
        raise SpecError(f"correlator: {reason}")
    if correlator and (reason := why_no_correlators(spec.lattice)):
        raise SpecError(f"correlator: {reason}")
    letter = correlator.sublattice if correlator else ""
    if letter and (reason := unknown_letter(letter, spec.lattice, spec.cell)):
        raise SpecError(f"sublattice: {reason}")
    if correlator and correlator.direction == DOWN and not lattice.has_columns:
        raise SpecError(f"direction: the {lattice.name} lattice has no columns. Use row.")
    spec = spec.with_keys(D=spec.D or IPEPS.from_arrays(state.snapshot, "state").bond_dimension)
    check_resources(spec.with_keys(chi=chi or spec.chi))
    solver = spec.solver(state.snapshot)
    chi = chi or spec.chi or max(solver.observer.chi, int(stored.last_row["chi"]))
    (row, complaint), correlations = solver.remeasure(stored.time, chi, correlator)
    verdict = {name: row[name] for name in ("error", "trusted")}
    if correlator:
        lines = (
            found._asdict() | {"trusted": int(row["trusted"] and found.error <= spec.tolerance)}
            for found in correlations
        )
        return Remeasured(lines, complaint)
    left_out = columns_with(Trait.OF_THE_STEP)
    shown = {name: value for name, value in row.items() if name not in left_out}
    line = {"step": stored.step, spec.axis.name: stored.time, **shown, **verdict}
    return Remeasured(iter([line]), complaint)
