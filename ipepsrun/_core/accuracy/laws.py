"""How the losses of a run turn into errors of its values. docs/errors.md derives each law."""

from dataclasses import dataclass

from ipepsrun._core.accuracy.budget import RESPONSE, RUNAWAY_AMPLITUDE, ErrorLaw, Losses, visibility
from ipepsrun._core.accuracy.symptoms import Symptoms
from ipepsrun._core.dynamics.lindblad import TRACELESS_SCALE, Lindblad
from ipepsrun._core.operators.couplings import value_at
from ipepsrun._core.operators.model import Model

_NEGATIVITY_MARGIN = 4  # a value is a sum of four probabilities


class UnitaryLaw(ErrorLaw):
    feels_long_loops = False  # entanglement closes the plaquettes first, and they dominate

    def truncation_error(self, losses: Losses, symptoms: Symptoms) -> float:
        """Unitary evolution keeps a small loss as it is. Large ones feed on each other."""
        return losses.amplitude * (1 + (losses.amplitude / RUNAWAY_AMPLITUDE) ** 3)


@dataclass(frozen=True)
class ThermalLaw(ErrorLaw):
    model: Model

    asymmetry_advice = (
        "the state has broken a symmetry spontaneously; add a small field to select one ordered "
        "state, or raise {D}"
    )
    staggering_advice = (
        "the state has chosen one of two staggered orders; add a small staggered field, such as "
        "h_stag, to select it"
    )

    def truncation_error(self, losses: Losses, symptoms: Symptoms) -> float:
        """Near a transition, the losses of a whole correlation area act on one value."""
        lost = losses.amplitude + losses.far_amplitude * symptoms.correlation_area
        return lost * losses.visible_share(symptoms.correlation)

    def indirect_share(self, symptoms: Symptoms) -> float:
        return visibility(symptoms.correlation)

    def long_part(self, amplitude: float, length: float, bond: int) -> float:
        """A full bond that has room for every operator of the pairs across it drops only longer
        strings, and those terms of the Hamiltonian that are no heavier than its loss."""
        model = self.model
        if bond <= (model.space.dim**2 - 1) * model.sites_across_a_bond:
            return 0.0
        sizes = (length * abs(value_at(t.coupling, 0)) * t.norm for t in model.on_pairs.terms)
        return max(amplitude - sum(size for size in sizes if size < 2 * amplitude), 0.0)

    def trotter_response(self, symptoms: Symptoms) -> float:
        return max(1.0, RESPONSE * symptoms.correlation_area)


@dataclass(frozen=True)
class DissipativeLaw(ErrorLaw):
    dynamics: Lindblad

    def truncation_error(self, losses: Losses, symptoms: Symptoms) -> float:
        lost = losses.amplitude + losses.far_amplitude * symptoms.correlation_area
        return max(lost, losses.ladder_error, _NEGATIVITY_MARGIN * symptoms.negativity)

    def exposure(self, bond: int) -> float:
        """Each product in a pair term acts on the ket and on the bra. A bond that cannot hold all
        of these loses short strings of operators, which values see at their true size."""
        return 1 / TRACELESS_SCALE if bond <= 2 * self.dynamics.model.pair_rank else 1.0

    def fading(self, time: float) -> float:
        """That of the slowest component of a lone spin. Dephasing alone leaves Z as it is."""
        return float(self.dynamics.lone_rates(time)[:, 1].min().round(12))
