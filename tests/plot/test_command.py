"""`ipepsrun plot` on the files of real runs."""

import os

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
    ("name", "signature"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF"), ("a.svg", b"<svg")]
)
def test_each_format_is_written_and_comes_out_the_same_again(run, command, here, name, signature):
    contents = []
    for _ in range(2):
        assert command("plot", run, "-o", name, "-y", "x").output == ""
        contents.append((here / name).read_bytes())
    assert signature in contents[0][:200]
    assert contents[0] == contents[1]
    assert [path.name for path in here.iterdir()] == [name]


def test_a_sweep_folder_gives_one_curve_a_point(command, spawn, here):
    (here / "sweep.yaml").write_text(SWEEP)
    assert spawn("thermal", "sweep.yaml", "--jobs", 1, "--quiet").wait() == 0
    command("plot", "sweep", "-o", "sweep.svg", "-y", "x,entropy", "-y", "free_energy")
    for words in "$h_x$ = 1", "$h_x$ = 2", "entropy per site", "free energy per site":
        assert words in (here / "sweep.svg").read_text("utf-8")


def test_an_exported_run_serves_as_a_reference(run, command, here):
    (here / "exported.csv").write_text(command("export", run).stdout)
    command("plot", run, "-o", "figure.svg", "--reference", "exported.csv")
    figure = (here / "figure.svg").read_text("utf-8")
    assert "exported" in figure
    assert figure.count('id="axes_') == 4


def test_a_run_of_one_row_is_drawn(command, here):
    ipepsrun.run(QUENCH | {"t_max": 0}, "start.h5")
    command("plot", "start.h5", "-o", "start.png", "--dpi", 40)
    assert (here / "start.png").is_file()


def test_it_needs_no_display_whatever_backend_is_configured(run, spawn, here):
    headless = os.environ | {"DISPLAY": "", "MPLBACKEND": "TkAgg"}
    table = REFERENCE / "quench_hx_h0.csv"
    assert spawn("plot", run, "-o", "figure.svg", "--reference", table, env=headless).wait() == 0
    assert "quench_hx_h0" in (here / "figure.svg").read_text("utf-8")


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
