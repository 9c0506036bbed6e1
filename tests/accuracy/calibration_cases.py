"""Seeded random runs, long enough to lose accuracy, with their solutions.

The constants of the error bars are chosen on the even seeds, and judged on the odd ones.
`python -m tests.accuracy.calibration_cases [FAMILY ...]` solves them again, and writes
tests/reference/random_FAMILY.csv. All of them take about half an hour.
"""

import sys

from tests.accuracy.calibration.bosons import BosonQuench, BosonThermal
from tests.accuracy.calibration.case import write_solutions
from tests.accuracy.calibration.cells import CellQuench
from tests.accuracy.calibration.circuits import Circuit
from tests.accuracy.calibration.cold import ColdThermal
from tests.accuracy.calibration.cold_ising import ColdIsing
from tests.accuracy.calibration.ground import GappedGround
from tests.accuracy.calibration.long import LongQuench
from tests.accuracy.calibration.observables import QuenchObservables, ThermalObservables
from tests.accuracy.calibration.spectra import GroundSpectrum, ThermalSpectrum
from tests.accuracy.calibration.spins import SpinQuench, SpinThermal
from tests.accuracy.calibration.steady import SteadyState

_FAMILIES = (
    SpinQuench,
    SpinThermal,
    BosonQuench,
    BosonThermal,
    Circuit,
    CellQuench,
    ColdThermal,
    ColdIsing,
    LongQuench,
    QuenchObservables,
    ThermalObservables,
    GappedGround,
    ThermalSpectrum,
    GroundSpectrum,
    SteadyState,
)
FAMILIES = {family.name: family for family in _FAMILIES}

if __name__ == "__main__":
    for family in [FAMILIES[name] for name in sys.argv[1:] or FAMILIES]:
        write_solutions(family)
