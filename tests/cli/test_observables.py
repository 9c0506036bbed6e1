"""Structure factors, correlators along an offset, and values with an error of their own."""

import io
import re
import sys
from pathlib import Path

import numpy as np
import pytest

import ipepsrun
from ipepsrun import plot
from ipepsrun._cli import waiting, zones
from tests.small_runs import QUENCH, csv_rows, write_spec

ISING_CHAIN = {"lattice": "chain", "h_x": 0, "D": 2, "method": "ntu", "dbeta": 0.2, "T_min": 5}
ZONE = "--structure-factor", "ZZ", "--points", 2


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    return ipepsrun.run(ISING_CHAIN, tmp_path_factory.mktemp("runs") / "chain.h5")


@pytest.fixture(scope="module")
def square(tmp_path_factory):
    keys = QUENCH | {"t_max": 0.02, "observables": ["ZZ@(1,-1)", "S_ZZ(1,1)"]}
    return ipepsrun.run(keys, tmp_path_factory.mktemp("runs") / "square.h5")


@pytest.fixture
def no_work(monkeypatch):
    monkeypatch.setattr(zones, "remeasure", lambda *_: pytest.fail("the work has begun"))


@pytest.mark.slow
def test_the_zone_of_the_ising_chain_is_exact_in_the_table_and_in_python(command, chain):
    printed = command("measure", chain.path, "--structure-factor", "zz", "--points", 4)
    lines, zone = csv_rows(printed.stdout), ipepsrun.measure(chain, structure_factor="ZZ", points=4)
    assert (list(lines[0]), printed.stderr) == (["qx", "qy", "S", "error", "trusted"], "")
    u = np.tanh(0.2)
    exact = (1 - u**2) / (1 - 2 * u * np.cos(np.pi * np.array([-1, -0.5, 0, 0.5])) + u**2)
    assert [float(line["S"]) for line in lines] == pytest.approx(exact, abs=1e-3)
    assert zone["S"] == pytest.approx(exact, abs=1e-3)
    assert plot.draw_structure_factor(chain, zone, "ZZ").axes[0].get_title().startswith("$T$ = 5,")


@pytest.mark.slow
def test_a_sweep_gets_a_panel_for_each_point_and_a_table_if_asked(command, without_workers):
    command("thermal", write_spec(ISING_CHAIN | {"J": [0.5, 1]}), "--quiet")
    lines = csv_rows(command("measure", "run", *ZONE, "-o", "zone.svg", "--format", "csv").stdout)
    assert [float(line["J"]) for line in lines] == [0.5, 0.5, 1, 1]
    assert re.findall(r"<!-- \$J\$ = (\S+) -->", Path("zone.svg").read_text("utf-8")) == [
        "0.5",
        "1",
    ]


@pytest.mark.slow
def test_a_figure_comes_without_the_table_and_warns_of_doubt(command):
    with pytest.warns(RuntimeWarning):
        ipepsrun.run(QUENCH | {"t_max": 0.02, "tolerance": 1e-12}, "run.h5")
    printed = command("measure", "run.h5", *ZONE, "-o", "zone.svg")
    assert (printed.stdout, printed.stderr.count("not trusted")) == ("", 1)
    assert r"not\ trusted" in Path("zone.svg").read_text("utf-8")


@pytest.mark.parametrize("typed", ["(1, -1)", "-1,1"])
def test_a_correlator_runs_along_an_offset(command, square, typed):
    flags = "--correlator", "ZZ", "--distance", 1, "--direction", typed
    (line,) = csv_rows(command("measure", square.path, *flags).stdout)
    assert float(line["value"]) == pytest.approx(square["ZZ@(1,-1)"][-1], abs=1e-6)
    assert abs(float(line["value"]) - square["zz"][-1]) > 1e-3


def test_python_takes_an_offset_as_any_pair_of_integers(square):
    along = ipepsrun.correlator(square, "ZZ", 2, direction=np.array([0, 1]))
    column = ipepsrun.correlator(square, "ZZ", 2, direction="column")
    assert along["value"] == pytest.approx(column["value"], abs=1e-6)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([*ZONE, "--correlator", "ZZ"], "pick one"),
        ([*ZONE, "--direction", "1,1"], "--direction needs --correlator"),
        (["--points", 4], "--points needs --structure-factor"),
        (["--correlator", "ZZ", "-o", "zone.png"], "-o needs --structure-factor"),
        (["--structure-factor", "S_ZZ(1,1)"], "does not name two operators"),
        (["--structure-factor", "ZZ", "--points", 1], "--points"),
        (["--correlator", "ZZ", "--direction", "0.5,1"], "two whole numbers"),
        (["--correlator", "ZZ", "--direction", "0,0"], "no other site"),
        ([*ZONE, "-o", "zone.csv"], ".png, .pdf or .svg"),
        ([*ZONE, "-o", "nowhere/zone.png"], "there is no folder nowhere"),
        ([*ZONE, "-o", "kept.png"], "read-only"),
    ],
)
def test_bad_flags_are_refused_before_the_work(command, square, no_work, flags, words):
    Path("kept.png").touch(0o444)
    assert words in command("measure", square.path, *flags, code=2).stderr


def test_too_many_panels_are_refused_before_the_work(
    command, without_workers, no_work, monkeypatch
):
    monkeypatch.setattr("ipepsrun._plot.MOST_ZONE_MAPS", 1)
    command("quench", write_spec({"h_x": [1, 2], "D": 1, "t_max": 0}), "--quiet")
    assert "at most 1 runs" in command("measure", "run", *ZONE, "-o", "zone.png", code=2).stderr


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        ("measure", {"points": 4}, "points needs a structure_factor"),
        ("measure", {"structure_factor": "Z"}, "structure_factor must be two capital letters"),
        ("measure", {"structure_factor": "ZZ", "points": 1}, "points must be .* at least 2"),
        ("measure", {"structure_factor": "ZQ"}, "no operator Q"),
        *(
            ("correlator", {"operators": "ZZ", "direction": direction}, "direction must be")
            for direction in ((0, 0), (0.5, 1), (1, 1, 1), "11", 1)
        ),
    ],
)
def test_bad_arguments_are_refused_by_name(square, function, arguments, words):
    with pytest.raises(ValueError, match=words):
        getattr(ipepsrun, function)(square, **arguments)


def test_values_are_shown_with_their_own_errors(command, without_workers):
    keys = QUENCH | {"t_max": 0.01, "observables": ["site_entropy"]}
    summary = command("quench", write_spec(keys), "-o", "one.h5").stderr
    command("quench", write_spec(keys | {"h_x": [3]}), "-o", "many", "--quiet")
    run = ipepsrun.load("one.h5")
    for text in summary, command("info", "one.h5").stdout, command("info", "many").stdout:
        for name in "energy", "site_entropy":
            value, error = re.search(rf"{name} = (\S+) ± ([^\s,]+)", text).groups()
            assert float(value) == pytest.approx(run[name][-1], abs=1e-6)
            assert float(error) == pytest.approx(run[f"{name}_error"][-1], rel=0.05)
            assert f"{name}_error" not in text


def test_a_momentum_can_be_named_for_a_panel(command, square):
    command("plot", square.path, "-o", "figure.svg", "-y", "s_zz(1, 1)")
    assert r"$S^{zz}(\pi, \pi)$" in Path("figure.svg").read_text("utf-8")


def test_a_terminal_shows_the_clock_and_is_wiped(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    with waiting.clock("Summing"):
        pass
    assert re.fullmatch(r"(\rSumming \[\d\d:\d\d\])+\r {15}\r", screen.getvalue())
