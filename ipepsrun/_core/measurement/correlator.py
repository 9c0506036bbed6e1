"""Correlations at a distance, along a row or a column."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ipepsrun._core.environments.ctmrg.absorption import Site, closed_below
from ipepsrun._core.environments.ctmrg.contractions import side
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment
from ipepsrun._core.states.ipeps import IPEPS, RIGHT
from ipepsrun._core.measurement.contraction import Measurement
from ipepsrun._core.operators.spaces import Spin
from ipepsrun._core.base.tensors import Tensor, contract, norm


class Correlation(NamedTuple):
    r: int
    value: float
    connected: float
    error: float  # of both


PARTS = Correlation._fields[1:]


def cell_name(letters: str, r: int, part: str) -> str:
    return f"{letters}_{r}_{part}"


@dataclass(frozen=True)
class Correlator:
    """⟨P₀ Q_r⟩ for r = 1 … `distance`, with site r in `direction` from site 0."""

    letters: str
    distance: int
    sublattice: int | None = None  # of site 0; None: the mean over both
    direction: int = RIGHT

    def measured(self, measurement: Measurement, local_error: float) -> Iterator[Correlation]:
        """A small χ cuts correlations short, so each r adds its own shift with χ to the error."""
        envs = measurement.contraction.env, measurement.rival.env
        lines = (self.values(measurement.state, env) for env in envs)
        for (r, value, connected), (_, *rival) in zip(*lines, strict=True):
            shift = max(abs(value - rival[0]), abs(connected - rival[1]))
            yield Correlation(r, value, connected, local_error + measurement.chi_error(shift))

    def cells(self, measurement: Measurement, local_error: float) -> dict[str, float]:
        """The whole correlator as a part of a row."""
        return {
            cell_name(self.letters, found.r, part): getattr(found, part)
            for found in self.measured(measurement, local_error)
            for part in PARTS
        }

    def values(self, state: IPEPS, env: CtmEnvironment) -> Iterator[tuple[int, float, float]]:
        """Each r, with the value and its connected part."""
        starts = range(2 - state.is_uniform) if self.sublattice is None else [self.sublattice]
        lines = [self._walk(state, env, start) for start in starts]
        for r in range(1, self.distance + 1):
            value, connected = np.mean([next(line) for line in lines], axis=0)
            yield r, float(value), float(connected)

    def _walk(
        self, state: IPEPS, env: CtmEnvironment, sublattice: int
    ) -> Iterator[tuple[float, float]]:
        """Carry the left half of the lattice to the right, with and without the first operator."""
        spin, up = Spin.of_dimension(len(state.sites[0])), self.direction - 1
        identity, first, second = map(spin.operator, "I" + self.letters)

        def extended(half: Tensor, sublattice: int, operator: Tensor, up: int = up) -> Tensor:
            """A left half (x, l, L, b) and a column whose site has `operator`: (z, r, R, y)."""
            site, bra = state.site(sublattice, up), state.bra(sublattice, up).conj()
            ket = contract("ts,snurdl->tnurdl", operator, site).reshape(-1, *site.shape[2:])
            hermitian = state.is_own_bra and env.has_real_corners
            double = Site(ket, bra.reshape(-1, *bra.shape[2:]), hermitian)
            top, bottom = env.edges[sublattice, up], env.edges[sublattice, up + 2]
            return closed_below(half, top, double, bottom)

        boundary = side(env, sublattice, up + 3)
        plain, marked = (extended(boundary, sublattice, op) for op in (identity, first))
        closings = [
            [extended(side(env, s, up + 1), s, op, up + 2) for op in (identity, second)]
            for s in range(2)
        ]
        while True:
            sublattice = 1 - sublattice
            (one, q), (p, pq) = (
                [np.einsum("zrRy,yrRz->", left, right) for right in closings[sublattice]]
                for left in (plain, marked)
            )
            yield (pq / one).real, (pq / one - p * q / one**2).real
            scale = norm(plain)
            plain, marked = (
                extended(left / scale, sublattice, identity) for left in (plain, marked)
            )
