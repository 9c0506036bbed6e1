"""The correlation in time of one state, from the evolution after weak kicks.

To first order in ε, the kick exp(ε Σ_r w_r O_r) changes ⟨O_s(t)⟩ by 2ε Σ_r w_r Re ⟨O_s(t) O_r⟩,
with the connected correlation. So with a plane wave for w, the same wave in ⟨O⟩ is the signal.
"""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.base.linalg import exponential
from ipepsrun._core.base.snapshot import Snapshot, group_of, restored_numbers, stored_numbers
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.dynamics.start import Start
from ipepsrun._core.geometry.tiling import MOST_TENSORS
from ipepsrun._core.geometry.unit_cell import UnitCell, common_cell
from ipepsrun._core.operators.catalogue import build_model
from ipepsrun._core.processes.spectrum import Spectrum
from ipepsrun._core.solvers.observer import Observer
from ipepsrun._core.solvers.settings import Settings
from ipepsrun._core.solvers.spectrum.equilibrium import Background, admixture

_ROUGHEST = 0.02  # a contraction is never aimed at a larger error of the correlation


class Signal(NamedTuple):
    value: float
    chi_error: float
    chi: int


class Response:
    def __init__(
        self, process: Spectrum, settings: Settings, background: Background, kick: float
    ) -> None:
        """The `kick` is ε times the norm of the operator."""
        self._settings, self._background = settings, background
        self._size = float(np.linalg.norm(process.operator, 2))
        self._kick, self._unit = kick, process.operator / self._size
        start = background.start
        self.admixture = admixture(start, process.model)
        periods = common_cell(start.period(process.model.lattice), process.wave.period)
        if periods.size > MOST_TENSORS:
            raise BreakdownError(
                f"the order of the state and the momentum {process.wave} together need "
                f"{periods.size} tensors, and the limit is {MOST_TENSORS}"
            )
        process = process.from_state(start)
        self._waves = _waves(process, background.is_even)
        self.observers = [self._kicked(process, wave) for wave in self._waves]

    @classmethod
    def restored(
        cls, process: Spectrum, settings: Settings, kick: float, snapshot: Snapshot
    ) -> "Response":
        start, numbers = Start.restored(snapshot), restored_numbers(snapshot, Background._fields)
        assert start
        response = cls(process, settings, Background(start, **numbers), kick)
        for number, observer in enumerate(response.observers):
            observer.restore(group_of(snapshot, f"kick_{number}"))
        return response

    def snapshot(self) -> dict[str, Tensor]:
        numbers = self._background._asdict()
        arrays: dict[str, Tensor] = numbers.pop("start").snapshot() | stored_numbers(numbers)
        for number, observer in enumerate(self.observers):
            arrays |= {f"kick_{number}/{name}": a for name, a in observer.snapshot().items()}
        return arrays

    @property
    def is_suspect(self) -> bool:
        return self._background.is_suspect

    @property
    def losses(self) -> tuple[float, float]:
        """Those of its equilibrium, and those since the kick."""
        return self._background.loss, max(o.evolution.losses.amplitude for o in self.observers)

    def cut_to_size(self) -> "Response":
        """A step of no length brings a start with more states down to D."""
        if self._background.start.state.bond_dimension > self._settings.D:
            self.advance(0.0, 1)
        return self

    def advance(self, length: float, steps: int) -> None:
        for observer, _ in product(self.observers, range(steps)):
            observer.advance(0.0, float(f"{length / steps:.13g}"))  # equal steps share their gates

    def measure(self, *, in_passing: bool = False) -> Signal:
        # Each wave of the list stands for its share of cos² + sin² = 1.
        scale = self._size**2 / (2 * self._kick * float(np.sum(np.square(self._waves))))
        accuracy = 2 * self._kick * min(self._settings.tolerance / self._size**2, _ROUGHEST)
        value, error, chi = 0.0, 0.0, 1
        for observer, wave in zip(self.observers, self._waves, strict=True):
            found = observer.contract(0.0, accuracy)
            own, other = (v.on_sites(self._unit) @ wave for v in (found.values, found.rival_values))
            value, chi = value + scale * own, max(chi, found.contraction.env.chi)
            unsettled = found.contraction.residual * abs(wave).sum()
            error += scale * (found.chi_error(abs(own - other)) + unsettled)
            if not in_passing:
                observer.warm_start.remember(found, 0.0)
        return Signal(float(value), float(error), chi)

    def _kicked(self, process: Spectrum, wave: Tensor) -> Observer:
        gates = [exponential(self._unit, self._kick * height)[None] for height in wave]
        state = process.start.state.on(process.model.cell).with_site_gates(gates)
        start = replace(process.start, state=state, error=0.0, is_stored=False)
        return Observer(replace(process, initial=start), self._settings)


def _waves(process: Spectrum, is_even: bool) -> list[Tensor]:
    """The heights on the sites of the cell, for each kick that no symmetry makes needless."""
    vector, cell, lattice = process.wave, process.model.cell, process.model.lattice
    angles = np.pi * np.array([float(vector.phase(position)) for position in cell.positions])
    own: UnitCell = process.start.period(lattice)
    plain = build_model({**process.keys, "initial": own, "momentum": None})
    shifts = vector.on_periods_of(plain.cell)
    # If 2q is a reciprocal vector of the state, the cosine and the sine see different sites.
    waves = [np.cos(angles), np.sin(angles)][: 2 if len(shifts) <= 2 < vector.order else 1]
    # The opposite kick cancels the even orders in ε, unless a symmetry does that already.
    # Only on the checkerboard does the order of the gates share the translations of the state.
    signs = (1,) if is_even or (1 in shifts and plain.is_on_the_checkerboard) else (1, -1)
    return [sign * wave.round(14) for wave in waves for sign in signs]
