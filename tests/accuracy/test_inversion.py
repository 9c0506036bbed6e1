"""A checkerboard whose B is the image of its A evolves as one that is not known to be."""

import numpy as np
import pytest

import ipepsrun
from ipepsrun._core.states.ipeps import IPEPS
from tests.accuracy.runs import SPIN_COLUMNS, quench, thermal

NEEL = {"model": "xxz", "J_z": 0.7, "initial": "neel", "t_max": 0.3, "dtau": 0.1, "D": 4}
CUSTOM = {"model": "custom", "t_max": 0.2, "dtau": 0.05, "D": 3}
TILTED = CUSTOM | {"terms": {"ZZ": -1, "XY": 0.4, "YX": 0.4, "X": 1, "Y": 0.3}}
WARM = {"model": "heisenberg", "beta_max": 0.6, "dbeta": 0.2, "D": 4}


@pytest.mark.parametrize("method", ["simple", "ntu", "full"])
@pytest.mark.parametrize(("run", "keys"), [(quench, NEEL), (quench, TILTED), (thermal, WARM)])
@pytest.mark.slow
def test_half_of_the_work_gives_the_same_row(run, keys, method, monkeypatch):
    keys = keys | {"method": method, "ansatz": "checkerboard", "chi": 12, "tolerance": 0.5}
    keys |= {"measure_at": [keys.get("t_max") or keys["beta_max"]]}
    inversions, asked = IPEPS.inversions, []

    def noted(state, turns):
        found = list(inversions(state, turns))
        asked.append(bool(found))
        return iter(found)

    monkeypatch.setattr(IPEPS, "inversions", noted)
    halved = run(**keys)
    assert asked == [True]  # it is found at the start, and kept from then on
    monkeypatch.setattr(IPEPS, "inversions", lambda *_: iter(()))
    whole = run(**keys)
    miss = max(abs(halved[name][-1] - whole[name][-1]) for name in SPIN_COLUMNS)
    assert miss < whole["error"][-1] / 5


@pytest.mark.slow
@pytest.mark.parametrize("terms", [{"XY": 0.3, "YX": -0.3}, {"Z": 0.5, "XZ": 0.3}])
def test_a_term_that_breaks_the_inversion_is_followed(terms, monkeypatch):
    keys = CUSTOM | {"terms": {"XX": 0.5, "YY": 0.5} | terms, "initial": "neel", "method": "ntu"}
    keys |= {"chi": 8, "tolerance": 0.5}
    found = quench(**keys)
    monkeypatch.setattr(IPEPS, "inversions", lambda *_: iter(()))
    for name, cells in quench(**keys).columns.items():
        if name in SPIN_COLUMNS:
            np.testing.assert_allclose(found[name], cells, atol=1e-4)


@pytest.mark.slow
def test_a_resumed_run_keeps_the_inversion_and_its_signs(here):
    keys = WARM | {"method": "ntu", "ansatz": "checkerboard", "chi": 8, "tolerance": 0.5}
    whole = ipepsrun.run(keys | {"beta_max": 0.8}, "whole.h5")
    ipepsrun.run(keys, "parts.h5")
    parts = ipepsrun.run(keys | {"beta_max": 0.8}, "parts.h5", mode="resume")
    assert parts["zz"][-1] == pytest.approx(whole["zz"][-1], abs=1e-12)
