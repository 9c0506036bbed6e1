"""Quenches and thermal states on the infinite square lattice, with iPEPS.

The names in `__all__` are the whole public interface. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ipepsrun._version import __version__

if TYPE_CHECKING:
    from ipepsrun._api import (
        BreakdownError,
        FileRefusedError,
        Result,
        SpecError,
        Step,
        iterate,
        load,
        load_sweep,
        run,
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
    "FileRefusedError",
    "Result",
    "SpecError",
    "Step",
    "__version__",
    "iterate",
    "load",
    "load_sweep",
    "run",
]
