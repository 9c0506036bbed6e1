"""The public Python interface, as `ipepsrun/__init__.py` exports it."""

from ipepsrun._analysis.extrapolation import Limit
from ipepsrun._api.contracting import contract, tensors
from ipepsrun._api.reading import (
    correlator,
    critical,
    extrapolate,
    load,
    load_sweep,
    measure,
    peaks,
    spectrum,
    to_dataframe,
)
from ipepsrun._api.running import Estimate, estimate, iterate, run, sweep
from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._run import Step
from ipepsrun._spec import SpecError
from ipepsrun._storage import CriticalPoint, FileRefusedError, Result

__all__ = [
    "BreakdownError",
    "CriticalPoint",
    "Estimate",
    "FileRefusedError",
    "Limit",
    "Result",
    "SpecError",
    "Step",
    "contract",
    "correlator",
    "critical",
    "estimate",
    "extrapolate",
    "iterate",
    "load",
    "load_sweep",
    "measure",
    "peaks",
    "run",
    "spectrum",
    "sweep",
    "tensors",
    "to_dataframe",
]
