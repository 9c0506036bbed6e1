"""Evolution by layers of gates, after each of which the bonds are cut back."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import zip_longest
from math import exp
from typing import ClassVar, NamedTuple

import numpy as np

from ipepsrun._core.base.deadline import require_time_left
from ipepsrun._core.base.linalg import require_finite
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.base.threads import side_by_side
from ipepsrun._core.dynamics.dynamics import Layer, PairGates, SiteGates
from ipepsrun._core.environments.ctmrg.recycling import RecycledCtmrg
from ipepsrun._core.environments.environment import Environment
from ipepsrun._core.environments.messages import RecycledMessages
from ipepsrun._core.geometry.unit_cell import Pair, UnitCell
from ipepsrun._core.methods.evolution import Evolution, StepRecord, StepSettings
from ipepsrun._core.methods.method import Method
from ipepsrun._core.processes.process import Process
from ipepsrun._core.states.inversion import Inversion
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.truncation.path_gate import (
    with_path_gates,
    with_spins_hidden,
    with_spins_restored,
)
from ipepsrun._core.truncation.update import BondUpdate


class LayerUpdate(NamedTuple):
    """The state after a layer of gates."""

    state: IPEPS
    discarded: Mapping[Pair, float]  # the weight that each of its bonds has lost
    target: Callable[[], IPEPS]  # with a few more states on those bonds, which hold that weight
    gain: float = 0.0  # in ln f per site, by the global stage
    rounds: int = 0
    iterations: int = 0  # of the CTMRG, in networks of its own

    @property
    def infidelity(self) -> float:
        """Per site, of which there is one for every two bonds."""
        return 2 * sum(self.discarded.values()) / len(self.state.cell.distinct_bonds)


class Recycled(NamedTuple):
    """The environments that follow the state from gate to gate, if a method asks for them."""

    ctmrg: RecycledCtmrg
    messages: RecycledMessages


@dataclass(frozen=True)
class Truncation(Method):
    """A method that applies gates, and cuts each bond back in the metric of an environment."""

    uses_ctmrg: ClassVar[bool] = False

    def evolution(self, process: Process, settings: StepSettings) -> Evolution:
        return Stepping(process, settings, self)

    @abstractmethod
    def environment(self, state: IPEPS, recycled: Recycled) -> Environment: ...

    def reweighed(self, update: BondUpdate, seen: Environment) -> BondUpdate:
        """With the weight that it has truly lost, if the environment misses a part of that."""
        return update

    def refined(self, update: LayerUpdate, ctmrg: RecycledCtmrg) -> LayerUpdate:
        return update


class Stepping(Evolution):
    def __init__(self, process: Process, settings: StepSettings, truncation: Truncation) -> None:
        super().__init__(process, settings)
        self._truncation, self._gates = truncation, process.gates(settings.order)
        self._messages = RecycledMessages()

    def advance(self, start: float, length: float) -> None:
        process, order, torus_error = self._process, self._settings.order, 0.0
        self.record = StepRecord()
        self.apply_gates(start, length)
        self.losses = self.losses.faded(exp(-process.law.fading(start + length / 2) * length))
        if process.probe and self._torus is not None:
            self._torus = process.probe.advanced(self._torus, start, length, order)
            require_finite(self._torus, "the Trotter probe")
            torus_error = process.probe.error(self._torus, order)
            # The probe's shorter steps may sample such a drive just as falsely, and show nothing.
            self.losses.aliased += 2 * length * process.dynamics.aliased_weight(length)
        amplitude = self.record.lost_amplitude * process.law.exposure(self._settings.rule.largest)
        amplification = self._truncation.amplification_in(process)
        self.losses.add_step(amplitude, amplification, torus_error)
        if (rule := self._settings.rule).largest == self.state.bond_dimension:
            # The cutoff drops light strings however short they are, in both halves of a step.
            beyond_the_cutoff = amplitude - 4 * rule.cutoff * process.model.gates_per_bond**0.5
            long_part = process.law.long_part(beyond_the_cutoff, length, rule.largest)
            self.losses.long_amplitude += long_part

    def apply_gates(self, start: float, length: float) -> None:
        """Those of one step. It adds to `record`, and leaves `losses` as they are."""
        require_time_left()
        ctmrg, cell = self._ctmrg, self.state.cell
        ctmrg.iterations, amplitudes = 0, defaultdict[tuple[Pair, object], float](float)
        if self.losses.has_run_away:
            ctmrg.policy = ctmrg.policy._replace(largest=ctmrg.chi)
        layers = list(self._gates.layers(start, length))
        self.state = self.state.keeping(self._inversion_under(layers))
        for layer in layers:
            if isinstance(layer, SiteGates):
                self._accept(
                    self.state.with_site_gates(layer.matrices).keeping(self.state.inversion)
                )
                if not self._process.dynamics.unitary:
                    ctmrg.outdate()
                continue
            for part, update in enumerate(self._updates(layer)):
                self._accept(update.state)
                for bond, lost in update.discarded.items():
                    amplitudes[cell.oriented(bond), (*layer.by_pair, part)] += lost**0.5
                counts = update.rounds, int(update.rounds > 0), update.iterations
                self.record += StepRecord(update.infidelity, 0.0, update.gain, *counts)
        self.record += StepRecord(
            lost_amplitude=_on_a_site(amplitudes, cell), sweeps=ctmrg.iterations
        )

    def snapshot(self) -> dict[str, Tensor]:
        return super().snapshot() | self._messages.snapshot()

    def restore(self, snapshot: Mapping[str, Tensor]) -> None:
        super().restore(snapshot)
        if not self._truncation.uses_ctmrg:
            self._ctmrg.env = None
        self._messages.restore(snapshot, self.state.cell)

    def _inversion_under(self, layers: list[Layer]) -> Inversion | None:
        """One that the state has, and that all these gates keep."""

        def keeps(inversion: Inversion, layer: Layer) -> bool:
            if isinstance(layer, SiteGates):
                return inversion.keeps_site_gates(*layer.matrices)
            return all(map(inversion.keeps_pair_gate, layer.by_pair.values()))

        # A bond too small for the first order must drop one of two like states, and not mix them.
        if self._process.law.exposure(self._settings.rule.largest) > 1:
            return None
        state, turns = (
            self.state,
            [np.eye(len(self.state.sites[0])), *self._process.model.space.flips],
        )
        candidates = [state.inversion] if state.inversion else state.inversions(turns)
        return next((each for each in candidates if all(keeps(each, g) for g in layers)), None)

    def _updates(self, layer: PairGates) -> Iterator[LayerUpdate]:
        """Each goes on from the state that the caller has accepted of the one before."""
        cell, lattice = self.state.cell, self._process.model.lattice
        if not next(iter(layer.by_pair)).is_bond:
            yield from self._along_paths(
                [(lattice.path(cell, p), g) for p, g in layer.by_pair.items()]
            )
        elif gates := {b: layer.by_pair[b] for b in cell.distinct_bonds if b in layer.by_pair}:
            yield self._applied(self.state, gates)

    def _along_paths(self, gates: list[tuple[list[Pair], Tensor]]) -> Iterator[LayerUpdate]:
        """The gates are applied whole. Then the first bonds of all paths are cut, and so on."""
        enlarged, lost = with_path_gates(self.state, gates, self._settings.rule.largest)
        self._ctmrg.outdate()
        yield LayerUpdate(enlarged, lost, lambda: enlarged)
        for bonds in zip_longest(*(path for path, _ in gates)):
            identities = {bond: np.ones((1, 1, 1, 1)) for bond in bonds if bond}
            update = self._applied(with_spins_hidden(self.state), identities)
            yield update._replace(state=with_spins_restored(update.state, self.state))

    def _applied(self, state: IPEPS, gates: Mapping[Pair, Tensor]) -> LayerUpdate:
        """All bonds of a layer share the environment of the state before it."""
        settings, truncation = self._settings, self._truncation
        environment = truncation.environment(state, Recycled(self._ctmrg, self._messages))

        def cut(pair: Pair) -> BondUpdate:
            require_time_left()
            fitted = settings.ansatz.update(state, pair, environment, gates[pair], settings.rule)
            return truncation.reweighed(fitted, environment)

        work = 2000 * state.sites[0].size * state.bond_dimension
        updates = dict(zip(gates, side_by_side(cut, gates, work), strict=True))
        self._ctmrg.outdate()

        def target() -> IPEPS:
            return state.with_tensors(
                {s: t for u in updates.values() for s, t in u.target().items()}
            )

        kept = {site: tensor for u in updates.values() for site, tensor in u.tensors.items()}
        discarded = {pair: update.discarded for pair, update in updates.items()}
        inversion = next(iter(updates.values())).inversion  # of the checkerboard, with one bond
        update = LayerUpdate(state.with_tensors(kept).keeping(inversion), discarded, target)
        return self._truncation.refined(update, self._ctmrg)


def _on_a_site(amplitudes: Mapping[tuple[Pair, object], float], cell: UnitCell) -> float:
    """The most that a site has lost: twice the mean over its bonds, each weighted by its own loss.

    A value on a bond moves by twice the amplitude lost there, also if the other bonds lose nothing.
    The amplitudes are given by bond and by gate. Those of different gates are orthogonal parts of
    the state, and so add up as squares.
    """
    weights: defaultdict[Pair, float] = defaultdict(float)
    for (bond, _), amplitude in amplitudes.items():
        weights[bond] += amplitude**2
    around: dict[int, list[float]] = {}
    for bond, weight in weights.items():
        for site in cell.ends(bond) if weight else ():
            around.setdefault(site, []).append(weight**0.5)
    return max((2 * sum(a * a for a in each) / sum(each) for each in around.values()), default=0.0)
