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

    def for_gradient(self, bond: int, measured: int | None = None) -> int:
        """An optimiser exploits the errors of a contraction, so it takes twice a measurement's χ.

        Beyond 2D² the energy no longer changes, which is the limit without a measurement.
        """
        most = min(self.given or max(2 * bond**2, 16), self.largest)
        return most if measured is None else min(max(2 * measured, 16), most)

    @staticmethod
    def for_fidelity(bond: int) -> int:
        """The errors of its networks cancel, so these need far less than D²."""
        return min(4 * bond, 2 * bond + 8)
