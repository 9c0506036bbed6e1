"""The table of the jumps of a Lindblad equation."""

from collections.abc import Callable, Mapping

import numpy as np

from ipepsrun._core.geometry.lattice import SITE_PLACES
from ipepsrun._core.operators.spaces import Spin
from ipepsrun._core.base.tensors import Tensor, adjoint


def _lowering(spin: Spin) -> Tensor:
    lowering: Tensor = spin.size * (spin.operator("X") - 1j * spin.operator("Y")).real
    return lowering


_JUMPS: dict[str, Callable[[Spin], Tensor]] = {
    "decay": _lowering,
    "pump": lambda spin: _lowering(spin).T,
    "dephasing": lambda spin: spin.operator("Z"),
}
JUMP_NAMES = [name + place for name in _JUMPS for place in ("", *(f"@{s}" for s in SITE_PLACES))]


def dissipators(rates: Mapping[str, float], spin: Spin) -> Tensor:
    """Σ γ (LρL† − {L†L, ρ}/2) on A and on B, as matrices on the flat ρ."""
    total, one = np.zeros((2, spin.dim**2, spin.dim**2)), np.eye(spin.dim)
    for key, rate in rates.items():
        name, _, place = key.partition("@")
        jump = _JUMPS[name](spin)
        loss = adjoint(jump) @ jump
        term = np.kron(jump, jump.conj()) - (np.kron(loss, one) + np.kron(one, loss.T)) / 2
        total[list(SITE_PLACES.get(place, (0, 1)))] += rate * term
    return total
