"""Each column in its own error band."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from ipepsrun._plot import PlotError, draw_against, draw_figure, draw_run, read_reference
from ipepsrun._plot.labels import column_label
from tests.plot.made_up import TIMES, made_up_run

OWN = 0.01 + 0.02 * TIMES


def bands(run, column):
    axes = Figure().add_subplot()
    draw_run(axes, run, column)
    return [patch.get_xy() for patch in axes.patches]


def half_width(outline, at):
    return np.ptp(outline[np.isclose(outline[:, 0], at), 1]) / 2


def cooled(**keys):
    columns = {"susceptibility": TIMES / 4, "susceptibility_error": OWN, "chi": np.full(21, 8)}
    return made_up_run(kind="thermal", observables=["susceptibility"], columns=columns, **keys)


@pytest.mark.parametrize("column", ["energy", "xi", "XY", "XY_imag"])
def test_a_column_lies_in_its_own_error(column):
    own = dict.fromkeys(["energy_error", "xi_error", "XY_error"], OWN)
    run = made_up_run(observables=["XY"], columns=own | {"XY": TIMES, "XY_imag": -TIMES})
    (outline,) = bands(run, column)
    assert half_width(outline, 0.5) == pytest.approx(0.02)


def test_rows_from_before_the_own_error_keep_the_band_of_the_shared_one():
    run = made_up_run(columns={"energy_error": np.where(TIMES > 0.6, OWN, np.nan)})
    (outline,) = bands(run, "energy")
    assert half_width(outline, 0.5) == pytest.approx((2 + 3) * 0.4 / 64)
    assert half_width(outline, 1) == pytest.approx(0.03)


def test_a_band_has_a_gap_where_a_row_has_no_value():
    heat = np.where(np.arange(21) == 10, np.nan, TIMES)
    run = made_up_run(kind="thermal", columns={"specific_heat": heat, "specific_heat_error": OWN})
    spans = [(band[:, 0].min(), band[:, 0].max()) for band in bands(run, "specific_heat")]
    np.testing.assert_allclose(spans, [(0, 0.45), (0.55, 1)])


def test_an_infinite_error_fills_the_panel_and_leaves_its_scale():
    run = made_up_run(columns={"xi_error": np.where(np.arange(21) == 5, np.inf, OWN)})
    (axes,) = draw_figure([run], ["xi"]).axes
    assert np.ptp(axes.get_ylim()) < 2 < half_width(axes.patches[0].get_xy(), 0.25) < np.inf


def test_a_spin_value_that_stays_zero_is_flat_and_has_no_band():
    (axes,) = draw_figure([made_up_run()], ["z"]).axes
    assert not axes.patches
    assert np.ptp(axes.get_ylim()) > 1e-5
    assert bands(made_up_run(columns={"z": 1e-5 * TIMES}), "z")


def test_the_last_rows_of_a_sweep_lie_in_their_own_errors_or_else_in_the_shared_one():
    runs = [made_up_run(h_x=1.0, columns={"energy_error": OWN}), made_up_run(h_x=2.0)]
    (band,) = draw_against(runs, "h_x", ["energy"]).axes[0].patches
    assert [half_width(band.get_xy(), h_x) for h_x in (1, 2)] == pytest.approx([0.03, 0.4 * 4])


def test_an_own_error_gets_a_logarithmic_panel_only_if_it_is_asked_for():
    labels = [axes.get_ylabel() for axes in draw_figure([cooled()]).axes]
    assert [label for label in labels if "error" in label] == ["estimated error"]
    (axes,) = draw_figure([cooled()], ["susceptibility_error"]).axes
    assert (axes.get_yscale(), len(axes.patches)) == ("log", 0)


def test_an_imaginary_part_is_drawn_if_it_exceeds_its_own_error():
    def is_drawn(error):
        columns = {"XY": TIMES, "XY_imag": 1e-9 + 0.2 * TIMES**6, "XY_error": np.full(21, error)}
        figure = draw_figure([made_up_run(observables=["XY"], columns=columns)])
        return "XY_imag" in [axes.get_ylabel() for axes in figure.axes]

    assert is_drawn(0.1)
    assert not is_drawn(0.3)


@pytest.mark.parametrize("bars", ["", ",susceptibility_err", ",Susceptibility_Error"])
def test_a_measured_susceptibility_lies_over_the_curve_against_temperature(tmp_path, bars):
    path, cell = tmp_path / "sample.csv", ",0.005" * bool(bars)
    path.write_text(f"T,Susceptibility{bars}\n2,0.12{cell}\n4,0.06{cell}\n")
    table = read_reference(path, observables=["susceptibility"])
    panels = draw_figure([cooled()], references=[table], against="T").axes
    (axes,) = (axes for axes in panels if "susceptibility" in axes.get_ylabel())
    points, _, lines = axes.containers[0]
    np.testing.assert_allclose(points.get_xydata(), [[2, 0.12], [4, 0.06]])
    lengths = [np.ptp(bar[:, 1]) for line in lines for bar in line.get_segments()]
    assert lengths == pytest.approx([0.01, 0.01] if bars else [])
    assert half_width(axes.patches[0].get_xy(), 2) == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("name", "has_it", "remedy"),
    [("chi", True, "name its column susceptibility"), ("susceptibility", False, "observables: ")],
)
def test_a_susceptibility_that_cannot_be_compared_is_refused(tmp_path, name, has_it, remedy):
    (tmp_path / "sample.csv").write_text(f"T,{name}\n2,0.12\n")
    run = cooled() if has_it else made_up_run(kind="thermal")
    with pytest.raises(PlotError, match=remedy):
        draw_figure([run], references=[read_reference(tmp_path / "sample.csv")])


def test_the_comma_of_a_momentum_needs_no_quotes_in_a_table(tmp_path):
    (tmp_path / "table.csv").write_text("t,s_zz(-1,2/3),S_ZZ(-1,2/3)_error\n0.1,1.2,0.01\n")
    table = read_reference(tmp_path / "table.csv", observables=["S_ZZ(-1,2/3)"])
    assert list(table.columns) == ["t", "S_ZZ(-1,2/3)", "S_ZZ(-1,2/3)_error"]


@pytest.mark.parametrize(
    ("column", "label"),
    [
        ("S_ZZ(1,1)", r"$S^{zz}(\pi, \pi)$"),
        ("S_XY(2/3,-0.5)_imag", r"Im $S^{xy}(2\pi/3, -\pi/2)$"),
        ("S_NN(0,0.37)_error", r"error of $S^{NN}(0, 0.37\pi)$"),
        ("Loschmidt", r"Loschmidt rate $\lambda$"),
    ],
)
def test_an_observable_is_labelled_as_in_print(column, label):
    assert column_label(column) == label
