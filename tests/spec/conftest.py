import pytest

from ipepsrun._spec import SpecError, load_plan


@pytest.fixture
def load(tmp_path):
    """Save text or bytes as `run.yaml`, and read that as the command of this kind does."""

    def read(content, *overrides, kind="quench"):
        path = tmp_path / "run.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_plan(path, kind, overrides)

    return read


@pytest.fixture
def spec_of(load):
    def read(content, *overrides, kind="quench"):
        (point,) = load(content, *overrides, kind=kind).points
        return point.spec

    return read


@pytest.fixture
def refusal(load, tmp_path):
    """The lines of the error, without the folder of the file."""

    def read(content, *overrides, kind="quench"):
        with pytest.raises(SpecError) as caught:
            load(content, *overrides, kind=kind)
        return str(caught.value).replace(f"{tmp_path}/", "").splitlines()

    return read
