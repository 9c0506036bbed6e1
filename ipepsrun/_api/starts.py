"""A spec from Python in which a `Result` is the start."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ipepsrun._core.dynamics.start import Origin
from ipepsrun._run import unsaved
from ipepsrun._spec import Plan, SpecError, load_plan
from ipepsrun._spec.names import fold
from ipepsrun._storage import FileRefusedError, Result, read_summary

_AS_A_START = 'To start from it, write {"initial": result}'


def plan_with_results(spec: Mapping[str, Any], *, runs_here: bool, output: str | None) -> Plan:
    """The spec is read with a name in place of each result, and then gets their states back."""
    if isinstance(spec, Result):
        raise SpecError(f"a Result is not a spec. {_AS_A_START}; its own keys are in result.spec.")
    origins: dict[Origin, Origin] = {}

    def named(start: object) -> object:
        match start:
            case Result():
                origin = _origin(start)
                origins[origin] = origin
                return {"from": str(origin.path)}
            case Mapping():
                return {
                    key: path(value) if _is(key, "from") else value for key, value in start.items()
                }
            case list() | tuple():
                return [named(each) for each in start]
            case np.ndarray() if start.dtype == object:
                return named(start.tolist())
        return start

    def path(value: object) -> object:
        given = named(value)
        return given["from"] if isinstance(value, Result) and isinstance(given, dict) else given

    keys = {key: named(value) if _is(key, "initial") else value for key, value in spec.items()}
    for key, value in keys.items():
        if isinstance(value, Result):
            raise SpecError(f"spec: {key}: cannot be a Result. {_AS_A_START}.")
    plan = load_plan(keys, runs_here=runs_here, output=output)
    if not origins:
        return plan
    starts = (
        origins[s] if isinstance(s, Origin) and s in origins else s for s in plan.choices["initial"]
    )
    return replace(plan, choices={**plan.choices, "initial": tuple(starts)})


def _is(typed: object, key: str) -> bool:
    return fold(str(typed)) == key


def _origin(result: Result) -> Origin:
    if result._state:
        return Origin(unsaved(result._state))
    try:
        stored = read_summary(result.path)
    except FileRefusedError as error:
        raise FileRefusedError(f"initial: {error}") from error
    shared = [name for name in stored.last_row if name in result]
    theirs, own = [stored.last_row[name] for name in shared], [result[name][-1] for name in shared]
    if not np.array_equal(theirs, own, equal_nan=True):
        raise FileRefusedError(
            f"initial: {result.path} has changed since this Result was read, and holds another "
            "state now. Load it again, or give its path."
        )
    return Origin(str(result.path))
