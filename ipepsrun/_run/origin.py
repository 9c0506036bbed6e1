"""Reading the start of a quench from the file of another run."""

from dataclasses import replace

from ipepsrun._core.cost import peak_memory
from ipepsrun._core.processes.start import Start
from ipepsrun._machine import machine_memory
from ipepsrun._spec import Spec, SpecError, input_path
from ipepsrun._storage import FileRefusedError, Summary, read_state, read_summary
from ipepsrun._wording import resume_command, size


def check_origin(spec: Spec) -> Summary | None:
    """Refuse a file that cannot be the start, as far as its summary tells."""
    if spec.origin is None:
        return None
    path = input_path(spec.origin.path)
    try:
        stored = read_summary(path)
    except FileRefusedError as error:
        raise FileRefusedError(f"initial: {error}") from error
    limit = stored.spec.stop_at_error
    has_ended = stored.status == "stopped" and limit and stored.last_row["error"] > limit
    if stored.status != "finished" and not has_ended:
        way = "Wait for it" if stored.status == "running" else f"Run `{resume_command(path)}`"
        raise FileRefusedError(f"initial: {path} has not finished: it is {stored.status}. {way}.")
    for key in "spin", "lattice":
        if (theirs := getattr(stored.spec, key)) != getattr(spec, key):
            cause = f"{path} has {key} {theirs}, and this run has {getattr(spec, key)}"
            raise SpecError(f"initial: {cause}. Set {key} to {theirs}, or start from another file.")
    return stored


def read_start(spec: Spec) -> Start | None:
    if not spec.origin or not check_origin(spec):
        return None
    path = input_path(spec.origin.path)
    stored, snapshot = read_state(path)
    start = stored.spec.solver(snapshot).as_start(stored.time, stored.last_row["error"])
    process, settings = spec.process(start), spec.settings(start)
    if settings.ansatz.obstacle and (reason := settings.ansatz.obstacle(process)):
        raise SpecError(f"ansatz: one tensor cannot go on from {path}: {reason}. Use checkerboard.")
    if reason := settings.method.obstacle(process):
        raise SpecError(f"method: {spec.method} cannot go on from {path}: {reason}. Use ntu.")
    doubled = not process.holds_a_wave_function and not start.is_operator
    bond = start.state.bond_dimension ** (1 + doubled)
    if (need := peak_memory(process, replace(settings, D=bond))) > machine_memory():
        cause = f"the first step from {path} has bonds of {bond} and needs {size(need)} of memory"
        raise SpecError(f"initial: {cause}. Start from a state with a smaller D.")
    return start
