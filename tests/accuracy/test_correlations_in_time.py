"""The correlators that a run stores in each row."""

import numpy as np
import pytest

import ipepsrun
from tests.exact.fermions import chain_zz
from tests.exact.spins import NAMED_STATES
from tests.exact.torus import Torus
from tests.small_runs import csv_rows, write_spec

CHAIN = {"lattice": "chain", "h_x": 0.8, "D": 8, "method": "ntu", "order": 4, "dtau": 0.1}


@pytest.mark.slow
def test_the_light_cone_of_the_chain_is_that_of_free_fermions():
    keys = CHAIN | {"t_max": 1, "measure_every": 2, "correlators": {"ZZ": 4}}
    found = ipepsrun.run(keys, save=False).correlators["ZZ"]
    exact = np.array([chain_zz(0.8, t, r) for t, r in zip(found["t"], found["r"], strict=True)])
    assert len(exact) == 24
    assert exact[-1] > 1e-3
    assert found["value"] == pytest.approx(exact, abs=1e-4)
    assert (abs(found["value"] - exact) <= found["error"] + 1e-9).all()


@pytest.mark.slow
def test_ising_bonds_correlate_x_to_the_second_neighbour_and_no_further():
    keys = {"D": 2, "method": "ntu", "dtau": 0.1, "t_max": 0.3, "correlators": {"XX": 3}}
    found = ipepsrun.run(keys, save=False).correlators["XX"]
    c, s = np.cos(2 * np.unique(found["t"])), np.sin(2 * np.unique(found["t"]))
    assert pytest.approx(np.array([c**6, c**8, c**8]), abs=1e-8) == found["value"].reshape(-1, 3).T
    keys |= {"correlators": {"YY": 3}}
    connected = ipepsrun.run(keys, save=False).correlators["YY"]["connected"].reshape(-1, 3).T
    assert connected == pytest.approx(np.array([0 * c, c**6 * s**2, 0 * c]), abs=1e-8)


@pytest.mark.slow
def test_the_square_lattice_in_a_field_is_at_first_that_of_a_torus():
    terms, torus = {"ZZ": -1, "X": -3}, Torus(18, 5)  # the ways around it add 2e-5 by then
    exact = torus.along_a_row(terms, NAMED_STATES["+x"], 0.12, "Z", [1, 2])
    keys = {"model": "custom", "terms": terms, "D": 4, "method": "ntu", "dtau": 0.005}
    keys |= {"t_max": 0.12, "measure_every": "never", "correlators": {"ZZ": 2}}
    found = ipepsrun.run(keys, save=False).correlators["ZZ"]
    assert exact[1] > 5e-3
    assert found["value"][-2:] == pytest.approx(exact, abs=1e-4)


@pytest.mark.slow
def test_they_are_exported_and_drawn(command):
    keys = CHAIN | {"t_max": 0.2, "correlators": {"ZZ": 2}}
    command("quench", write_spec(keys))
    rows = csv_rows(command("export", "run.h5", "--correlator", "zz").stdout)
    assert list(rows[0]) == ["t", "r", "value", "connected", "error", "trusted"]
    assert [(row["t"], row["r"]) for row in rows[-2:]] == [("0.2", "1"), ("0.2", "2")]
    assert float(rows[-1]["value"]) == pytest.approx(chain_zz(0.8, 0.2, 2), abs=1e-5)
    assert "ZZ" not in command("export", "run.h5").stdout
    command("plot", "run.h5", "--correlator", "ZZ", "-o", "cone.svg")
    for line in ("export",), ("plot", "-o", "none.png"):
        assert "no correlator XX" in command(*line, "run.h5", "--correlator", "XX", code=2).stderr


@pytest.mark.slow
def test_a_resumed_run_may_ask_for_more(command):
    command("quench", write_spec(CHAIN | {"t_max": 0.1, "correlators": {"ZZ": 1}}))
    command("resume", "run.h5", "--set", "t_max=0.2", "--set", "correlators={ZZ: 2}")
    assert ipepsrun.load("run.h5").correlators["ZZ"]["r"].tolist() == [1, 1, 1, 2]
