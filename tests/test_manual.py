"""The manual's examples run as they are printed, in the folder that the quick start leaves."""

import contextlib
import re
import shlex
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from click.testing import CliRunner

import ipepsrun
from ipepsrun._cli import cli
from tests.first_steps import take_first_steps

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
NEEDS_A_CLUSTER = re.compile(r"#SBATCH|^dask |dask_jobqueue", re.MULTILINE)


def examples(page):
    found = re.findall(
        r"^```(sh|python|yaml|csv|output)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
    )
    return [(language, text) for language, text in found if not NEEDS_A_CLUSTER.search(text)]


def run_line(line):
    program, *words = shlex.split(line, comments=True) or [None]
    if program in (None, "pip", "make"):
        return ""
    assert program == "ipepsrun", line
    words, target = (words[:-2], words[-1]) if ">" in words else (words, None)
    if re.search(r"=\[", line):  # a sweep starts processes and handles signals
        command = [sys.executable, "-m", "ipepsrun", *words]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        code = done.returncode
    else:
        done = CliRunner().invoke(cli, words, catch_exceptions=False)
        code = done.exit_code
    assert code == 0, f"{line}\n{done.stderr}"
    assert ("warning" in done.stderr) == ("warns" in line), f"{line}\n{done.stderr}"
    if target:
        Path(target).write_text(done.stdout, "utf-8")
    return done.stdout + done.stderr


def words_of(text):
    """Numbers depend on the machine, and lines are wrapped in a page."""
    return " ".join(re.sub(r"-?\d[\d.]*(e[+-]?\d+)?", "N", text).split())


def run_examples(page):
    for language, text in examples(page):
        if language == "sh":
            printed = "".join(map(run_line, text.splitlines()))
        elif language == "output":
            assert words_of(text) in words_of(printed)
        elif language == "python":
            with warnings.catch_warnings(action="error", category=RuntimeWarning):
                exec(text, {})
        elif language == "yaml":
            Path("example.yaml").write_text(text, "utf-8")
            take_first_steps(Path("example.yaml"))
            if named := re.match(r"# ipepsrun \w+ (\S+)", text):  # for the commands that follow
                Path(named[1]).write_text(text, "utf-8")
        else:  # a table, named in its first line
            Path(text.split()[1]).write_text(text, "utf-8")


@pytest.fixture(scope="module")
def quick_start(tmp_path_factory):
    with contextlib.chdir(folder := tmp_path_factory.mktemp("quick_start")):
        run_examples(README)
    return folder


def test_the_quick_start_ends_with_trusted_rows_and_a_figure(quick_start):
    assert ipepsrun.load(quick_start / "quench.h5")["trusted"].all()
    assert (quick_start / "quench.png").is_file()
    assert (quick_start / "quench.csv").read_text().startswith("step,t,x,")


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(examples, PAGES[1:])), ids=lambda page: page.name)
def test_the_examples_of_a_page_after_the_quick_start(quick_start, here, page):
    with contextlib.chdir(shutil.copytree(quick_start, here / page.stem)):
        run_examples(page)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere_in_the_project(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = (page.parent / name).resolve() if name else page
        assert target.is_file(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"
