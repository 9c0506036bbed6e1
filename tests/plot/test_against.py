"""The last rows of runs against a key."""

from dataclasses import replace

import pytest

import ipepsrun
from ipepsrun.plot import PlotError, draw_against
from tests.plot.made_up import made_up_run
from tests.small_runs import ENDLESS


def last_rows(*rates, **keys):
    keys = ENDLESS | {"t_max": 0.5, "dtau": 0.25} | keys
    return [ipepsrun.run(keys | {"jumps": {"decay": rate}}, save=False) for rate in rates]


def test_runs_that_differ_in_the_key_alone_make_one_sorted_curve():
    weak, strong = last_rows(2, 1), last_rows(1, 2, h_x=3)
    figure = draw_against(weak + strong, "jumps.decay", ["z"])
    first, second = figure.axes[0].lines
    assert first.get_xydata().tolist() == [[1, weak[1]["z"][-1]], [2, weak[0]["z"][-1]]]
    assert second.get_ydata().tolist() == [run["z"][-1] for run in strong]
    assert [text.get_text() for text in figure.legends[0].texts][:2] == ["$h_x$ = 1", "$h_x$ = 3"]


@pytest.mark.filterwarnings("ignore:the values are still changing")
def test_a_state_that_has_not_come_to_rest_is_dashed():
    solid, dashed = (
        draw_against(last_rows(1, 2, until="steady"), "jumps.decay", ["z"]).axes[0].lines
    )
    assert (len(solid.get_xdata()), len(dashed.get_xdata())) == (0, 2)


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        ("model", "model is not a number in run.h5, so it cannot be an axis."),
        ("t", "t is not a key of the spec. Without a key, runs are drawn along beta."),
        ("field", "run.h5 has no key field."),
    ],
)
def test_a_key_that_is_no_number_is_refused_with_those_that_would_do(key, cause):
    runs = [
        made_up_run(kind="thermal", **keys) for keys in ({}, {"h_z": 1, "method": "ntu", "chi": 4})
    ]
    with pytest.raises(PlotError) as refusal:
        draw_against(runs, key)
    assert str(refusal.value) == f"{cause} The last rows can be drawn against h_z."
    with pytest.raises(PlotError, match="No numerical key differs"):
        draw_against(runs[:1], key)


def test_a_run_that_broke_down_is_left_out_with_a_warning():
    sound, broken = last_rows(1, 2)
    with pytest.warns(UserWarning, match="broke down are left out: jumps.decay = 2"):
        figure = draw_against([sound, replace(broken, status="breakdown")], "jumps.decay", ["z"])
    assert figure.axes[0].lines[0].get_xdata().tolist() == [1]
