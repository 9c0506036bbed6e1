"""The state that a run starts from: a product state, or the last state of another run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ipepsrun._core.base.linalg import eigh
from ipepsrun._core.base.snapshot import Snapshot, restored_numbers, stored_numbers
from ipepsrun._core.base.tensors import Tensor, contract
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment
from ipepsrun._core.geometry.lattice import Lattice
from ipepsrun._core.geometry.unit_cell import ONE_SITE, SYMMETRIC, Pair, UnitCell
from ipepsrun._core.measurement.contraction import Measurement
from ipepsrun._core.operators.model import Model
from ipepsrun._core.states.ipeps import IPEPS, DensityOperator, product_ipeps
from ipepsrun._core.states.local_values import LocalValues


@dataclass(frozen=True)
class Origin:
    """Where a spec says that its start is stored."""

    path: str

    def period(self, lattice: Lattice) -> UnitCell:
        """It is not known before the file has been read."""
        return ONE_SITE


@dataclass(frozen=True, eq=False)
class Start:
    state: IPEPS  # with an ancilla, or as a density operator, if it is mixed
    matrices: Tensor  # those of its `LocalValues`
    error: float = 0.0
    is_thermal: bool = False
    is_stored: bool = True
    env: CtmEnvironment | None = None  # which holds the phase of an ordered state
    beta: float | None = None  # of a thermal one, where that is needed and known
    variance: float = 0.0  # of the energy per site of a ground state; 0 if it is not known

    @classmethod
    def of_product(cls, states: Sequence[Tensor], model: Model) -> "Start":
        """From the state of each site, as a vector or as a matrix (spin, ancilla)."""
        first, *others = states = [state.reshape(len(state), -1) for state in states]
        is_uniform = all(np.array_equal(first, other) for other in others)
        state = (
            product_ipeps([first], SYMMETRIC) if is_uniform else product_ipeps(states, model.cell)
        )
        return cls(state, LocalValues.of_product(states, model).matrices, is_stored=False)

    @classmethod
    def unknown(cls, model: Model) -> "Start":
        """A stand-in without any symmetry, for as long as the file has not been read."""
        states = np.exp(
            np.multiply.outer(range(1, model.cell.size + 1), 1j * np.arange(model.space.dim))
        )
        return replace(cls.of_product(list(states), model), is_stored=True)

    @classmethod
    def measured(
        cls, measurement: Measurement, error: float, model: Model, *, is_thermal: bool
    ) -> "Start":
        """For a run of `model`, whose cell may be larger, and whose pairs may be others."""
        state, values = measurement.state.spelt_out, measurement.values
        env = measurement.contraction.env.on(state.cell)
        if (model.cell, model.pairs) != (values.model.cell, values.model.pairs):
            values = env.on(model.cell).local_values(state.on(model.cell), model)
        matrices = values.matrices
        if isinstance(state, DensityOperator):  # a frozen ancilla is summed over
            summed = (contract("snurdl,an->saurdl", site, state.trace) for site in state.sites)
            state = DensityOperator.read_from(IPEPS(tuple(summed), state.cell))
        return cls(state, matrices, error, is_thermal, env=env)

    @classmethod
    def restored(cls, snapshot: Snapshot) -> "Start | None":
        if "start/matrices" not in snapshot:
            return None
        error, is_thermal, is_operator = (snapshot[f"memory/start_{n}"].item() for n in _NUMBERS)
        state = IPEPS.from_arrays(snapshot, "start")
        env = CtmEnvironment.from_arrays(snapshot, "start", state.cell)
        state = DensityOperator.read_from(state) if is_operator else state
        found = restored_numbers(snapshot, ["start_beta", "start_variance"])
        known = {name.removeprefix("start_"): number for name, number in found.items()}
        return cls(state, snapshot["start/matrices"], error, is_thermal, env=env, **known)

    def snapshot(self) -> dict[str, Tensor]:
        if not self.is_stored:
            return {}
        numbers = zip(_NUMBERS, (self.error, self.is_thermal, self.is_operator), strict=True)
        named = stored_numbers({f"start_{name}": number for name, number in numbers})
        named |= {} if self.beta is None else stored_numbers({"start_beta": self.beta})
        named |= stored_numbers({"start_variance": self.variance}) if self.variance else {}
        env = self.env.to_arrays("start") if self.env else {}
        return self.state.to_arrays("start") | named | env | {"start/matrices": self.matrices}

    @property
    def is_operator(self) -> bool:
        return not self.state.is_own_bra

    def period(self, lattice: Lattice) -> UnitCell:
        return ONE_SITE if self.state.cell.is_symmetric else self.state.cell

    def values(self, model: Model) -> LocalValues:
        return LocalValues(self.matrices, model)

    def without_correlations(self, model: Model) -> IPEPS:
        """A product state with the same density matrix on each site."""
        if not self.is_stored:
            return self.state.on(model.cell)
        return product_ipeps([_power(m, 0.5) for m in self.values(model).site_matrices], model.cell)

    def correlating_operators(self, model: Model) -> dict[Pair, Tensor]:
        """For each pair, K = ρ_AB^½ (ρ_A ⊗ ρ_B)^−½, which takes ρ_A ⊗ ρ_B to ρ_AB."""
        values, found = self.values(model), {}
        for pair in model.pairs if self.is_stored else ():
            inverses = (_power(values.site_matrices[site], -0.5) for site in model.cell.ends(pair))
            operator = _power(values.density(pair), 0.5) @ np.kron(*inverses)
            found[pair] = operator.reshape((model.space.dim,) * 4)
        return found


def _power(density: Tensor, exponent: float) -> Tensor:
    weights, vectors = eigh(density)
    floor = _NOISE if exponent < 0 else 0.0
    power: Tensor = (vectors * np.maximum(abs(weights), floor) ** exponent) @ vectors.conj().T
    return power


_NOISE = 1e-5  # a smaller probability is not resolved by a contraction
_NUMBERS = ("error", "is_thermal", "is_operator")
