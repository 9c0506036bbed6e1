"""The folder of a sweep: its spec, and beside it one checkpoint a point."""

from pathlib import Path

from ipepsrun._spec import Plan, plan_from_yaml
from ipepsrun._storage.errors import FileRefusedError
from ipepsrun._storage.files import reason

SWEEP_FILE = "sweep.yaml"


def read_plan(folder: Path) -> Plan:
    """The plan of the sweep in `folder`, wherever that has been moved."""
    path = folder / SWEEP_FILE
    try:
        text = path.read_text(encoding="utf-8", errors="replace")
    except FileNotFoundError:
        message = f"{folder} is not the folder of a sweep: it has no {SWEEP_FILE}."
        raise FileRefusedError(message) from None
    except OSError as error:
        raise FileRefusedError(f"cannot read {path}: {reason(error)}.") from error
    plan = plan_from_yaml(text, source=str(path))
    if not plan.is_sweep:
        raise FileRefusedError(f"{folder} is not the folder of a sweep: {path} sweeps no key.")
    return plan.with_output(folder)


def begun_points(path: Path) -> list[tuple[Path, dict[str, int | float | str]]]:
    """The files of a sweep folder with their swept keys; for any other path, that path alone."""
    if not path.is_dir():
        return [(path, {})]
    points = ((path / point.name, point.values) for point in read_plan(path).points)
    return [(file, values) for file, values in points if file.exists()]
