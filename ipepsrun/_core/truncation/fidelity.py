"""The global stage: maximise the fidelity per site (Czarnik and Dziarmaga, arXiv:1804.03872)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ipepsrun._core.ctmrg.contractions import log_value_per_site
from ipepsrun._core.ctmrg.convergence import Contraction
from ipepsrun._core.ctmrg.environment import Environment, Network
from ipepsrun._core.ipeps import IPEPS
from ipepsrun._core.settings import Settings

Contract = Callable[[Network, Environment, float], Contraction]

# Baxter's ratio is stationary in the environment, so an error ε there moves ln f by about ε².
_PRECISION = 0.03  # CTMRG tolerance over the root of the loss
_MAX_SHRINKS = 3


@dataclass(frozen=True)
class Candidate:
    """A truncated state with its two networks contracted."""

    state: IPEPS
    norm: Contraction
    overlap: Contraction
    log_norm: float  # ln⟨ψ″|ψ″⟩ per site
    log_overlap: float  # ln|⟨ψ″|ψ′⟩| per site

    @property
    def merit(self) -> float:
        """ln f per site, but for the constant ln⟨ψ′|ψ′⟩."""
        return 2 * self.log_overlap - self.log_norm


class Proposal(NamedTuple):
    """The local pre-update of a candidate."""

    state: IPEPS  # in the norm, phase and gauge of the candidate
    slope: float  # derivative of the merit along the straight line to it


class Truncation(Protocol):
    """A gate applied to one ansatz, with the local optimum found."""

    state: IPEPS  # the local optimum
    loss: float  # its infidelity per site, in the local metric

    def target(self) -> IPEPS:
        """The state before truncation, in a gauge whose first bond states are those of `state`."""

    def propose(self, candidate: Candidate, target: IPEPS) -> Proposal: ...

    def infidelity(self, candidate: Candidate, target: IPEPS, contract: "Contract") -> float: ...


class Optimum(NamedTuple):
    best: Candidate
    infidelity: float
    gain: float  # in ln f per site, over the local optimum
    rounds: int


def maximise_fidelity(
    truncation: Truncation, env: Environment, contract: Contract, settings: Settings
) -> Optimum:
    """Repeat pre-update and line search from the local optimum until little is left to gain."""
    target = truncation.target()
    tolerance = _PRECISION * float(np.sqrt(truncation.loss))

    def evaluate(state: IPEPS, near: Candidate | None) -> Candidate:
        norm_network, overlap_network = Network.norm(state), Network.overlap(state, target)
        norm = contract(norm_network, near.norm.env if near else env, tolerance)
        overlap = contract(overlap_network, near.overlap.env if near else norm.env, tolerance)
        log_norm = log_value_per_site(norm.env, norm_network)
        return Candidate(
            state, norm, overlap, log_norm, log_value_per_site(overlap.env, overlap_network)
        )

    best = first = evaluate(truncation.state, None)
    if max(first.norm.residual, first.overlap.residual) > 10 * tolerance:
        return Optimum(first, truncation.loss, 0.0, 0)  # it would only feed on contraction errors
    loss = truncation.infidelity(first, target, contract)
    if not loss > 0:
        return Optimum(first, truncation.loss, 0.0, 0)

    rounds, step = 0, 1.0
    while rounds < settings.global_max_rounds:
        proposal = truncation.propose(best, target)
        if proposal.slope * step / 2 < settings.global_tol * loss:
            break
        rounds += 1
        found, step = _line_search(best, proposal, step, evaluate, first.merit + loss)
        if found is None:
            break
        best = found
    gain = best.merit - first.merit
    return Optimum(best, loss - gain, gain, rounds)


def _line_search(
    start: Candidate,
    proposal: Proposal,
    step: float,
    evaluate: Callable[[IPEPS, Candidate], Candidate],
    ceiling: float,
) -> tuple[Candidate | None, float]:
    """The first mix of old and proposed tensors that raises the merit, and the next step to try.

    A merit above `ceiling` means f > 1, which only a contraction error can give.
    """
    for _ in range(_MAX_SHRINKS + 1):
        pairs = zip(start.state.sites, proposal.state.sites, strict=True)
        trial = evaluate(IPEPS(tuple(old + step * (new - old) for old, new in pairs)), start)
        gain = trial.merit - start.merit
        # The top of the parabola through both merits with the known slope.
        shortfall = max(1 - gain / (proposal.slope * step), 0.25)
        best_step = min(step / (2 * shortfall), 1.0)
        if gain > 0 and trial.merit < ceiling:
            return trial, best_step
        step = float(np.clip(best_step, step / 10, step / 2))
    return None, step
