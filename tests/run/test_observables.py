"""A susceptibility that needs companions, through an interruption."""

import pytest

import ipepsrun
from tests.small_runs import assert_same_rows, run_until

CHAIN = {"lattice": "chain", "h_x": 1.5, "beta_max": 0.3, "measure_at": [0.1, 0.2]}
FIXED = CHAIN | {"D": 3, "method": "ntu", "dbeta": 0.1}
ASKED = {"observables": ["susceptibility"]}


@pytest.mark.slow
@pytest.mark.parametrize("keys", [FIXED, CHAIN | {"tolerance": 1e-3}], ids=["fixed", "automatic"])
def test_a_resumed_run_has_the_susceptibility_of_an_unbroken_one(here, keys):
    whole = ipepsrun.run(keys | ASKED, save=False)
    path = run_until(1, keys | ASKED)
    assert ipepsrun.load(path)["beta"][-1] < 0.3
    assert_same_rows(ipepsrun.run(keys | ASKED, path, mode="resume"), whole)


@pytest.mark.slow
def test_it_cannot_be_added_later_unless_its_field_commutes(here):
    path = run_until(1, FIXED)
    before = path.read_bytes()
    with pytest.raises(ipepsrun.SpecError, match="susceptibility cannot be added"):
        ipepsrun.run(FIXED | ASKED, path, mode="resume")
    assert path.read_bytes() == before

    classical = FIXED | {"h_x": 0, "beta_max": 0.2, "measure_at": [0.2]}
    later = ipepsrun.run(classical | ASKED, run_until(1, classical, "other.h5"), mode="resume")
    whole = ipepsrun.run(classical | ASKED, save=False)
    assert later["susceptibility"][-1] == pytest.approx(whole["susceptibility"][-1], abs=1e-8)


def test_a_thermal_start_has_no_loschmidt_rate(here):
    ipepsrun.run(FIXED | {"beta_max": 0.1}, "warm.h5")
    keys = {"lattice": "chain", "initial": {"from": "warm.h5"}, "t_max": 0.1}
    with pytest.raises(ipepsrun.SpecError, match="needs a pure state"):
        ipepsrun.run(keys | {"observables": ["loschmidt"]}, "after.h5")
    assert [path.name for path in here.iterdir()] == ["warm.h5"]
