"""Where a run is written, and where it is not."""

import shutil
from pathlib import Path

import pytest

import ipepsrun
from tests.small_runs import ENDLESS, files, run_until, write_spec

SHORT = ENDLESS | {"t_max": 0.02}


@pytest.fixture(autouse=True)
def environment(here, monkeypatch):
    monkeypatch.setenv("HOME", str(here / "home"))
    monkeypatch.setenv("SCRATCH", str(here / "scratch"))
    monkeypatch.setenv("EMPTY", "")
    monkeypatch.delenv("UNSET", raising=False)


def written():
    return sorted(str(path) for path in Path().rglob("*.h5"))


@pytest.mark.parametrize(
    ("typed", "path"),
    [
        ("res/", "res/run.h5"),
        ("res/.", "res/run.h5"),
        ("~/x.h5", "home/x.h5"),
        ("$SCRATCH/x.h5", "scratch/x.h5"),
        ("${SCRATCH}_2/", "scratch_2/run.h5"),
        ("$$SCRATCH/5$.h5", "$SCRATCH/5$.h5"),
    ],
)
@pytest.mark.parametrize("way", ["key", "flag", "set", "python", "branch", "dry run"])
def test_folders_homes_and_variables(command, way, typed, path):
    spec = write_spec(SHORT | ({"output": typed} if way == "key" else {}))
    match way:
        case "key":
            command("quench", spec)
        case "flag":
            command("quench", spec, "-o", typed)
        case "set":
            command("quench", spec, "--set", f"output={typed}")
        case "python":
            assert ipepsrun.run(spec, typed).path.resolve() == Path(path).resolve()
        case "branch":
            command("resume", ipepsrun.run(spec).path, "-o", typed)
            Path("run.h5").unlink()
        case "dry run":
            Path("shown.yaml").write_text(command("quench", spec, "-o", typed, "--dry-run").stdout)
            command("quench", "shown.yaml")
    assert written() == [path]


def test_a_folder_from_the_flag_keeps_the_name_from_the_key(command):
    command("quench", write_spec(SHORT | {"output": "$UNSET/named.h5"}), "-o", "res/")
    assert written() == ["res/named.h5"]


@pytest.mark.slow
def test_the_folder_of_a_sweep_is_that_folder(command):
    command("quench", write_spec(SHORT | {"h_x": [1]}), "-o", "$SCRATCH/", "--jobs=1")
    command("resume", "scratch", "-o", "~/copy/")
    assert written() == ["home/copy/h_x=1.0.h5", "scratch/h_x=1.0.h5"]


def test_what_was_typed_as_the_output_can_be_loaded():
    ipepsrun.run(SHORT, "~/x.h5")
    assert ipepsrun.load("~/x.h5").status == "finished"


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("$UNSET/x.h5", "variable UNSET is not set"),
        ("a/${EMPTY}/x.h5", "variable EMPTY is empty"),
        ("${UNSET:-a}/x.h5", "only $NAME and ${NAME}"),
        ("$(date).h5", "only $NAME and ${NAME}"),
        ("~no-such-user/x.h5", "names no known user"),
    ],
)
def test_what_cannot_be_expanded_is_refused(command, here, typed, words):
    spec = write_spec(SHORT | {"output": typed})
    assert words in command("quench", spec, code=2).stderr
    assert words in command("quench", write_spec(SHORT), "-o", typed, code=2).stderr
    with pytest.raises(ipepsrun.SpecError) as caught:
        ipepsrun.run(SHORT, typed)
    assert words in str(caught.value)
    assert [path.name for path in here.iterdir()] == [spec]


@pytest.mark.slow
@pytest.mark.parametrize("field", [1, [1]], ids=["run", "sweep"])
def test_a_stored_dollar_is_no_variable(command, field):
    command("quench", write_spec(SHORT | {"h_x": field}), "-o", "$$UNSET")
    command("resume", "$UNSET", "--set", "t_max=0.03")
    shutil.move("$UNSET", "moved")
    assert "$UNSET" in ipepsrun.load_sweep("moved")[0].spec["output"]
    assert "0.03" in command("export", "moved").stdout


def test_a_read_only_checkpoint_is_neither_replaced_nor_continued(command, here):
    run_until(1, SHORT).chmod(0o444)
    spec, before = write_spec(SHORT), files(here)
    for line in (("quench", spec, "--force"), ("quench", spec, "--resume"), ("resume", "run.h5")):
        assert "run.h5 is read-only" in command(*line, code=2).stderr
    with pytest.raises(ipepsrun.FileRefusedError, match="read-only"):
        ipepsrun.run(spec, mode="force")
    assert files(here) == before
    command("resume", "run.h5", "-o", "copy.h5")
    assert ipepsrun.load("copy.h5").status == "finished"


def test_a_read_only_run_with_nothing_left_to_do_is_no_error(command, here):
    ipepsrun.run(write_spec(SHORT)).path.chmod(0o444)
    before = files(here)
    command("quench", "run.yaml", "--resume")
    command("resume", "run.h5")
    assert "read-only" in command("resume", "run.h5", "--set", "t_max=1", code=2).stderr
    assert files(here) == before
