"""The environment dimension χ of every contraction in a run."""

from typing import NamedTuple

FIRST_CHI = 6


class ChiPolicy(NamedTuple):
    """χ is given, or it starts small and rises by a third whenever it proves too small."""

    given: int | None
    largest: int

    def admitted(self, chi: int = FIRST_CHI) -> int:
        """Where to start, if `chi` has served before."""
        return self.given or min(chi, self.largest)

    def raised(self, chi: int) -> int:
        return min(chi + max(chi // 3, 2), self.largest)

    def for_gradient(self, bond: int, *, rough: bool = False) -> int:
        """An optimiser exploits the errors of a contraction, so it ends at about 2D²."""
        return min(self.given or max(bond**2 * (1 if rough else 2), 8), self.largest)

    @staticmethod
    def for_fidelity(bond: int) -> int:
        """The errors of its networks cancel, so these need far less than D²."""
        return min(4 * bond, 2 * bond + 8)
