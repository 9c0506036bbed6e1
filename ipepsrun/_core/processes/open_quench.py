"""A quench of a density matrix: with jumps, or from the last state of a run that had some."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, Self

import numpy as np

from ipepsrun._core.accuracy.budget import Error, ErrorLaw
from ipepsrun._core.accuracy.laws import DissipativeLaw
from ipepsrun._core.accuracy.readout import Readout
from ipepsrun._core.accuracy.symptoms import Symptoms
from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.dynamics.lindblad import Lindblad
from ipepsrun._core.measurement.contraction import Measurement
from ipepsrun._core.operators.catalogue import build_model
from ipepsrun._core.operators.disorder import Disorder
from ipepsrun._core.operators.jumps import dissipators, jumps_on
from ipepsrun._core.operators.model import Model
from ipepsrun._core.processes.quench import Quench, QuenchReadout, start_of
from ipepsrun._core.states.local_values import LocalValues

_WORST_NEGATIVITY = 0.25  # a truncation of ρ itself leaves smaller ones as a matter of course


@dataclass(frozen=True, eq=False)
class OpenQuench(Quench):
    jumps: Model

    @classmethod
    def serves(cls, keys: Mapping[str, Any]) -> bool:
        return any(keys["jumps"].values()) or getattr(keys["initial"], "is_operator", False)

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any]) -> Self:
        model = build_model(keys)
        start, disorder = start_of(model, keys), Disorder.from_keys(keys)
        return cls(model, start, disorder, jumps_on(model, keys["jumps"]))

    @cached_property
    def dynamics(self) -> Lindblad:
        return Lindblad(self.model, self.disorder, self.jumps)

    @cached_property
    def law(self) -> ErrorLaw:
        return DissipativeLaw(self.dynamics)

    def imbalance(self, values: LocalValues) -> float:
        """dρ/dt of a site follows from the pairs around it, and vanishes in a steady state."""
        model, timing, dim = self.model, self.dynamics.timing, self.model.space.dim
        if timing.period or model.circuit_depth or self.disorder.largest:
            return 0.0
        time, sites = max(timing.kinks, default=0.0), values.site_matrices
        rates = (self.dynamics.generators(time)[:, 0] @ sites.reshape(len(sites), -1, 1)).reshape(
            sites.shape
        )
        for pair in model.pairs:
            term, density = model.pair_term(pair, time), values.density(pair)
            turn = -1j * (term @ density - density @ term).reshape((dim,) * 4)
            for site, legs in zip(model.cell.ends(pair), ("stSt->sS", "stsT->tT"), strict=True):
                rates[site] += np.einsum(legs, turn)
        largest = abs(np.linalg.eigvalsh(rates)).sum(axis=1).max()
        return float(largest / (2 * self.dynamics.weight(time)))

    @cached_property
    def readout(self) -> Readout:
        symmetries = self._symmetries
        for time in self.jumps.timing.sample_times:
            symmetries = symmetries.keeping(dissipators(self.jumps, time), lambda f: np.kron(f, f))
        return OpenReadout(self.model, symmetries, self.dynamics)


@dataclass(frozen=True, eq=False)
class OpenReadout(QuenchReadout):
    dynamics: Lindblad

    def require_sound(self, measurement: Measurement, symptoms: Symptoms, error: Error) -> None:
        if symptoms.negativity > _WORST_NEGATIVITY:
            cause = f"a density matrix of two sites has the eigenvalue {-symptoms.negativity:.2g}"
            raise BreakdownError(f"{cause}; try a larger D")

    def columns(self, measurement: Measurement, at: float, log_scale: float) -> dict[str, float]:
        own = {"lowest_eigenvalue": measurement.values.lowest_eigenvalue()}
        return super().columns(measurement, at, log_scale) | own

    def settling_time(self, now: float) -> float:
        """A circuit or a drive is seen once in each period, and there it can come to rest too."""
        timing = self.dynamics.timing
        if not timing.repeats_from(now) or not self.dynamics.lone_rates(now).any():
            return inf
        dynamics = self.dynamics.noise_alone if self.model.circuit_depth else self.dynamics
        since_the_ramps = now - max(timing.kinks, default=0)
        return max(1 / dynamics.slowest_rate, timing.period or 0.0, since_the_ramps / 4)
