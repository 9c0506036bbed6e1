"""`ipepsrun extrapolate`, on rows that scale exactly and on states whose limits are known."""

from pathlib import Path

import numpy as np
import pytest

import ipepsrun
from ipepsrun import plot
from tests.small_runs import QUENCH, csv_rows, write_spec

ENERGY, ORDER = -0.7, -0.6  # the limits of the made-up rows


def scaling_search(xi=(1.0, 2.0, 4.0), **changes):
    xi = np.array(xi)
    columns = {
        "D_done": np.arange(len(xi)) + 2,
        "xi": xi,
        "xi_error": 0 * xi,
        "energy": ENERGY + 0.01 / xi**3,
        "energy_variance": 0.03 / xi**4,
        "z_stag": -np.sqrt(ORDER**2 + 0.2 / xi),
        "x": 1e-6 + 0 * xi,
        "error": 0.1 + 0 * xi,
    }
    columns |= {name: np.array(values) for name, values in changes.items()}
    spec = {"kind": "ground", "lattice": "square", "observables": ["Z@A", "ZZ"]}
    return ipepsrun.Result(Path("made_up.h5"), "finished", spec, columns, ())


def test_rows_that_scale_give_their_limits():
    search = scaling_search(ZZ=[0.5] * 3, **{"Z@A": scaling_search()["z_stag"]})
    limits = ipepsrun.extrapolate(search)
    found = {each.quantity: each.limit for each in limits}
    assert found == pytest.approx({"energy": ENERGY, "z_stag": ORDER, "Z@A": ORDER})
    assert len(plot.draw_limits(limits).axes) == 6


@pytest.mark.parametrize(
    "doubt", [{"xi_error": [0, 0, 40]}, {"energy_variance": [0.03, 0.02, 0.01]}]
)
def test_a_doubtful_length_widens_the_error(doubt):
    plain, doubtful = (ipepsrun.extrapolate(scaling_search(**keys))[1] for keys in ({}, doubt))
    assert abs(doubtful.limit - plain.limit) < doubtful.error
    assert doubtful.error > 1.5 * plain.error


def test_the_variance_serves_where_xi_does_not_grow():
    search = scaling_search()
    search.columns["xi"] = np.array([2.0, 2.2, 2.1])
    energy, _ = ipepsrun.extrapolate(search)
    assert (energy.scaling, energy.limit) == ("variance", pytest.approx(ENERGY))


@pytest.mark.parametrize("keys", [{"error": [0.1, 0.01, 1e-3]}, {"xi": (1, 2, 2.02)}])
def test_a_gapped_state_keeps_its_last_value(keys):
    search = scaling_search(**keys)
    _, order = ipepsrun.extrapolate(search)
    assert (order.limit, order.error) == (search["z_stag"][-1], search["error"][-1])


def test_the_rows_before_a_change_of_order_are_left_out():
    with pytest.warns(RuntimeWarning, match="x is 0.50 at D = 2 and 0.00 at D = 3"):
        energy, _ = ipepsrun.extrapolate(
            scaling_search(x=[0.5, 0, 0], energy=[0, *scaling_search()["energy"][1:]])
        )
    assert energy.limit == pytest.approx(ENERGY)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"D_done": [1, 2, 0]}, "needs two finished D above 1, and it has D = 2"),
        ({"trapped": [0, 0, 1]}, "trapped search"),
        ({"z_stag": [0.7, 0.7, 0]}, "the winning order changes"),
        ({"xi": (3, 2, 1)}, "does not grow"),
    ],
)
def test_what_has_no_limit_is_refused(keys, words):
    with pytest.raises(ipepsrun.FileRefusedError, match=words):
        ipepsrun.extrapolate(scaling_search(**keys))


def test_a_quench_is_refused(command):
    ipepsrun.run(QUENCH, "run.h5")
    assert "holds a quench run" in command("extrapolate", "run.h5", code=2).stderr


@pytest.mark.slow
def test_the_xy_model_from_a_sweep_over_d(command, without_workers):
    """Against quantum Monte Carlo."""
    command("ground", write_spec({"model": "xxz", "J_z": [0], "D": [2, 3]}))
    energy, order = csv_rows(command("extrapolate", "run", "-o", "fits.png").stdout)
    assert list(energy)[:2] == ["J_z", "quantity"]
    miss, before = (abs(float(energy[name]) + 0.548824) for name in ("limit", "last_value"))
    assert miss < min(float(energy["error"]), before)
    assert float(energy["error"]) < 2e-3
    assert abs(float(order["limit"])) < abs(float(order["last_value"]))
    assert Path("fits.png").exists()
