"""What only a real process shows: its imports, its signals and its pipes."""

import os
import pty
import re
import resource
import shlex
import signal
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import ipepsrun
from ipepsrun._cli import cli
from tests.small_runs import ENDLESS, QUENCH, files, wait_for_step, write_spec

LISTS_ITS_MODULES = """
import atexit, sys
from ipepsrun._cli import main
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
main()
"""

# The command, stuck in step 2 in a call that gives Python's own signal handlers no turn.
STUCK_IN_NATIVE_CODE = """
import hashlib
from ipepsrun._cli import main
from ipepsrun._core.solvers.solver import FixedSolver

advance = FixedSolver.advance

def stuck(solver, start, length):
    if start > 0:
        print("stuck", flush=True)
        hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1, 4096)
    return advance(solver, start, length)

FixedSolver.advance = stuck
main()
"""


def modules_of(spawn, *arguments):
    process = spawn(*arguments, script=LISTS_ITS_MODULES)
    output, modules = process.communicate()
    assert process.returncode == 0, modules
    return output, set(modules.split())


def test_help_lists_every_command_without_loading_the_numerics(spawn):
    output, modules = modules_of(spawn, "--help")
    assert set(re.findall(r"^  (\w+)  ", output, re.MULTILINE)) == set(cli.list_commands(None))
    assert not modules & {"numpy", "scipy", "h5py", "pydantic", "yaml", "tqdm", "matplotlib"}


@pytest.mark.slow
def test_a_quiet_run_loads_nothing_that_it_does_not_use(spawn):
    _, modules = modules_of(spawn, "quench", write_spec(QUENCH), "--quiet")
    assert not modules & {"tqdm", "matplotlib", "distributed", "ipepsrun._sweep"}


def test_the_manual_names_every_command_and_flag():
    manual = (Path(__file__).parents[2] / "docs" / "commands.md").read_text(encoding="utf-8")
    for name in cli.list_commands(None):
        assert f"`{name} " in manual
        if name != "plot":  # it has a page of its own
            flags = [flag for option in cli.get_command(None, name).params for flag in option.opts]
            assert all(f"`{flag}" in manual for flag in flags if flag.startswith("-"))


@pytest.mark.parametrize(
    "number",
    [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.slow)],
    ids=lambda number: number.name,
)
def test_a_signal_ends_the_run_with_the_command_that_continues_it(command, spawn, here, number):
    process = spawn("quench", write_spec(ENDLESS), "-o", "my run.h5")
    wait_for_step(2, "my run.h5", process)
    process.send_signal(number)
    _, errors = process.communicate(timeout=60)
    assert process.returncode == 128 + number
    assert "Traceback" not in errors
    assert set(files(here)) == {"run.yaml", "my run.h5"}

    program, *arguments = shlex.split(errors.splitlines()[-1])
    assert (program, arguments) == ("ipepsrun", ["resume", "my run.h5"])
    command(*arguments, "--set", "dtau=5000")
    assert ipepsrun.load("my run.h5").status == "finished"


def test_a_signal_does_not_wait_for_a_long_contraction(spawn):
    process = spawn("quench", write_spec(QUENCH), "--quiet", script=STUCK_IN_NATIVE_CODE)
    assert process.stdout.readline() == "stuck\n"
    process.terminate()
    assert "ipepsrun resume run.h5" in process.communicate(timeout=60)[1]
    assert process.returncode == 128 + signal.SIGTERM
    assert ipepsrun.load("run.h5")["step"].tolist() == [0, 1]


@pytest.mark.slow
def test_a_run_under_nohup_outlives_its_terminal(spawn):
    def nohup():
        signal.signal(signal.SIGHUP, signal.SIG_IGN)

    process = spawn("quench", write_spec(ENDLESS), "--quiet", preexec_fn=nohup)
    wait_for_step(1, "run.h5", process)
    process.send_signal(signal.SIGHUP)
    wait_for_step(ipepsrun.load("run.h5")["step"][-1] + 20, "run.h5", process)
    assert process.poll() is None


@pytest.mark.slow
def test_a_run_outlives_the_reader_of_its_progress(spawn):
    reader, writer = os.pipe()
    os.close(reader)
    process = spawn("quench", write_spec(QUENCH | {"tolerance": 1e-9}), stderr=writer)
    os.close(writer)
    assert process.wait() == 0
    assert ipepsrun.load("run.h5").status == "finished"


@pytest.mark.parametrize(
    "h_x", [1, pytest.param([1, 2], marks=pytest.mark.slow)], ids=["a run", "a sweep"]
)
def test_a_terminal_without_a_size_shows_the_bar(spawn, h_x):
    screen, terminal = pty.openpty()
    assert tuple(os.get_terminal_size(terminal)) == (0, 0)
    process = spawn("quench", write_spec(QUENCH | {"h_x": h_x}), stderr=terminal)
    os.close(terminal)
    shown = b""
    with suppress(OSError):  # how Linux ends the output of a terminal
        while more := os.read(screen, 4096):
            shown += more
    os.close(screen)
    assert process.wait() == 0
    assert re.search(rb"100%\|.+\| .*\[\d\d:\d\d<", shown)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="macOS does not enforce this limit")
def test_a_run_too_large_for_ulimit_is_refused(spawn):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (1_500_000_000,) * 2)

    process = spawn("quench", write_spec(QUENCH | {"D": 8, "chi": 120}), preexec_fn=limit)
    assert "has 1.5 GB under ulimit -v" in process.communicate()[1]
    assert process.returncode == 2


@pytest.mark.slow
def test_export_into_a_closed_pipe_ends_quietly(spawn):
    ipepsrun.run(QUENCH, "run.h5")
    reader, writer = os.pipe()
    os.close(reader)
    process = spawn("export", "run.h5", stdout=writer)
    os.close(writer)
    assert process.communicate()[1] == ""
    assert process.returncode == 128 + signal.SIGPIPE


@pytest.mark.slow
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_export_onto_a_full_disk_says_so(spawn):
    ipepsrun.run(QUENCH, "run.h5")
    with Path("/dev/full").open("w") as full:
        process = spawn("export", "run.h5", stdout=full, env=os.environ | {"PYTHONUNBUFFERED": ""})
    (line,) = process.communicate()[1].splitlines()
    assert process.returncode == 1
    assert "no space left on device" in line
