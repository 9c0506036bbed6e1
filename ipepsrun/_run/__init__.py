"""One run from its spec or its checkpoint to its end, with a checkpoint after every step."""

from ipepsrun._run.limits import extrapolated
from ipepsrun._run.needs import needs_of
from ipepsrun._run.opening import Mode, check_output, resume_run, start_run
from ipepsrun._run.origin import check_origin, read_start, start_memory
from ipepsrun._run.remeasuring import correlator_of, remeasure, zone_map_of
from ipepsrun._run.run import Run, Step
from ipepsrun._run.trials import has_trials, standings_of
from ipepsrun._run.unsaved import unsaved

__all__ = [
    "Mode",
    "Run",
    "Step",
    "check_origin",
    "check_output",
    "correlator_of",
    "extrapolated",
    "has_trials",
    "needs_of",
    "read_start",
    "remeasure",
    "resume_run",
    "standings_of",
    "start_memory",
    "start_run",
    "unsaved",
    "zone_map_of",
]
