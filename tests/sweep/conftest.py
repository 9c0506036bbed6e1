"""A fixture that changes how the workers of a sweep run."""

import pytest

from ipepsrun._sweep import worker


@pytest.fixture
def in_each_worker(tmp_path_factory, monkeypatch):
    """Give code that each worker runs before its own program."""

    def prepare(code):
        folder = tmp_path_factory.mktemp("worker")
        program = f"import runpy; runpy.run_module({worker._PROGRAM!r}, run_name='__main__')"
        (folder / "prepared_worker.py").write_text(f"{code}\n{program}\n")
        monkeypatch.syspath_prepend(folder)
        monkeypatch.setattr(worker, "_PROGRAM", "prepared_worker")

    return prepare
