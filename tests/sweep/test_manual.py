"""The examples of docs/sweeps.md do what it says."""

import os
import re
import subprocess
from pathlib import Path

import yaml

from ipepsrun._spec import load_plan

MANUAL = (Path(__file__).parents[2] / "docs" / "sweeps.md").read_text(encoding="utf-8")

# Stand-ins: the command sends its script the queue's warning, and is slow to end when told to.
COMMANDS = {
    "ipepsrun": """
        trap 'sleep 0.2; echo ended >> log; exit 143' TERM
        echo $$ > pid
        sleep 0.05; kill -USR1 $PPID
        for _ in $(seq 1000); do sleep 0.02; done
    """,
    "scontrol": 'echo "$@" >> log; kill -TERM "$(cat pid)"',
}


def test_the_example_names_its_files_as_shown(tmp_path):
    example, *_ = re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)
    (tmp_path / "scan.yaml").write_text(example)
    names = [point.name for point in load_plan(tmp_path / "scan.yaml", "thermal").points]
    assert len(names) == 10
    assert names[:2] == re.findall(r"^  (\S+\.h5)", MANUAL, re.MULTILINE)


def test_each_value_of_the_table_gets_the_name_beside_it():
    rows = re.findall(r"^\| `(.+)` \| `(.+\.h5)` \|$", MANUAL, re.MULTILINE)
    assert len(rows) == 7
    for text, name in rows:
        (point,) = load_plan({"D": 2, "t_max": 1} | yaml.safe_load(text)).points
        assert point.name == name


def test_the_requeued_job_outlives_its_command(here):
    (recipe,) = re.findall(r"```sh\n(#!/bin/bash.*?)```", MANUAL, re.DOTALL)
    for name, text in COMMANDS.items():
        Path(name).write_text(f"#!/bin/bash\n{text}")
        Path(name).chmod(0o755)
    job = os.environ | {"PATH": f"{here}{os.pathsep}{os.environ['PATH']}", "SLURM_JOB_ID": "7"}
    subprocess.run(["bash", "-c", recipe], env=job, timeout=60, check=False)
    assert Path("log").read_text() == "requeue 7\nended\n"
