"""Kills and full disks, at any moment."""

import errno
import os
import random
import resource
import shutil
import signal
import time
from pathlib import Path

import h5py
import pytest

import ipepsrun
from ipepsrun._storage import open_checkpoint, read_summary
from tests.small_runs import QUENCH, assert_same_rows, files, wait_for_step, write_spec

LONGER = QUENCH | {"t_max": 0.16, "chi": None, "method": "full", "measure_every": 2}

# The command, killed half-way through the write of the given number.
DIES_IN_A_WRITE = """
import itertools, os, signal, sys
from ipepsrun._cli import main

fatal, count, pwrite = int(sys.argv.pop()), itertools.count(), os.pwrite

def dying(descriptor, data, offset):
    if os.path.exists("run.h5") and next(count) == fatal:
        pwrite(descriptor, data[: len(data) // 16 * 8], offset)
        os.kill(os.getpid(), signal.SIGKILL)
    return pwrite(descriptor, data, offset)

os.pwrite = dying
main()
"""


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    """The rows of `LONGER`, and how many writes they take after step 0."""
    writes, pwrite = [], os.pwrite
    path = tmp_path_factory.mktemp("unbroken") / "run.h5"

    def counted(descriptor, data, offset):
        writes.append(path.exists())
        return pwrite(descriptor, data, offset)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ipepsrun._storage.lock._HEARTBEAT", 3600)
        patch.setattr(os, "pwrite", counted)
        return ipepsrun.run(LONGER, path), sum(writes)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_sigkill_loses_nothing(command, spawn, here, unbroken, seed):
    expected, writes = unbroken
    chance, spec = random.Random(seed), write_spec(LONGER)
    if seed % 2:
        process = spawn("quench", spec, chance.randrange(writes), script=DIES_IN_A_WRITE)
        assert process.wait() == -signal.SIGKILL
    else:
        process, reached = spawn("quench", spec), chance.randrange(8)
        wait_for_step(reached, "run.h5", process)
        time.sleep(chance.uniform(0, 0.03))
        process.kill()
        process.wait()
        assert read_summary(here / "run.h5").step >= reached

    with h5py.File("run.h5") as file:
        assert file.attrs["program"] == "ipepsrun"
    command("resume", "run.h5")
    assert_same_rows(ipepsrun.load("run.h5"), expected)
    assert set(files(here)) == {"run.h5", "run.yaml"}


@pytest.mark.slow
def test_in_the_middle_of_every_write_the_file_holds_the_step_before(here, monkeypatch):
    path, pwrite, stored, seen = here / "run.h5", os.pwrite, -1, set()

    def torn(descriptor, data, offset):
        pwrite(descriptor, data[: len(data) // 16 * 8], offset)
        if path.exists() and (content := path.read_bytes()) not in seen:
            seen.add(content)
            with open_checkpoint(path) as checkpoint:
                assert checkpoint.hold().step == stored  # which checks the tensors
                assert checkpoint.rows()["step"].tolist() == list(range(stored + 1))
        return pwrite(descriptor, data, offset)

    monkeypatch.setattr("ipepsrun._storage.lock._HEARTBEAT", 3600)
    monkeypatch.setattr(os, "pwrite", torn)
    for step in ipepsrun.iterate(QUENCH | {"t_max": 0.06}, path):
        stored = step.number
    assert len(seen) > 30  # so some steps were written in place


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.02, 0.3, 0.6, 0.8, 0.999])
def test_a_full_disk_gives_one_line_and_a_whole_checkpoint(
    command, here, monkeypatch, unbroken, share
):
    expected, writes = unbroken
    room, pwrite = iter(range(int(share * writes))), os.pwrite

    def filling(descriptor, data, offset):
        if Path("run.h5").exists() and next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return pwrite(descriptor, data, offset)

    with monkeypatch.context() as patch:
        patch.setattr(os, "pwrite", filling)
        (line,) = command("quench", write_spec(LONGER), "--quiet", code=1).stderr.splitlines()
    assert "cannot write run.h5: no space left on device" in line
    assert f"step {read_summary(here / 'run.h5').step} is intact" in line
    assert set(files(here)) == {"run.h5", "run.yaml"}
    command("resume", "run.h5")
    assert_same_rows(ipepsrun.load("run.h5"), expected)


@pytest.mark.slow
def test_a_limit_on_the_size_of_files_leaves_the_checkpoint_as_it_was(spawn, here):
    ipepsrun.run(QUENCH, "run.h5")
    before = files(here)

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(before["run.h5"]) // 2,) * 2)

    process = spawn("resume", "run.h5", "--set", "t_max=1", preexec_fn=limit)
    (line,) = process.communicate()[1].splitlines()
    assert process.returncode == 1
    assert "cannot write run.h5: file too large. Its checkpoint of step 4 is intact" in line
    assert files(here) == before


@pytest.mark.parametrize(
    ("number", "code"), [(errno.EACCES, 2), (errno.EROFS, 2), (errno.ENOSPC, 1)]
)
def test_an_output_that_cannot_be_written_is_found_before_the_work(
    command, monkeypatch, number, code
):
    def refusing(*arguments):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("ipepsrun._storage.lock.FileIO", refusing)
    monkeypatch.delattr("ipepsrun._run.run.Run._solver")
    (line,) = command("quench", write_spec(QUENCH), code=code).stderr.splitlines()
    assert f"cannot write run.h5: {os.strerror(number).lower()}" in line


def test_a_file_in_place_of_the_folder_is_named(command):
    (line,) = command(
        "quench", write_spec(QUENCH), "-o", "run.yaml/a.h5", code=2
    ).stderr.splitlines()
    assert "cannot write run.yaml/a.h5: a file stands where its folder should be" in line


def test_a_resume_clears_away_its_own_temporary_files_only(command, here):
    ipepsrun.run(QUENCH, "run.h5")
    others = {".other.h5.0123abcd.tmp", ".run.h5.notes.tmp"}
    for name in (*others, ".run.h5.0123abcd.tmp"):
        Path(name).touch()
    command("resume", "run.h5")
    assert set(files(here)) == {"run.h5", *others}


def test_a_file_deleted_under_its_run_is_written_anew(here):
    expected = ipepsrun.run(QUENCH | {"t_max": 0.08}, "unbroken.h5")
    for step in ipepsrun.iterate(QUENCH | {"t_max": 0.08}, "run.h5"):
        assert Path("run.h5").exists()
        if step.number < step.last:
            Path("run.h5").unlink()
    assert_same_rows(ipepsrun.load("run.h5"), expected)


def test_a_folder_deleted_under_its_run_stops_it_with_the_reason(here):
    with pytest.raises(OSError, match=r"cannot write out/run.h5: no such file or directory\.$"):
        for _ in ipepsrun.iterate(QUENCH, "out/run.h5"):
            shutil.rmtree("out")
