"""The numerical choices of a run, and their defaults."""

from dataclasses import dataclass
from typing import Literal

Method = Literal["variational", "full", "ntu"]
Ansatz = Literal["checkerboard", "single_site"]

FIRST_CHI = 6  # where an adaptive χ starts


def next_chi(chi: int) -> int:
    return chi + max(chi // 3, 2)


@dataclass(frozen=True)
class Settings:
    """Every field is also a spec key of the same name."""

    D: int
    chi: int | None = None  # None: adapt, up to chi_max
    chi_max: int = 64
    method: Method = "variational"
    ansatz: Ansatz = "checkerboard"
    order: Literal[2, 4] = 2
    tolerance: float = 0.01  # rows with a larger error are not trusted
    ctm_tol: float | None = None  # of a measurement; None: far below the run's own error
    ctm_max_sweeps: int = 500
    bond_cutoff: float = 1e-7  # bond states with a smaller relative amplitude are dropped
    pinv_tol: float = 1e-8  # relative cut of the metric's eigenvalues
    global_threshold: float = 1e-9  # a gate that loses less per site skips the global stage
    global_tol: float = 1e-4  # the stage ends when a round promises less than this part of the loss
    global_max_rounds: int = 3
    global_sweeps: int = 2  # of each network in the stage: how far its gradient sees
    global_chi: int | None = None  # the largest χ of those networks; None: 3 D

    def global_stage_chi(self, chi: int) -> int:
        """The χ of the global stage in a run at `chi`."""
        return min(self.global_chi or 3 * self.D, chi)
