"""`ipepsrun plot` on the files of real runs."""

import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

import ipepsrun
from ipepsrun._cli.group import cli
from tests.exact.tables import H0, REFERENCE

QUENCH = {"kind": "quench", "h_x": H0, "D": 2, "method": "ntu", "dtau": 0.02, "t_max": 0.06}
SWEEP = "h_x: [1, 2]\nD: 1\nmethod: ntu\nbeta_max: 0.04\n"


def ipepsrun_in_a_process(*arguments, before="pass", **environment):
    program = f"import sys; {before}; from ipepsrun._cli import main; main()"
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def plot(*arguments):
    return CliRunner().invoke(cli, ["plot", *map(str, arguments)])


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return ipepsrun.run(QUENCH, tmp_path_factory.mktemp("runs") / "quench.h5").path


@pytest.mark.parametrize(
    ("name", "signature"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF"), ("a.svg", b"<svg")]
)
def test_each_format_is_written_and_comes_out_the_same_again(run, tmp_path, name, signature):
    contents = []
    for _ in range(2):
        result = plot(run, "-o", tmp_path / name, "-y", "x")
        assert (result.exit_code, result.output) == (0, "")
        contents.append((tmp_path / name).read_bytes())
    assert signature in contents[0][:200]
    assert contents[0] == contents[1]
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_sweep_folder_gives_one_curve_a_point(tmp_path):
    (tmp_path / "spec.yaml").write_text(SWEEP)
    folder, figure = tmp_path / "sweep", tmp_path / "sweep.svg"
    swept = ipepsrun_in_a_process("thermal", tmp_path / "spec.yaml", "-o", folder, "--jobs", 1)
    assert swept.returncode == 0, swept.stderr
    assert plot(folder, "-o", figure, "-y", "x,entropy", "-y", "free_energy").exit_code == 0
    for words in "$h_x$ = 1", "$h_x$ = 2", "entropy per site", "free energy per site":
        assert words in figure.read_text("utf-8")


def test_an_exported_run_serves_as_a_reference(run, tmp_path):
    table, figure = tmp_path / "exported.csv", tmp_path / "figure.svg"
    table.write_text(CliRunner().invoke(cli, ["export", str(run)]).stdout)
    assert plot(run, "-o", figure, "--reference", table).exit_code == 0
    assert "exported" in figure.read_text("utf-8")
    assert figure.read_text("utf-8").count('id="axes_') == 4


def test_a_run_of_one_row_is_drawn(tmp_path):
    path = ipepsrun.run(QUENCH | {"t_max": 0}, tmp_path / "start.h5").path
    assert plot(path, "-o", tmp_path / "start.png", "--dpi", 40).exit_code == 0
    assert (tmp_path / "start.png").is_file()


def test_it_needs_no_display_whatever_backend_is_configured(run, tmp_path):
    figure, table = tmp_path / "figure.svg", REFERENCE / "quench_hx_h0.csv"
    arguments = "plot", run, "-o", figure, "--reference", table
    process = ipepsrun_in_a_process(*arguments, DISPLAY="", MPLBACKEND="TkAgg")
    assert process.returncode == 0, process.stderr
    assert "quench_hx_h0" in figure.read_text("utf-8")


def test_without_matplotlib_it_names_the_extra(run, tmp_path):
    hidden = "sys.modules['matplotlib'] = None"
    process = ipepsrun_in_a_process("plot", run, "-o", tmp_path / "figure.png", before=hidden)
    assert process.returncode == 2
    assert "ipepsrun[plot]" in process.stderr
    assert "Traceback" not in process.stderr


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
def test_bad_input_exits_2_and_writes_nothing(run, tmp_path, monkeypatch, arguments, complaint):
    monkeypatch.chdir(tmp_path)
    result = plot(run, *arguments)
    assert result.exit_code == 2
    assert complaint in result.stderr
    assert not list(tmp_path.iterdir())
