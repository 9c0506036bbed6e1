"""What a stored spec means by a key that it leaves out. No value here ever changes.

A spec is stored with all its keys, so it lacks only those that came later. Each new key therefore
gets an entry here: the value under which a run is what it was before that key existed.
"""

from types import MappingProxyType
from typing import Any

STORED_DEFAULTS: MappingProxyType[str, Any] = MappingProxyType(
    {
        "model": "ising",
        "J": 1.0,
        "J_xy": 1.0,
        "J_z": 1.0,
        "h_x": 0.0,
        "h_y": 0.0,
        "h_z": 0.0,
        "initial": "+x",
        "chi": None,
        "chi_max": 64,
        "dtau": 0.01,
        "method": "variational",
        "ansatz": "checkerboard",
        "order": 2,
        "measure_every": 1,
        "measure_at": (),
        "tolerance": 0.01,
        "stop_at_error": None,
        "ctm_tol": None,
        "ctm_max_sweeps": 500,
        "bond_cutoff": 1e-7,
        "pinv_tol": 1e-8,
        "global_threshold": 1e-9,
        "global_tol": 1e-4,
        "global_max_rounds": 3,
        "global_sweeps": 2,
        "global_chi": None,
        "output": None,
        "spin": 0.5,
        "lattice": "square",
        "h_stag": 0.0,
        "D_max": None,
        "max_minutes": None,
        "jumps": {},
        "disorder": {},
        "disorder_strength": 1.0,
        "correlators": {},
        "until": None,
        "method_change": None,
        "vtnr_tol": 2e-5,
        "vtnr_max_rounds": 60,
        "max_iterations": 1000,
        "levels": None,
        "n_max": 2,
        "operators": {},
        "K": 0.0,
        "mu": 0.0,
        "observables": (),
        "cell": None,
        "J2": 0.0,
        "J3": 0.0,
        "range": 2,
        "Omega": 1.0,
        "detuning": 0.0,
        "T_min": None,
    }
)
