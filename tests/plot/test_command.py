"""`ipepsrun plot` on the files of real runs."""

import os
import shutil
from xml.etree import ElementTree

import matplotlib
import pytest

import ipepsrun
from tests.exact.tables import H0, REFERENCE

QUENCH = {"kind": "quench", "h_x": H0, "D": 2, "method": "ntu", "dtau": 0.02, "t_max": 0.06}
WITHOUT_MATPLOTLIB = (
    "import sys; sys.modules['matplotlib'] = None; from ipepsrun._cli import main; main()"
)
SWEEP = "h_x: [1, 2]\nD: 1\nmethod: ntu\nbeta_max: 0.04\n"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return ipepsrun.run(QUENCH, tmp_path_factory.mktemp("runs") / "quench.h5").path


@pytest.mark.parametrize(
    ("name", "signature"),
    [
        ("a.png", b"\x89PNG"),
        pytest.param("a.PDF", b"%PDF", marks=pytest.mark.slow),
        ("a.svg", b"<svg"),
    ],
)
def test_each_format_is_written_and_comes_out_the_same_again(run, command, here, name, signature):
    contents = []
    for _ in range(2):
        assert command("plot", run, "-o", name, "-y", "x", "--dpi", 40).output == ""
        contents.append((here / name).read_bytes())
    assert signature in contents[0][:200]
    assert contents[0] == contents[1]
    assert [path.name for path in here.iterdir()] == [name]


@pytest.mark.slow
def test_a_sweep_folder_gives_one_curve_a_point(command, without_workers, here):
    (here / "sweep.yaml").write_text(SWEEP)
    command("thermal", "sweep.yaml", "--quiet")
    command("plot", "sweep", "-o", "sweep.svg", "-y", "x,entropy", "-y", "free_energy")
    for words in "$h_x$ = 1", "$h_x$ = 2", "entropy per site", "free energy per site":
        assert words in (here / "sweep.svg").read_text("utf-8")


@pytest.mark.slow
def test_an_exported_run_serves_as_a_reference(run, command, here):
    (here / "exported.csv").write_text(command("export", run).stdout)
    command("plot", run, "-o", "figure.svg", "--reference", "exported.csv")
    figure = (here / "figure.svg").read_text("utf-8")
    assert "exported" in figure
    assert figure.count('id="axes_') == 4


def test_a_folder_in_a_variable_gets_a_figure_named_after_the_run(run, command, here, monkeypatch):
    (here / "figures").mkdir()
    monkeypatch.setenv("FIGURES", str(here / "figures"))
    command("plot", run, "-o", "$FIGURES/", "-y", "x", "--dpi", 20)
    assert (here / "figures" / "quench.png").read_bytes().startswith(b"\x89PNG")


def test_a_run_of_one_row_is_drawn(command, here):
    ipepsrun.run(QUENCH | {"t_max": 0}, "start.h5")
    command("plot", "start.h5", "-o", "start.png", "--dpi", 40)
    assert (here / "start.png").is_file()


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["TkAgg", "module://matplotlib_inline.backend_inline"])
def test_it_needs_no_display_and_no_latex_whatever_is_configured(run, spawn, here, backend):
    (here / "matplotlibrc").write_text("text.usetex: True\naxes.facecolor: abcdef\n")
    headless = os.environ | {"DISPLAY": "", "MPLBACKEND": backend, "PATH": ""}
    table = REFERENCE / "quench_hx_h0.csv"
    assert spawn("plot", run, "-o", "figure.svg", "--reference", table, env=headless).wait() == 0
    assert "quench_hx_h0" in (here / "figure.svg").read_text("utf-8")
    assert "#abcdef" in (here / "figure.svg").read_text("utf-8")


def test_a_style_that_cannot_be_drawn_gives_way_to_the_default(run, command, here):
    command("plot", run, "-o", "plain.png", "-y", "x")
    with matplotlib.rc_context({"figure.dpi": -1}):
        warning = command("plot", run, "-o", "styled.png", "-y", "x").stderr
    assert warning.startswith("warning: the default style is used")
    assert (here / "styled.png").read_bytes() == (here / "plain.png").read_bytes()


def test_a_matplotlibrc_in_another_encoding_is_named(run, spawn, here):
    (here / "matplotlibrc").write_bytes(b"# caf\xe9\n")
    process = spawn("plot", run, "-o", "figure.png")
    assert process.communicate()[1].endswith("its matplotlibrc. Save it as UTF-8.\n")
    assert process.returncode == 2


@pytest.mark.parametrize("suffix", [".svg", ".pdf"])
def test_latin_1_names_are_drawn(run, command, here, suffix):
    name, figure = os.fsdecode(b"caf\xe9"), here / f"figure{suffix}"
    try:
        shutil.copy(run, f"{name}.h5")
    except OSError:
        pytest.skip("this file system takes only UTF-8 names")
    (here / f"_{name}.csv").write_text("t,x\n0,1\n")
    options = "-y", "x", "--reference", f"_{name}.csv", "--title", f"{name}\x01--"
    assert command("plot", run, f"{name}.h5", "-o", figure, *options).output == ""
    if suffix == ".svg":
        ElementTree.parse(figure)
        assert figure.read_text("utf-8").count("café") == 3


def test_a_letter_that_the_font_lacks_is_one_plain_warning(run, command):
    result = command("plot", run, "-o", "figure.png", "-y", "x", "--title", "淬")
    (line,) = result.stderr.splitlines()
    assert line.startswith("warning: Glyph")


@pytest.mark.slow
def test_the_legend_gives_the_bond_dimensions_that_made_the_steps(run, command, here):
    command("resume", run, "-o", "longer.h5", "--set", "D=3", "--set", "t_max=0.08")
    command("resume", run, "-o", "idle.h5", "--set", "D=4")
    command("plot", "longer.h5", "idle.h5", "-o", "figure.svg", "-y", "x")
    figure = (here / "figure.svg").read_text("utf-8")
    assert "<!-- $D$ = 2 → 3 -->" in figure
    assert "<!-- $D$ = 2 -->" in figure


def test_without_matplotlib_it_names_the_extra(run, spawn):
    process = spawn("plot", run, "-o", "figure.png", script=WITHOUT_MATPLOTLIB)
    (message,) = process.communicate()[1].splitlines()
    assert process.returncode == 2
    assert "ipepsrun[plot]" in message


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["-o", "figure.jpg"], ".png, .pdf or .svg"),
        (["-o", "nowhere/figure.png"], "there is no folder nowhere"),
        (["-o", "figure.png", "absent.h5"], "absent.h5 does not exist"),
        (["-o", "figure.png", "."], "not the folder of a sweep"),
        (["-o", "figure.png", "-y", "log_z"], "no observable 'log_z'"),
        (["-o", "figure.png", "--reference", "absent.csv"], "cannot read absent.csv"),
        (["-o", "figure.png", "--reference", REFERENCE / "thermal_hx_2.5.csv"], "along beta"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(run, command, here, arguments, complaint):
    assert complaint in command("plot", run, *arguments, code=2).stderr
    assert not list(here.iterdir())
