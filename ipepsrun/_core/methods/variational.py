"""The full update, and then the global stage (Czarnik and Dziarmaga, arXiv:1804.03872)."""

from dataclasses import dataclass

from ipepsrun._core.environments.ctmrg.recycling import RecycledCtmrg
from ipepsrun._core.environments.ctmrg.sweep import narrowed
from ipepsrun._core.truncation.fidelity import Fidelity
from ipepsrun._core.methods.full import FullUpdate
from ipepsrun._core.truncation.global_stage import Search, maximise_fidelity
from ipepsrun._core.methods.method import Cost, Refined, Size
from ipepsrun._core.truncation.update import Update


@dataclass(frozen=True)
class Variational(FullUpdate):
    pinv_tol: float = 1e-8  # the least eigenvalue of a site's metric that is inverted
    global_threshold: float = 1e-9  # a gate that loses less per site skips the global stage
    global_tol: float = 1e-2  # the stage ends when a round promises less than this part of the loss
    global_max_rounds: int = 50
    global_sweeps: int = 2  # CTMRG iterations of each network: how far the gradient sees
    global_chi: int | None = None  # the largest χ of those networks; None: by D

    def refine(self, update: Update, direction: int, surroundings: RecycledCtmrg) -> Refined:
        local = Refined(update.state, update.loss)
        if update.loss <= self.global_threshold:
            return local
        state, start = update.state, surroundings.of(update.state)
        if not surroundings.converged:
            return local  # the stage would only feed on contraction errors
        chi = self._chi(state.bond_dimension)
        fidelity = Fidelity(state, update.target(), narrowed(start, chi), chi, self.global_sweeps)
        loss = update.bonds_per_site * fidelity.loss_on_bond(direction)
        if not 0 < loss < 1:
            return local
        search = Search(self.global_max_rounds, self.global_tol, self.pinv_tol)
        best = maximise_fidelity(fidelity, loss, search)
        iterations = (2 + best.rounds) * self.global_sweeps
        return Refined(best.state, loss - best.gain, best.gain, best.rounds, iterations)

    def cost(self, size: Size) -> Cost:
        # The target has bonds of about 3 D. The metric of a site is held with its inverse.
        overlap = 6 * 9 * size._replace(chi=self._chi(size.D)).quadrant
        site_metric = 8 * (size.D * size.across) ** 4
        return Cost(max(super().cost(size).entries, overlap, site_metric), iterations=60)

    def _chi(self, bond_dimension: int) -> int:
        return self.global_chi or min(4 * bond_dimension, 2 * bond_dimension + 8)
