"""A file is replaced by a rename, which must respect links and modes as a plain write does."""

import errno
import fcntl
import os
from pathlib import Path

import pytest

import ipepsrun
from ipepsrun._storage import FileRefusedError, WriteError, write_atomically
from tests.small_runs import QUENCH, files, run_until, write_spec
from tests.sweep.sweeps import SWEEP


def linked(name):
    """Make `name` a link into another folder, and give its target."""
    target = Path("elsewhere", Path(name).name).absolute()
    target.parent.mkdir()
    if Path(name).exists():
        Path(name).rename(target)
    Path(name).symlink_to(target)
    return target


@pytest.mark.parametrize("exists", [True, False], ids=["over a figure", "dangling"])
def test_a_figure_is_written_through_a_link(command, exists):
    ipepsrun.run(QUENCH, "run.h5")
    target = linked("figure.svg")
    if exists:
        target.write_text("stale")
    command("plot", "run.h5", "-o", "figure.svg")
    assert Path("figure.svg").is_symlink()
    assert "<svg" in target.read_text()
    assert list(files("elsewhere")) == ["figure.svg"]


def test_a_read_only_figure_is_refused(command):
    ipepsrun.run(QUENCH, "run.h5")
    Path("figure.svg").write_text("mine")
    Path("figure.svg").chmod(0o444)
    assert "is read-only" in command("plot", "run.h5", "-o", "figure.svg", code=2).stderr
    assert Path("figure.svg").read_text() == "mine"


@pytest.mark.parametrize("line", [("quench", "run.yaml", "--force"), ("resume", "run.h5")])
def test_a_read_only_checkpoint_is_refused(command, here, line):
    write_spec(QUENCH)
    run_until(2, QUENCH).chmod(0o444)
    before = files(here)
    assert "run.h5 is read-only" in command(*line, code=2).stderr
    assert files(here) == before


def test_a_read_only_checkpoint_serves_where_it_is_not_written(command):
    ipepsrun.run(QUENCH, "run.h5")
    Path("run.h5").chmod(0o444)
    assert "Nothing to do" in command("resume", "run.h5").stderr
    command("resume", "run.h5", "--set", "t_max=0.05", "-o", "branch.h5")
    assert ipepsrun.load("branch.h5")["t"][-1] == pytest.approx(0.05)


@pytest.mark.parametrize("name", ["h_x=2.0.h5", "sweep.yaml"])
@pytest.mark.slow
def test_force_deletes_nothing_of_a_sweep_with_a_read_only_file(command, name):
    command("quench", write_spec(SWEEP))
    Path("run", name).chmod(0o444)
    before = files("run")
    errors = command("quench", write_spec(SWEEP | {"J": 2}), "--force", code=2).stderr
    assert f"{name} is read-only" in errors
    assert files("run") == before


@pytest.mark.slow
def test_force_writes_a_point_of_a_sweep_through_its_link(command):
    command("quench", write_spec(SWEEP))
    target = linked("run/h_x=1.0.h5")
    command("quench", write_spec(SWEEP | {"t_max": 0.01}), "--force")
    assert Path("run/h_x=1.0.h5").is_symlink()
    assert ipepsrun.load(target)["step"].tolist() == [0, 1]


def test_a_file_of_another_user_is_refused(here, monkeypatch):
    Path("theirs").write_text("old")
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path).is_dir())
    with pytest.raises(FileRefusedError, match="read-only"):
        write_atomically(Path("theirs"), b"new")
    assert files(here) == {"theirs": b"old"}


@pytest.mark.parametrize(
    ("target", "cause"),
    [("pipe", "not a file"), ("link", "symbolic links"), ("absent/file", "no such file")],
)
def test_a_link_that_leads_to_no_file_is_refused(here, target, cause):
    os.mkfifo("pipe")
    Path("link").symlink_to(target)
    with pytest.raises(FileRefusedError, match=f"cannot write link: .*{cause}"):
        write_atomically(Path("link"), b"new")
    assert Path("link").is_symlink()
    assert Path("pipe").is_fifo()


@pytest.fixture
def mac(here, monkeypatch):
    """Offer F_FULLFSYNC, failing with `number` if given. Gives the list of syncs so far."""

    def pretend(number=None):
        syncs = []

        def control(descriptor, request):
            assert request == fcntl.F_FULLFSYNC
            if number:
                raise OSError(number, os.strerror(number))
            syncs.append("full")

        monkeypatch.setattr("ipepsrun._storage.lock._HEARTBEAT", 3600)
        monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
        monkeypatch.setattr(fcntl, "fcntl", control)
        monkeypatch.setattr(os, "fsync", lambda descriptor: syncs.append("plain"))
        return syncs

    return pretend


@pytest.mark.parametrize(("number", "kind"), [(None, "full"), (errno.ENOTSUP, "plain")])
def test_every_step_is_synced_as_fully_as_a_mac_allows(mac, number, kind):
    syncs = mac(number)
    for _ in ipepsrun.iterate(QUENCH, "run.h5"):
        assert len(syncs) >= 2  # the data, and then the word that it is there
        assert set(syncs) == {kind}
        syncs.clear()


def test_a_full_sync_that_fails_on_the_disk_is_reported(mac):
    mac(errno.EIO)
    with pytest.raises(WriteError, match="input/output error"):
        write_atomically(Path("file"), b"new")
