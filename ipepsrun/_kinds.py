"""The table of the kinds of run. It loads no numerics, so the command line can list it at once."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Axis:
    """What a run advances along."""

    name: str  # of its column
    label: str  # in a figure
    end_key: str
    end_advice: str  # for a spec without that key
    step_key: str = "dtau"  # a spec key that gives the advance of a step directly
    per_dtau: float = 1  # the advance of a step, over `dtau`
    cap: int | None = None  # the default of an end that is only a limit, and seldom reached


@dataclass(frozen=True)
class Kind:
    """A command, and the process that it runs."""

    name: str
    summary: str
    axis: Axis
    processes: tuple[str, ...]  # as module.Class in `_core.processes`; the first that serves runs
    keys: tuple[str, ...]  # the spec keys that only some kinds have
    course: str = "curve"  # how it gets to its end, from the table in `_spec.courses`
    own_key: str | None = None  # by which a spec implies this kind, if not by the key of its end


TIME = Axis("t", "time $t$", "t_max", "Give the time at which the run ends, as in `t_max: 0.5`.")
BETA = Axis(
    "beta",
    r"inverse temperature $\beta$",
    "beta_max",
    "Give the β at which the run ends, as in `beta_max: 1.2`, or its temperature as T_min.",
    step_key="dbeta",
    per_dtau=2,
)
ITERATION = Axis("iteration", "iteration", "max_iterations", "", cap=1000)
TEMPERATURE, T_MIN = "T", "T_min"  # 1/β as a column, and as the key for the end of a run

_OF_A_CURVE = ("dtau", "order", "measure_every", "measure_at", "stop_at_error")
_KINDS = (
    Kind(
        "quench",
        "Evolve a state in real time",
        TIME,
        ("open_quench.OpenQuench", "quench.Quench"),
        (
            "initial",
            "t_max",
            "circuit",
            "jumps",
            "until",
            "method_change",
            "disorder",
            "disorder_strength",
            *_OF_A_CURVE,
        ),
    ),
    Kind(
        "thermal",
        "Cool from infinite temperature",
        BETA,
        ("thermal.Thermal",),
        ("beta_max", T_MIN, "dbeta", *_OF_A_CURVE),
    ),
    Kind(
        "ground",
        "Find the ground state",
        ITERATION,
        ("ground.Ground",),
        ("initial", "max_iterations"),
        course="search",
    ),
    Kind(
        "spectrum",
        "Compute the dynamical structure factor",
        TIME,
        ("spectrum.Spectrum",),
        (
            "initial",
            "t_max",
            "beta",
            "operator",
            "momenta",
            "momentum",
            "kick",
            "method_change",
            *_OF_A_CURVE,
        ),
        course="response",
        own_key="momenta",
    ),
)
KINDS = {kind.name: kind for kind in _KINDS}
AXES = {kind.axis.name: kind.axis for kind in _KINDS}
