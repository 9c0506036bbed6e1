"""Quenches, thermal and ground states, and spectra on infinite lattices, with iPEPS.

The names in `__all__` and in `ipepsrun.plot` are the whole public interface. The rest may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ipepsrun._version import __version__

if TYPE_CHECKING:
    from ipepsrun._api import (
        BreakdownError,
        CriticalPoint,
        Estimate,
        FileRefusedError,
        Limit,
        Result,
        SpecError,
        Step,
        contract,
        correlator,
        critical,
        estimate,
        extrapolate,
        iterate,
        load,
        load_sweep,
        measure,
        peaks,
        run,
        spectrum,
        sweep,
        tensors,
        to_dataframe,
    )
else:

    def __getattr__(name: str) -> object:
        """Load numpy and the rest on first use, so that the command line starts without them."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module("ipepsrun._api"), name)

    def __dir__() -> list[str]:
        return list(__all__)


__all__ = [
    "BreakdownError",
    "CriticalPoint",
    "Estimate",
    "FileRefusedError",
    "Limit",
    "Result",
    "SpecError",
    "Step",
    "__version__",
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
