"""The examples of docs/sweeps.md make the files that it shows."""

import re
from pathlib import Path

import yaml

from ipepsrun._spec import load_plan

MANUAL = (Path(__file__).parents[2] / "docs" / "sweeps.md").read_text(encoding="utf-8")


def test_the_example_names_its_files_as_shown(tmp_path):
    (example,) = re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)
    (tmp_path / "scan.yaml").write_text(example)
    names = [point.name for point in load_plan(tmp_path / "scan.yaml", "thermal").points]
    assert len(names) == 10
    assert names[:2] == re.findall(r"^  (\S+\.h5)", MANUAL, re.MULTILINE)


def test_each_value_of_the_table_gets_the_name_beside_it():
    rows = re.findall(r"^\| `(.+)` \| `(.+\.h5)` \|$", MANUAL, re.MULTILINE)
    assert len(rows) == 5
    for text, name in rows:
        (point,) = load_plan({"D": 2, "t_max": 1} | yaml.safe_load(text)).points
        assert point.name == name
