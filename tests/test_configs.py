"""Every spec in configs/ loads, and its points take a first step."""

from pathlib import Path

import pytest

from tests.first_steps import take_first_steps

CONFIGS = Path(__file__).parents[1] / "configs"


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted(CONFIGS.rglob("*.*")), ids=lambda path: str(path.relative_to(CONFIGS))
)
def test_a_config_runs(here, path):
    take_first_steps(path)
