"""The response of a ground or thermal state to a weak plane wave of one operator."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ipepsrun._core.accuracy.budget import ErrorLaw
from ipepsrun._core.accuracy.laws import UnitaryLaw
from ipepsrun._core.accuracy.readout import Readout
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.dynamics.real_time import RealTime, real_time_of
from ipepsrun._core.dynamics.start import Origin, Start
from ipepsrun._core.geometry.wave_vector import WaveVector
from ipepsrun._core.operators.catalogue import build_model, wave_of
from ipepsrun._core.operators.disorder import Disorder
from ipepsrun._core.operators.symmetry import Symmetries
from ipepsrun._core.processes.process import Process, refusal_without_time

_EVOLUTIONS = 6  # that a point holds at once, as a rule: both signs of three responses


@dataclass(frozen=True, eq=False)
class Spectrum(Process):
    """Its solver finds the equilibrium, and makes one process `from_state` for each kick."""

    keys: Mapping[str, Any]  # of its spec, from which the model is built on other cells
    initial: Start

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any]) -> Self:
        model, given = build_model(keys), keys["initial"]
        stand_in = replace(Start.unknown(model), is_stored=isinstance(given, Origin))
        return cls(model, keys, given if isinstance(given, Start) else stand_in)

    @classmethod
    def refusal(cls, key: str, value: object) -> str | None:
        if key == "order" and value == 4:
            return "a spectrum extrapolates from two steps of order 2. Remove it."
        if key.startswith(("observables", "correlators")) and value:
            return "a spectrum measures the correlation of its `operator` alone. Remove it."
        return refusal_without_time(value, "the Hamiltonian of a spectrum")

    def from_state(self, start: Start) -> Self:
        """On a cell that holds this state and the wave."""
        model = build_model({**self.keys, "initial": start})
        return replace(self, model=model, initial=start)

    @property
    def start(self) -> Start:
        return self.initial

    @property
    def beta(self) -> float | None:
        """None for the ground state."""
        beta: float | None = self.initial.beta if self.has_stored_start else self.keys["beta"]
        return beta

    @property
    def wave(self) -> WaveVector:
        wave = wave_of(self.keys)
        assert wave
        return wave

    @cached_property
    def operator(self) -> Tensor:
        """Without its trace, which no connected correlation sees."""
        matrix = self.model.space.operator(self.keys["operator"])
        return np.asarray(matrix - np.trace(matrix).real / len(matrix) * np.eye(len(matrix)))

    @cached_property
    def highest_frequency(self) -> float:
        """The most energy that an operator can bring in by acting on one site."""
        model = self.model
        fields = (model.site_term(site, 0) for site in range(model.cell.size))
        sizes = np.array([np.ptp(np.linalg.eigvalsh(term)) for term in fields])
        for pair in model.pairs:
            sizes[[*model.cell.ends(pair)]] += np.ptp(np.linalg.eigvalsh(model.pair_term(pair, 0)))
        return float(sizes.max()) or 1.0

    @cached_property
    def dynamics(self) -> RealTime:
        return real_time_of(self.model, Disorder.from_keys(self.keys), self.initial.is_thermal)

    @cached_property
    def probe(self) -> None:
        return None

    @cached_property
    def law(self) -> ErrorLaw:
        return UnitaryLaw()

    @cached_property
    def readout(self) -> Readout:
        return Readout(self.model, Symmetries(self.model.space))

    @property
    def has_stored_start(self) -> bool:
        return self.initial.is_stored

    @property
    def obstacle_to_one_tensor(self) -> str:
        return "a plane wave differs from site to site"

    @property
    def copies(self) -> int:
        return _EVOLUTIONS
