"""A cheap trial of a spec that would take minutes."""

import math
import warnings

import ipepsrun
from ipepsrun._spec import load_plan


def take_first_steps(path):
    """Run each point of a spec, with all its settings, for one step.

    A search takes seconds to enter its starts, so of a ground sweep or a spectrum only the ends are
    run.
    """
    points = load_plan(path).points
    if points[0].spec.kind in ("ground", "spectrum") and len(points) > 2:
        points = [points[0], points[-1]]
    for point in points:
        spec = point.spec
        keys = spec.to_dict() | {
            spec.axis.end_key: min(spec.stages.value[0], spec.end, *spec.measure_at[:1])
        }
        keys.pop("T_min", None)
        if str(keys.get("initial")).endswith(("previous", "next")):  # alone, it has no neighbour
            del keys["initial"]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*(has not converged|still changing)")
            result = ipepsrun.run(keys, "first_step.h5", mode="force")
        assert result.status == "finished"
        assert result["step"][-1] >= 1
        assert spec.kind == "ground" or result["trusted"].all()
        assert math.isfinite(result.get("energy", result["error"])[-1])
