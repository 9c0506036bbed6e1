"""A start that is in memory: the last state of a run without a file."""

import hashlib
import re
from dataclasses import replace

from ipepsrun._core.dynamics.start import Origin
from ipepsrun._storage import LastState

_NAME = re.compile(r"unsaved-[a-z]+-[0-9a-f]{12}")


class UnsavedState(str):
    """The name that stands in a spec in place of a path. It takes the state along to any worker.

    Equal states have equal names, so a run from one can be continued, and none from another.
    """

    state: LastState


def unsaved(state: LastState) -> UnsavedState:
    summary, snapshot = state
    spec = summary.spec
    if spec.origin:  # or a chain of quenches would keep every earlier state alive
        spec = spec.with_keys(initial=Origin(str(spec.origin.path)))
    digest = hashlib.sha256(spec.to_yaml().encode())
    for key in sorted(snapshot):
        if key.startswith("state/"):
            digest.update(snapshot[key].tobytes())
    name = UnsavedState(f"unsaved-{spec.kind}-{digest.hexdigest()[:12]}")
    name.state = LastState(replace(summary, spec=spec), snapshot)
    return name


def names_an_unsaved_state(path: str) -> bool:
    return bool(_NAME.fullmatch(path))
