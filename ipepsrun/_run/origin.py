"""Reading the start of a quench from another run: from its file, or from memory."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from ipepsrun._core.dynamics.start import Start
from ipepsrun._core.geometry.pattern import Pattern
from ipepsrun._core.geometry.unit_cell import UnitCell
from ipepsrun._core.solvers.cost import first_step_memory
from ipepsrun._core.solvers.solver import Solver
from ipepsrun._machine import machine_memory
from ipepsrun._run.unsaved import UnsavedState, names_an_unsaved_state
from ipepsrun._spec import (
    USE_THE_WHOLE_CELL,
    Spec,
    SpecError,
    input_path,
    lacking,
    tensor_cell,
    why_not_observable,
    why_start_misfits,
    why_too_many_tensors,
)
from ipepsrun._storage import FileRefusedError, LastState, Summary, read_state, read_summary
from ipepsrun._wording import resume_command

Sites = tuple[tuple[str, object], ...]


class _Outline(NamedTuple):
    start: Start
    pattern: Pattern | None  # the `cell` of the run that made it


def check_origin(spec: Spec) -> Summary | None:
    """Refuse a file that cannot be the start, as far as it takes no contraction to tell."""
    if spec.origin is None:
        return None
    path = input_path(spec.origin.path)
    stored = _summary(spec.origin.path)
    limit = stored.spec.stop_at_error
    has_ended = stored.status == "stopped" and limit and stored.last_row["error"] > limit
    if stored.status != "finished" and not has_ended:
        way = "Wait for it" if stored.status == "running" else f"Run `{resume_command(path)}`"
        if isinstance(spec.origin.path, UnsavedState):
            way = "Run it again, to its end"
        raise FileRefusedError(f"initial: {path} has not finished: it is {stored.status}. {way}.")
    for (key, theirs), (own_key, own) in zip(_sites(stored.spec), _sites(spec), strict=True):
        if (key, theirs) != (own_key, own):
            own_value = own if key == own_key else f"{own_key} {own}"
            cause = f"{path} has {key} {theirs}, and this run has {own_value}"
            remedy = f"Set {key} to {theirs}" if key == own_key else "Take the model of that file"
            raise SpecError(f"initial: {cause}. {remedy}, or start from another file.")
    if not stored.spec.course.leaves_a_state:
        raise SpecError(f"initial: {path} holds a {stored.spec.kind}, which is no start for a run.")
    if reason := spec.course.why_not_after(spec, stored.spec, stored.last_row):
        raise SpecError(f"initial: {path} {reason}")
    if (outline := _outline_for(spec)) and (reason := _why_no_cell(spec, outline)):
        raise SpecError(f"initial: {reason}")
    if outline and (reason := spec.course.why_not_from(spec, outline.start)):
        raise SpecError(f"initial: {path} {reason}")
    if outline and (reason := why_not_observable(spec, spec.process(outline.start))):
        raise SpecError(f"observables: {reason}")
    return stored


def read_start(spec: Spec) -> Start | None:
    if not spec.origin or not check_origin(spec):
        return None
    path = input_path(spec.origin.path)
    stored, snapshot = _state(spec.origin.path)
    solver = stored.spec.solver(snapshot)
    outline = _outline(solver)
    _check_memory(spec, path, outline)
    start = solver.as_start(stored.time, stored.last_row["error"], spec.process(outline).model)
    start = replace(start, beta=stored.time) if start.is_thermal else start
    if (variance := stored.last_row.get("energy_variance", 0.0)) > 0:
        start = replace(start, variance=variance)
    process, settings = spec.process(start), spec.settings(start)
    if settings.ansatz.obstacle and (reason := settings.ansatz.obstacle(process)):
        cause = f"one tensor cannot represent a run from {path}, because {reason}"
        raise SpecError(f"ansatz: {cause}. {USE_THE_WHOLE_CELL}")
    if reason := settings.method.obstacle(process):
        cause = f"{spec.method} cannot be used for a run from {path}, because {reason}"
        raise SpecError(f"method: {cause}. Use ntu.")
    return start


def start_memory(spec: Spec) -> int | None:
    """Bytes for the first step from a stored start. None if that cannot serve yet."""
    if spec.origin is None:
        return 0
    start = _fitting_start(spec)
    return _first_step(spec, start, start.state.bond_dimension) if start else None


def cell_with_start(spec: Spec) -> UnitCell:
    """That of `ansatz: checkerboard`, with the periods of a stored start if that can serve yet."""
    return tensor_cell(spec, _fitting_start(spec))


def starts_from(spec: Spec, file: Path) -> bool:
    if spec.origin is None or isinstance(spec.origin.path, UnsavedState):
        return False
    return file.exists() and file.samefile(input_path(spec.origin.path))


def _summary(source: str) -> Summary:
    if isinstance(source, UnsavedState):
        return source.state.summary
    if names_an_unsaved_state(source) and not Path(source).exists():
        raise FileRefusedError(
            f"initial: {source} was a Result without a file. Give that Result again as `initial` "
            "in Python, or start from a file."
        )
    try:
        return read_summary(input_path(source))
    except FileRefusedError as error:
        raise FileRefusedError(f"initial: {error}") from error


def _state(source: str | Path) -> LastState:
    return source.state if isinstance(source, UnsavedState) else read_state(input_path(source))


def _fitting_start(spec: Spec) -> Start | None:
    outline = _outline_for(spec)
    return outline.start if outline and not _why_no_cell(spec, outline) else None


def _why_no_cell(spec: Spec, outline: _Outline) -> str | None:
    """A run with a given cell fits that one, though its gates may have needed more tensors."""
    start, given = outline
    if not (given and spec.cell and spec.cell.cell.refines(given.cell)) and (
        reason := why_start_misfits(spec, f"the state in {spec.initial.path}", start)
    ):
        return reason
    return why_too_many_tensors(spec, start)


def _outline_for(spec: Spec) -> _Outline | None:
    if spec.origin is None:
        return None
    if isinstance(spec.origin.path, UnsavedState):
        return _stored_outline(spec.origin.path, 0, _sites(spec))
    try:
        path = input_path(spec.origin.path)
        return _stored_outline(path.resolve(), path.stat().st_mtime_ns, _sites(spec))
    except (FileRefusedError, SpecError, OSError):
        return None


def _sites(spec: Spec) -> Sites:
    """The keys that say what a site is and where the sites are, with their values."""
    given = spec.to_dict()
    size = next((key for key in ("levels", "n_max") if given.get(key)), "spin")
    return (size, getattr(spec, size)), ("lattice", spec.lattice)


@lru_cache(maxsize=4)
def _stored_outline(source: UnsavedState | Path, modified: int, sites: Sites) -> _Outline | None:
    """The points of a sweep share it, for as long as the file is not `modified`."""
    stored, snapshot = _state(source)
    if _sites(stored.spec) != sites:
        return None
    return _Outline(_outline(stored.spec.solver(snapshot)), stored.spec.cell)


def _outline(solver: Solver) -> Start:
    """A start with the tensors of a run but not its values, which would take a contraction."""
    process = solver.process
    stand_in = Start.unknown(process.model)
    return replace(stand_in, state=solver.state.spelt_out, is_thermal=process.is_in_equilibrium)


def _first_step(spec: Spec, start: Start, bond: int) -> int:
    """From such a start with this D. A density matrix takes the bonds of its ket and its bra."""
    process = spec.process(start)
    doubled = not process.dynamics.holds_a_wave_function and not start.is_operator
    return first_step_memory(process, spec.settings(start), bond**2 if doubled else bond)


def _check_memory(spec: Spec, path: Path, start: Start) -> None:
    bond, have = start.state.bond_dimension, machine_memory()
    if (need := _first_step(spec, start, bond)) <= have:
        return
    fitting = (less for less in range(bond - 1, 0, -1) if _first_step(spec, start, less) <= have)
    smaller = next(fitting, None)
    remedy = f"Make that file again with D: {smaller}" if smaller else None
    cause = f"the first step from {path}, which has D = {bond}, {lacking(need, have, remedy)}"
    raise SpecError(f"initial: {cause}")
