"""Whether more states or a better metric will carry a run further, as a pilot run shows.

Near a ground state the entanglement stays bounded, and errors come from what a cluster does not
see. Then the metric matters, and D hardly does. Elsewhere a larger D is the better buy.
"""

from dataclasses import dataclass, replace

from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.methods import FullUpdate
from ipepsrun._core.solvers.choice import Choice, SettingsChooser
from ipepsrun._core.solvers.observer import Observer
from ipepsrun._core.solvers.settings import Settings

_CLEAR_GAIN = 0.5  # of the lost amplitude; the metric of the lattice is not worth less
_FIRST_D = 3  # states that nothing needs gather noise, so it begins with few
_EQUAL_COST = 2  # times D: the cluster then takes about as long as the global stage


@dataclass(frozen=True)
class MethodChooser:
    chooser: SettingsChooser

    def instead_of_more_states(self, choice: Choice, lost: float, now: float) -> Choice | None:
        """For a choice whose bonds are full, and have `lost` this amplitude by `now`."""
        chooser, process = self.chooser, self.chooser.process
        if not (chooser.limits.other_method and process.may_stay_near_a_ground_state):
            return None
        if choice.has_other_method:
            plain = replace(choice, has_other_method=False)
            while plain.bond < _EQUAL_COST * choice.bond:
                plain, last = chooser.with_more_states(plain, plain.bond), plain
                if plain == last:
                    break
            if plain.bond <= max(choice.bond, self._last_pilot_bond):
                return None
            wins = self._loses_less(plain, chooser.applied(plain), _CLEAR_GAIN * lost, now)
            return plain if wins else None
        if choice.bond > self._last_pilot_bond:
            return None
        # The full update has the same metric as the global stage, at a fifth of its cost.
        pilot = replace(chooser.applied(choice), method=FullUpdate())
        if not self._loses_less(choice, pilot, _CLEAR_GAIN * lost, now):
            return None
        # The Trotter error excites the state, and is then the main source of its entanglement.
        finer = choice if chooser.limits.spans else chooser.with_half_step(choice)
        bond = min(choice.bond, max(process.start.state.bond_dimension, _FIRST_D))
        return replace(finer, bond=bond, has_other_method=True)

    @property
    def _last_pilot_bond(self) -> int:
        return max(self.chooser.settings.D, self.chooser.process.start.state.bond_dimension + 1)

    def _loses_less(self, choice: Choice, settings: Settings, most: float, now: float) -> bool:
        pilot = Observer(self.chooser.process, replace(settings, observables=()))
        try:
            for step in self.chooser.steps(choice, 0.0, now):
                pilot.advance(*step)
                if pilot.evolution.losses.amplitude > most:
                    return False
        except BreakdownError:
            return False
        return True
