"""The full update, and then the global stage (Czarnik and Dziarmaga, arXiv:1804.03872)."""

from dataclasses import dataclass

from ipepsrun._core.environments.ctmrg.chi import ChiPolicy
from ipepsrun._core.environments.ctmrg.iteration import narrowed
from ipepsrun._core.environments.ctmrg.recycling import RecycledCtmrg
from ipepsrun._core.methods.full import FullUpdate
from ipepsrun._core.methods.method import Cost, Size
from ipepsrun._core.methods.stepping import LayerUpdate
from ipepsrun._core.truncation.fidelity import Fidelity
from ipepsrun._core.truncation.global_stage import StoppingRule, maximise_fidelity


@dataclass(frozen=True)
class Variational(FullUpdate):
    pinv_tol: float = 1e-8  # the least damping of a site's metric before it is inverted
    global_threshold: float = 1e-9  # a gate that loses less per site skips the global stage
    global_tol: float = 1e-2  # the stage ends when a round promises less than this part of the loss
    global_max_rounds: int = 50
    global_sweeps: int = 2  # CTMRG iterations of each network: how far the gradient sees
    global_chi: int | None = None  # the largest χ of those networks; None: by D

    def refined(self, update: LayerUpdate, ctmrg: RecycledCtmrg) -> LayerUpdate:
        if update.infidelity <= self.global_threshold:
            return update
        state, start = update.state, ctmrg.of(update.state)
        if not ctmrg.converged:
            return update  # the stage would only feed on contraction errors
        chi = self._chi(state.bond_dimension)
        fidelity = Fidelity(state, update.target(), narrowed(start, chi), chi, self.global_sweeps)
        shares = {bond: fidelity.loss_on_bond(bond) for bond in update.discarded}
        if not 0 < (loss := update._replace(discarded=shares).infidelity) < 1:
            return update
        rule = StoppingRule(self.global_max_rounds, self.global_tol, self.pinv_tol)
        best = maximise_fidelity(fidelity, loss, rule)
        left = {bond: abs(share) * (1 - best.gain / loss) for bond, share in shares.items()}
        iterations = (2 + best.rounds) * self.global_sweeps
        return LayerUpdate(best.state, left, update.target, best.gain, best.rounds, iterations)

    def cost(self, size: Size) -> Cost:
        # The target has bonds of about 3 D. The metric of a site is held with its inverse.
        overlap = 6 * 9 * size._replace(chi=self._chi(size.D)).quadrant
        site_metric = 8 * (size.D * size.across) ** 4
        return Cost(max(super().cost(size).entries, overlap, site_metric), iterations=60)

    def _chi(self, bond_dimension: int) -> int:
        return self.global_chi or ChiPolicy.for_fidelity(bond_dimension)
