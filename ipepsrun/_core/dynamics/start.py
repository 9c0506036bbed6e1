"""The last state of another run, as the start of a quench."""

from dataclasses import dataclass, replace

import numpy as np

from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment
from ipepsrun._core.states.ipeps import IPEPS, DensityOperator, product_state
from ipepsrun._core.base.linalg import eigh
from ipepsrun._core.measurement.contraction import Measurement
from ipepsrun._core.states.local_values import LocalValues
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.product_state import ProductState
from ipepsrun._core.base.snapshot import Snapshot, stored_numbers
from ipepsrun._core.base.tensors import Tensor, contract


@dataclass(frozen=True)
class Origin:
    """Where a spec says that its start is stored."""

    path: str


@dataclass(frozen=True, eq=False)
class Start:
    state: IPEPS  # with an ancilla, or as a density operator, if it is mixed
    matrices: Tensor  # those of its `LocalValues`
    error: float = 0.0
    is_thermal: bool = False
    is_stored: bool = True
    env: CtmEnvironment | None = None  # which holds the branch of an ordered state

    @classmethod
    def of_product(cls, spins: ProductState, model: Model) -> "Start":
        on_a, on_b = (spinor[:, None] for spinor in spins.spinors(model.spin))
        values = LocalValues.of_product(on_a, on_b, model.lattice.directions)
        state = product_state(on_a, on_b) if spins.staggered else product_state(on_a)
        return cls(state, values.matrices, is_stored=False)

    @classmethod
    def unknown(cls, model: Model) -> "Start":
        """A stand-in without any symmetry, for as long as the file has not been read."""
        return replace(cls.of_product(ProductState(1, 1, staggered=True), model), is_stored=True)

    @classmethod
    def measured(cls, measurement: Measurement, error: float, *, is_thermal: bool) -> "Start":
        state, found = measurement.state, measurement.contraction.env
        env = CtmEnvironment.of(found.corners, found.edges)
        sites = tuple(map(state.site, range(2 - state.is_uniform)))
        if isinstance(state, DensityOperator):  # a frozen ancilla is summed over
            summed = (contract("snurdl,an->saurdl", site, state.trace) for site in sites)
            operator = DensityOperator(tuple(summed), np.eye(len(state.trace)))
            return cls(operator, measurement.values.matrices, error, env=env)
        return cls(IPEPS(sites), measurement.values.matrices, error, is_thermal, env=env)

    @classmethod
    def restored(cls, snapshot: Snapshot) -> "Start | None":
        sites = tuple(snapshot[key] for key in ("start/A", "start/B") if key in snapshot)
        if not sites:
            return None
        error, is_thermal, is_operator = (snapshot[f"memory/start_{n}"].item() for n in _NUMBERS)
        state = DensityOperator(sites, np.eye(len(sites[0]))) if is_operator else IPEPS(sites)
        env = CtmEnvironment.from_arrays(snapshot, "start")
        return cls(state, snapshot["start/matrices"], error, is_thermal, env=env)

    def snapshot(self) -> dict[str, Tensor]:
        if not self.is_stored:
            return {}
        sites = {f"start/{name}": site for name, site in zip("AB", self.state.sites, strict=False)}
        numbers = zip(_NUMBERS, (self.error, self.is_thermal, self.is_operator), strict=True)
        named = stored_numbers({f"start_{name}": number for name, number in numbers})
        env = self.env.to_arrays("start") if self.env else {}
        return sites | named | env | {"start/matrices": self.matrices}

    @property
    def is_operator(self) -> bool:
        return not self.state.is_own_bra

    def sites(self, tensors: int) -> list[Tensor]:
        return [self.state.site(sublattice) for sublattice in range(tensors)]

    def values(self, model: Model) -> LocalValues:
        return LocalValues(self.matrices, model.lattice.directions)

    def on_one_site(self, model: Model) -> list[Tensor]:
        """For A and for B, a tensor without bonds that has the same density matrix."""
        if not self.is_stored:
            return self.sites(2)
        roots = (_power(matrix, 0.5) for matrix in self.values(model).site_matrices)
        return list(product_state(*roots).sites)

    def correlating_gates(self, model: Model) -> dict[int, Tensor]:
        """For each bond, K = ρ_AB^½ (ρ_A ⊗ ρ_B)^−½, which takes ρ_A ⊗ ρ_B to ρ_AB."""
        if not self.is_stored:
            return {}
        values, dim = self.values(model), model.spin.dim
        inverse = np.kron(*(_power(matrix, -0.5) for matrix in values.site_matrices))
        pairs = (matrix.swapaxes(1, 2).reshape(dim**2, -1) for matrix in values.matrices)
        gates = ((_power(pair, 0.5) @ inverse).reshape((dim,) * 4) for pair in pairs)
        return dict(zip(values.directions, gates, strict=True))


def _power(density: Tensor, exponent: float) -> Tensor:
    weights, vectors = eigh(density)
    floor = _NOISE if exponent < 0 else 0.0
    power: Tensor = (vectors * np.maximum(abs(weights), floor) ** exponent) @ vectors.conj().T
    return power


_NOISE = 1e-5  # a smaller probability is not resolved by a contraction
_NUMBERS = ("error", "is_thermal", "is_operator")
