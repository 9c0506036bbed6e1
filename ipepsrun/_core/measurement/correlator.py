"""Correlations at a distance, along a row, a column, or any other direction."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, cycle, product
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.tensors import Tensor, adjoint, contract, is_close, norm
from ipepsrun._core.environments.ctmrg.absorption import DoubleSite, closed_below
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment
from ipepsrun._core.geometry.unit_cell import RIGHT, STEPS, Pair, Position
from ipepsrun._core.measurement.contraction import Measurement
from ipepsrun._core.operators.model import Model
from ipepsrun._core.states.ipeps import IPEPS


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
    """The real part of ⟨P₀ Q_r⟩ for r = 1 … `distance`, where site r lies r `step`s away."""

    letters: str
    distance: int
    sublattice: str = ""  # of site 0; without one, the mean over all
    step: Position = STEPS[RIGHT]

    def measured(self, measurement: Measurement, local_error: float) -> Iterator[Correlation]:
        """A small χ cuts correlations short, so each r adds its own shift with χ to the error."""
        own = replace(measurement.contraction.env, window_rank=measurement.chi)
        envs = own, measurement.rival.env
        lines = (self.values(measurement.state, env, measurement.values.model) for env in envs)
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

    def values(
        self, state: IPEPS, env: CtmEnvironment, model: Model
    ) -> Iterator[tuple[int, float, float]]:
        """Each r, with the value and its connected part."""
        operators, cell = [model.space.operator(letter) for letter in self.letters], model.cell
        starts = [(place.site, 0) for place in model.lattice.sites(self.sublattice).on(cell)]
        distinct = {state.spelt_out.cell.slot(side): side[0] for side in starts}.values()
        along = self._walk if self.step in STEPS else self._windows
        lines = [along(state, env, start, *operators) for start in distinct]
        for r in range(1, self.distance + 1):
            value, connected = np.mean([next(line) for line in lines], axis=0)
            yield r, float(value), float(connected)

    def _windows(
        self, state: IPEPS, env: CtmEnvironment, start: int, first: Tensor, second: Tensor
    ) -> Iterator[tuple[float, float]]:
        """Each distance has its own rectangle of sites."""
        for r in count(1):
            matrix = env.density_matrix(state, Pair(start, (r * self.step[0], r * self.step[1])))
            pairs = product(*((np.eye(len(first)), operator) for operator in (first, second)))
            one, q, p, pq = (np.einsum("sStT,Ss,Tt->", matrix, *pair) for pair in pairs)
            yield (pq / one).real, (pq / one - p * q / one**2).real

    def _walk(
        self, state: IPEPS, env: CtmEnvironment, start: int, first: Tensor, second: Tensor
    ) -> Iterator[tuple[float, float]]:
        """Carry the left half of the lattice to the right, with and without the first operator."""
        identity, up = np.eye(len(first)), STEPS.index(self.step) - 1
        row = env.cell.line(start, up + 1)
        hermitian = all(is_close(each, adjoint(each)) for each in (first, second))
        # The χ states of a real environment may be antisymmetric in ket and bra, not Hermitian.
        hermitian &= state.is_own_bra and env.has_real_corners and np.iscomplexobj(state.sites[0])

        def extended(half: Tensor, site: int, operator: Tensor, up: int = up) -> Tensor:
            """A left half (x, l, L, b) and a column whose site has `operator`: (z, r, R, y)."""
            tensor, bra = state.tensor(site, up), state.bra(site, up).conj()
            ket = contract("ts,snurdl->tnurdl", operator, tensor).reshape(-1, *tensor.shape[2:])
            double = DoubleSite(ket, bra.reshape(-1, *bra.shape[2:]), hermitian)
            return closed_below(half, env.edges[site, up], double, env.edges[site, up + 2])

        plain, marked = (extended(env.beyond(start, up + 3), start, o) for o in (identity, first))
        closings = {
            site: [extended(env.beyond(site, up + 1), site, o, up + 2) for o in (identity, second)]
            for site in row
        }
        for site in cycle([*row[1:], start]):
            (one, q), (p, pq) = (
                [np.einsum("zrRy,yrRz->", left, right) for right in closings[site]]
                for left in (plain, marked)
            )
            yield (pq / one).real, (pq / one - p * q / one**2).real
            scale = norm(plain)
            plain, marked = (extended(left / scale, site, identity) for left in (plain, marked))
