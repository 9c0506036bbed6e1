"""The panels and the legend of a whole figure."""

from pathlib import Path

import numpy as np
import pytest

from ipepsrun._plot import PlotError, draw_figure, save_figure
from tests.plot.made_up import made_up_run, made_up_table


def legend_of(figure):
    (legend,) = figure.legends
    return [text.get_text() for text in legend.get_texts()]


def test_by_default_the_panels_are_what_moves_then_energy_and_error():
    figure = draw_figure([made_up_run(), made_up_run(D=3)])
    assert [axes.get_ylabel() for axes in figure.axes] == [
        r"$\langle X \rangle$",
        r"$\langle ZZ \rangle$",
        "energy per site",
        "estimated error",
    ]
    assert {axes.get_xlabel() for axes in figure.axes} == {"time $t$"}
    assert legend_of(figure) == ["$D$ = 2", "$D$ = 3", "error band", "not trusted", "tolerance"]


def test_a_spin_value_beyond_one_gets_a_panel_however_large_its_error():
    run = made_up_run(columns={"yy": np.full(21, -1.2), "error": np.full(21, 2.0)})
    assert r"$\langle YY \rangle$" in [axes.get_ylabel() for axes in draw_figure([run]).axes]


def test_the_bond_dimension_is_drawn_only_on_request():
    run, table = made_up_run(columns={"D": np.full(21, 2)}), made_up_table(x=[1] * 3, D=[8] * 3)
    assert len(draw_figure([run], references=[table]).axes) == 4
    assert [axes.get_ylabel() for axes in draw_figure([run], ["D"]).axes] == ["bond dimension $D$"]


def test_a_table_adds_the_panels_of_its_columns_and_ends_with_the_runs():
    figure = draw_figure([made_up_run()], references=[made_up_table(xi=[1, 2, 3])])
    (axes,) = (axes for axes in figure.axes if axes.containers)
    assert "correlation length" in axes.get_ylabel()
    assert list(axes.containers[0].lines[0].get_ydata()) == [1, 2]
    assert "exact" in legend_of(figure)


def test_chosen_panels_keep_their_order_and_the_legend_explains_only_what_is_there():
    figure = draw_figure([made_up_run(kind="thermal", trusted_rows=21)], ["xi", "X"], bands=False)
    assert [axes.lines[0].get_ydata()[0] for axes in figure.axes] == [0, 1]
    assert "beta" in figure.axes[0].get_xlabel()
    assert legend_of(figure) == ["$D$ = 2"]


@pytest.mark.slow
def test_many_runs_get_their_own_colours_and_a_legend_that_fits():
    runs = [made_up_run(h_x=n / 7, h_z=n / 9, trusted_rows=21) for n in range(30)]
    figure = draw_figure(runs, ["x"], bands=False)
    assert len({line.get_color() for line in figure.axes[0].lines}) == 30
    assert legend_of(figure)[-1] == "and 10 runs between these"
    figure.draw_without_rendering()
    legend, panel = figure.legends[0].get_window_extent(), figure.axes[0].get_tightbbox()
    assert 0 <= legend.x0 < legend.x1 <= figure.bbox.x1
    assert 0 <= legend.y0 < legend.y1 <= panel.y0
    assert panel.height > 2.5 * figure.dpi


def test_dollar_signs_in_names_are_not_formulas(tmp_path):
    figure = draw_figure([made_up_run("a$^$.h5"), made_up_run("b.h5")], ["x"], title="$_$")
    save_figure(figure, tmp_path / "figure.svg")
    assert r"a\$^\$.h5" in (tmp_path / "figure.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (([],), "no run to plot"),
        (([made_up_run()], ["enrgy"]), "no observable 'enrgy'. Did you mean energy"),
        (([made_up_run(), made_up_run(Path("b.h5"), kind="thermal")],), "b.h5 along beta"),
        (([made_up_run()], [], [made_up_table("beta", x=[1, 1, 1])]), "exact.csv along beta"),
        (([made_up_run()], ["x"], [made_up_table(zz=[1, 1, 1])]), "none of the plotted columns"),
    ],
)
def test_what_makes_no_figure_is_refused(arguments, complaint):
    with pytest.raises(PlotError, match=complaint):
        draw_figure(*arguments)
