import os
from pathlib import Path

import h5py
import pytest

import ipepsrun
from tests.small_runs import QUENCH, files, write_spec


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return ipepsrun.run(QUENCH, tmp_path_factory.mktemp("whole") / "run.h5").path.read_bytes()


def other_program(path, whole):
    with h5py.File(path, "w") as file:
        file["rows"] = [1, 2, 3]


def edited(change):
    def make(path, whole):
        path.write_bytes(whole)
        with h5py.File(path, "r+") as file:
            change(file)

    return make


BAD_FILES = {
    "is empty": lambda path, whole: path.touch(),
    "not an HDF5 file": lambda path, whole: path.write_text("step,t\n0,0\n"),
    "is truncated": lambda path, whole: path.write_bytes(whole[:-1]),
    "truncated": lambda path, whole: path.write_bytes(whole[:20]),
    "is an HDF5 file, but not a checkpoint": other_program,
    "newer format 99": edited(lambda file: file.attrs.update(format_version=99)),
    "is damaged": edited(lambda file: file.pop("rows")),
    "damaged": edited(lambda file: file.attrs.update(segments="[]")),
}


@pytest.mark.parametrize("words", BAD_FILES)
def test_a_bad_file_is_refused_by_name_and_never_overwritten(command, here, whole, words):
    BAD_FILES[words](here / "run.h5", whole)
    spec = write_spec(QUENCH)
    before = files(here)
    readers = [(name, "run.h5") for name in ("export", "info", "measure", "resume")]
    writers = [("quench", spec, *flags) for flags in ((), ("--resume",), ("--force",))]
    for line in (*readers, *writers):
        result = command(*line, code=2)
        (message,) = result.stderr.splitlines()
        assert message.startswith("error: run.h5 ")
        assert words in message
        assert result.stdout == ""
    assert files(here) == before


def test_tensors_that_have_changed_on_disk_are_not_evolved(command, here, whole):
    def flip(file):
        file["state/A"][...] = 1 + file["state/A"][...]

    edited(flip)(here / "run.h5", whole)
    before = files(here)
    assert "checksum" in command("resume", "run.h5", "--set", "t_max=1", code=2).stderr
    assert files(here) == before
    assert len(ipepsrun.load("run.h5")["x"]) == 5


@pytest.mark.parametrize("name", ["export", "info", "measure", "resume"])
def test_other_things_than_checkpoints_are_named(command, name):
    Path("folder").mkdir()
    os.mkfifo("pipe")
    assert "absent.h5 does not exist" in command(name, "absent.h5", code=2).stderr
    assert "not its spec" in command(name, write_spec(QUENCH), code=2).stderr
    assert "folder is not the folder of a sweep" in command(name, "folder", code=2).stderr
    assert "pipe is a device or a pipe" in command(name, "pipe", code=2).stderr


def test_a_folder_is_not_the_output_of_one_run(command):
    Path("results").mkdir()
    refusal = command("quench", write_spec(QUENCH), "-o", "results", "--force", code=2)
    assert "results is a folder" in refusal.stderr
