"""The last state of a run, contracted again."""

from collections.abc import Iterator
from typing import NamedTuple

from ipepsrun._core.base.errors import guarded
from ipepsrun._core.geometry.unit_cell import DOWN, RIGHT, STEPS, Position
from ipepsrun._core.measurement.columns import Row, Trait, columns_with
from ipepsrun._core.measurement.correlator import Correlator
from ipepsrun._core.observables.structure_factor import ZoneMap
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._spec import (
    FURTHEST_OBSERVED,
    Spec,
    SpecError,
    check_resources,
    unknown_letter,
    unknown_operator,
    why_no_correlators,
)
from ipepsrun._storage import LastState

_AFTER_THE_VERDICT = ("energy_error",)  # columns that are newer than the first `measure`
DEFAULT_DISTANCE = 10
DEFAULT_POINTS = 12  # so that the grid holds the momenta π/2 and 2π/3


class Remeasured(NamedTuple):
    lines: Iterator[Row]  # one, or one for each distance or momentum
    complaint: str | None  # why they are not trusted


def correlator_of(
    letters: str, distance: int | None, sublattice: str | None, direction: str | Position | None
) -> Correlator:
    """From the words of the command line."""
    if not isinstance(direction, tuple):
        direction = STEPS[DOWN if direction == "column" else RIGHT]
    return Correlator(letters, distance or DEFAULT_DISTANCE, sublattice or "", direction)


def zone_map_of(letters: str, points: int | None) -> ZoneMap:
    return ZoneMap(letters, points or DEFAULT_POINTS)


def remeasure(state: LastState, chi: int | None, wanted: Correlator | ZoneMap | None) -> Remeasured:
    stored, spec = state.summary, state.summary.spec
    if not spec.course.leaves_a_state:
        raise SpecError(
            f"a {spec.kind} holds several kicked states, and none of them can be measured again. "
            "Use `ipepsrun export`, or measure the result of `ipepsrun ground` or `thermal`."
        )
    if wanted:
        _check(wanted, spec)
    spec = spec.with_keys(D=spec.D or IPEPS.from_arrays(state.snapshot, "state").bond_dimension)
    check_resources(spec.with_keys(chi=chi or spec.chi))
    solver = (spec.with_only_terms_observed() if wanted else spec).solver(state.snapshot)
    chi = chi or spec.chi or max(solver.observer.chi, int(stored.last_row["chi"]))
    (row, complaint), evidence = solver.remeasure(stored.time, chi)
    if isinstance(wanted, ZoneMap):
        with guarded():
            zone = list(wanted.lines(evidence))
        return Remeasured((line | {"trusted": row["trusted"]} for line in zone), complaint)
    if wanted:
        lines = (
            found._asdict() | {"trusted": int(row["trusted"] and found.error <= spec.tolerance)}
            for found in wanted.measured(evidence.measurement, evidence.error.total)
        )
        return Remeasured(lines, complaint)
    left_out, verdict = columns_with(Trait.OF_THE_STEP), {n: row[n] for n in ("error", "trusted")}
    shown = {name: value for name, value in row.items() if name not in left_out}
    later = {name: shown.pop(name) for name in _AFTER_THE_VERDICT if name in shown}
    line = {"step": stored.step, spec.axis.name: stored.time, **shown, **verdict, **later}
    return Remeasured(iter([line]), complaint)


def _check(wanted: Correlator | ZoneMap, spec: Spec) -> None:
    model, key = spec.process().model, "structure factor"
    if isinstance(wanted, Correlator):
        key, lattice, (right, down) = "correlator", model.lattice, wanted.step
        if (right, down) == (0, 0):
            raise SpecError("direction: (0,0) leads nowhere. Give an offset such as 1,1.")
        if wanted.step == STEPS[RIGHT] and (reason := why_no_correlators(spec.lattice)):
            raise SpecError(f"correlator: {reason}")
        other = "Give an offset such as 2,1" if why_no_correlators(spec.lattice) else "Use row"
        letter = wanted.sublattice
        if letter and (reason := unknown_letter(letter, spec.lattice, spec.cell)):
            raise SpecError(f"sublattice: {reason}")
        if (wanted.step == STEPS[DOWN] and not lattice.has_columns) or (
            down and not lattice.has_loops
        ):
            raise SpecError(f"direction: the {lattice.name} lattice has no columns. {other}.")
        furthest = wanted.distance * max(abs(right), abs(down))
        if wanted.step not in STEPS and furthest > FURTHEST_OBSERVED:
            cause = (
                f"the last site lies {furthest} steps away, and the limit is {FURTHEST_OBSERVED}"
            )
            raise SpecError(f"distance: {cause}. Give a shorter distance.")
    if reason := unknown_operator(wanted.letters, model.space):
        raise SpecError(f"{key}: {reason}")
