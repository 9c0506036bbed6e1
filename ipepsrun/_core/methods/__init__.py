"""The table of the methods, one to a file. The fields of each are spec keys."""

from ipepsrun._core.geometry.lattice import Lattice
from ipepsrun._core.methods.full import FullUpdate
from ipepsrun._core.methods.method import Method
from ipepsrun._core.methods.ntu import NeighbourhoodUpdate
from ipepsrun._core.methods.simple import SimpleUpdate
from ipepsrun._core.methods.variational import Variational
from ipepsrun._core.methods.vtnr import Vtnr

__all__ = [
    "AUTOMATIC_METHOD",
    "METHODS",
    "FullUpdate",
    "Method",
    "NeighbourhoodUpdate",
    "Variational",
    "automatic_method",
]

METHODS: dict[str, type[Method]] = {
    "variational": Variational,
    "full": FullUpdate,
    "ntu": NeighbourhoodUpdate,
    "simple": SimpleUpdate,
    "vtnr": Vtnr,
}
AUTOMATIC_METHOD = "ntu"  # a larger D with it costs less than a better metric


def automatic_method(lattice: Lattice) -> str:
    """Without loops, belief propagation is the exact metric."""
    return AUTOMATIC_METHOD if lattice.has_loops else "simple"
