"""Every name that a release has offered. These lists only grow, and do not follow the manual."""

import inspect
import json
import signal
from pathlib import Path
from unittest.mock import ANY

import numpy as np
import pytest

import ipepsrun
from ipepsrun import plot
from ipepsrun._cli import cli
from ipepsrun._storage import Writer
from tests.small_runs import (
    ENDLESS,
    QUENCH,
    THERMAL,
    break_down_from,
    csv_rows,
    run_until,
    wait_for_step,
    write_spec,
)

SPINS = ["x", "y", "z", "z_stag", "xx", "yy", "zz", "energy"]
TRUST = ["infidelity", "error", "trusted", "xi"]
THERMODYNAMICS = ["log_z", "free_energy", "entropy", "specific_heat"]
NUMERICS = [
    *("error_truncation", "error_chi", "error_trotter", "chi", "converged"),
    *("global_gain", "global_rounds", "global_gates"),
]
COLUMNS = {
    "quench": ["step", "t", *SPINS, *TRUST, *NUMERICS],
    "thermal": ["step", "beta", *SPINS, *TRUST, *THERMODYNAMICS, *NUMERICS],
}
MEASURED = {
    "quench": ["step", "t", *SPINS, "xi", "error_chi", "chi", "converged"],
    "thermal": ["step", "beta", *SPINS, "xi", "log_z", "error_chi", "chi", "converged"],
}
RESUME_FLAGS = "-o --output --set -q --quiet --threads -j --jobs --scheduler"
FLAGS = {
    "init": "",
    "quench": f"{RESUME_FLAGS} --force --resume --dry-run",
    "thermal": f"{RESUME_FLAGS} --force --resume --dry-run",
    "ground": f"{RESUME_FLAGS} --force --resume --dry-run",
    "resume": RESUME_FLAGS,
    "info": "",
    "export": "--format --correlator",
    "plot": "-o --output -y --observables --reference --bands --no-bands --title --dpi "
    "--against --correlator",
    "measure": "--chi --correlator --distance --format --threads --sublattice --direction",
    "critical": "-o --output --format",
}

# Each key's default, and another value that it took.
FIELDS = dict.fromkeys(["h_x", "h_y", "h_z"], (0, 0.5))
KEYS = {
    **FIELDS,
    "J": (1, {"t": [0, 1], "value": [1, 2]}),
    "initial": ("+x", {"theta": 1.2, "phi": 0.3}),
    "dtau": (0.01, 0.02),
    "order": (2, 4),
    "chi": (None, 3),
    "chi_max": (64, 9),
    "method": ("variational", "full"),
    "ansatz": ("checkerboard", "single_site"),
    "tolerance": (0.01, 0.5),
    "stop_at_error": (None, 0.5),
    "measure_every": (1, 2),
    "measure_at": ([], [0.04]),
    "ctm_tol": (None, 1e-6),
    "ctm_max_sweeps": (500, 50),
    "bond_cutoff": (1e-7, 1e-5),
    "pinv_tol": (1e-8, 1e-6),
    "global_threshold": (1e-9, 0),
    "global_tol": (ANY, 1e-3),  # these two are set to reach convergence
    "global_max_rounds": (ANY, 5),
    "global_sweeps": (2, 3),
    "global_chi": (None, 4),
    "spin": (0.5, 1),
    "D_max": (None, 3),
    "max_minutes": (None, 5),
    "correlators": ({}, {"ZZ": 2}),
    "disorder_strength": (1, 2),
    "vtnr_tol": (2e-5, 1e-4),
    "vtnr_max_rounds": (60, 7),
}
SPECS = {"quench": QUENCH | {"t_max": 0.01}, "thermal": THERMAL | {"beta_max": 0.02}}
SHORT = ENDLESS | {"t_max": 0.02}

pytestmark = pytest.mark.usefixtures("here")


def starts_with(names, released):
    return list(names)[: len(released)] == released


def resolved(**keys):
    end = {} if "beta_max" in keys else {"t_max": 0}
    return ipepsrun.run({"D": 1, **end, **keys}, mode="force").spec


def test_the_keys_and_their_defaults():
    defaults = {key: default for key, (default, _) in KEYS.items()}
    others = {key: other for key, (_, other) in KEYS.items()}
    named = {"kind": "quench", "model": "ising", "D": 1, "t_max": 0, "output": "quench.h5"}
    assert resolved().items() >= (defaults | named).items()
    assert resolved(**others, output="a.h5").items() >= (others | {"output": "a.h5"}).items()
    assert resolved(measure_at=[1])["measure_every"] is None
    xxz = {"J_xy": 1, "J_z": 1, "h_x": 0, "h_y": 0, "h_z": 0}
    assert resolved(model="xxz").items() >= xxz.items()
    assert resolved(model="xxz", J_xy=2, J_z=3).items() >= {"J_xy": 2, "J_z": 3}.items()
    assert resolved(model="custom", terms={"XY": 1, "Z": 2})["terms"] == {"XY": 1, "Z": 2}
    thermal = {"kind": "thermal", "dtau": 0.05, "beta_max": 0, "output": "thermal.h5"}
    assert resolved(kind="thermal", beta_max=0, dbeta=0.1).items() >= thermal.items()
    assert resolved(chi="auto", stop_at_error="never", method="ntu")["method"] == "ntu"


@pytest.mark.parametrize("initial", ["+x", "-x", "+y", "-y", "+z", "-z", "neel"])
def test_the_named_states(initial):
    column, value = ("z_stag", 1) if initial == "neel" else (initial[1], int(f"{initial[0]}1"))
    assert ipepsrun.run(SHORT | {"initial": initial, "t_max": 0})[column] == pytest.approx([value])


@pytest.mark.parametrize("function", ["run", "iterate"])
def test_the_arguments_of_a_run(function):
    arguments = inspect.signature(getattr(ipepsrun, function)).bind("a spec")
    arguments.apply_defaults()
    released = {"spec": "a spec", "output": None, "mode": "new", "threads": None}
    assert arguments.arguments.items() >= released.items()
    assert starts_with(arguments.arguments, ["spec", "output"])


def test_the_functions_and_their_results(command):
    result = ipepsrun.run(spec=write_spec(SHORT), output=Path("a.h5"), mode="new", threads=1)
    assert isinstance(result, ipepsrun.Result)
    assert (result.axis, result.status, result.path) == ("t", "finished", Path("a.h5"))
    assert (result.spec["h_x"], result.warnings, result.point) == (1, (), {})
    np.testing.assert_allclose(result["z"], np.cos(2 * result.columns["t"]), atol=1e-12)

    longer = SHORT | {"t_max": 0.05, "measure_every": 2}
    steps = ipepsrun.iterate(spec=longer, output="a.h5", mode="resume", threads=1)
    third, fourth = next(steps), next(steps)
    assert isinstance(third, ipepsrun.Step)
    assert (third.number, third.last, third.time, third.row, third.warning) == (
        3,
        5,
        0.03,
        None,
        None,
    )
    assert starts_with(fourth.row, COLUMNS["quench"])
    assert ipepsrun.load(path="a.h5").status == "running"
    steps.close()
    assert ipepsrun.load("a.h5").status == "interrupted"

    with pytest.warns(RuntimeWarning):
        keys = QUENCH | {"tolerance": 1e-12, "stop_at_error": 1e-12}
        warnings = [step.warning for step in ipepsrun.iterate(keys, "a.h5", mode="force")]
    stopped = ipepsrun.load("a.h5")
    assert (stopped.status, stopped.warnings) == ("stopped", tuple(filter(None, warnings)))
    assert ipepsrun.__version__ in command("--version").stdout


@pytest.mark.parametrize("name", FLAGS)
def test_the_flags(name):
    parameters = cli.get_command(None, name).params
    options = {flag for option in parameters for flag in option.opts + option.secondary_opts}
    assert options >= set(FLAGS[name].split())


@pytest.mark.parametrize("kind", SPECS)
def test_the_commands_and_their_columns(command, kind):
    assert f"kind: {kind}" in command("init", kind).stdout
    spec = write_spec(SPECS[kind])
    assert "D: 1" in command(kind, spec, "--dry-run", "--set", "D=1").stdout
    assert command(kind, spec, "--output", "a.h5", "--resume", "-q", "--threads", 1).output == ""
    command("resume", "a.h5", "--output", "b.h5", "--quiet", "--threads", 1)
    assert "finished" in command("info", "b.h5").stdout

    assert starts_with(ipepsrun.load("a.h5").columns, COLUMNS[kind])
    first, _ = csv_rows(command("export", "a.h5", "--format", "csv").stdout)
    assert starts_with(first, COLUMNS[kind])
    assert (first["step"], first["trusted"], first.get("free_energy", "")) == ("0", "1", "")
    rows = json.loads(command("export", "a.h5", "b.h5", "--format", "json").stdout)
    assert starts_with(rows[0], [*COLUMNS[kind], "file"])
    assert rows[-1]["file"] == "b.h5"

    measure = ("measure", "a.h5", "--threads", 1)
    (row,) = json.loads(command(*measure, "--chi", 3, "--format", "json").stdout)
    assert starts_with(row, MEASURED[kind])
    assert 1 <= row["chi"] <= 3
    rows = csv_rows(command(*measure, "--correlator", "ZZ").stdout)
    assert starts_with(rows[0], ["r", "value", "connected"])
    assert [int(row["r"]) for row in rows] == list(range(1, 11))
    assert len(csv_rows(command(*measure, "--correlator", "XY", "--distance", 2).stdout)) == 2


def test_a_sweep_and_its_figure(command):
    command("quench", write_spec(SHORT | {"chi": [1, 2]}), "-o", "scan", "--force", "-j", 1)
    command("resume", "scan", "--jobs", 1)
    assert [result.point for result in ipepsrun.load_sweep(folder="scan")] == [
        {"chi": 1},
        {"chi": 2},
    ]
    renamed = ["chi_used" if name == "chi" else name for name in COLUMNS["quench"]]
    assert starts_with(csv_rows(command("export", "scan").stdout)[0], ["chi", *renamed])
    command("plot", "scan", "-o", "figure.svg", "-y", "z")
    assert "<svg" in Path("figure.svg").read_text(encoding="utf-8")


def test_the_exceptions_and_their_exit_codes(command, monkeypatch):
    def fails(exception, code, keys):
        with pytest.raises(exception):
            ipepsrun.run(keys, "python.h5")
        assert command("quench", write_spec(keys), code=code).stderr

    fails(ipepsrun.SpecError, 2, SHORT | {"D": 0})
    with monkeypatch.context() as patch:
        patch.setattr(Writer, "_rewritten", full_disk)
        fails(OSError, 1, SHORT)
    break_down_from(monkeypatch, 0)
    fails(ipepsrun.BreakdownError, 3, SHORT)
    assert ipepsrun.load("run.h5").status == "breakdown"
    fails(ipepsrun.FileRefusedError, 2, SHORT)


def full_disk(*arguments):
    raise OSError(28, "No space left on device")


def test_the_exit_code_of_a_signal(spawn):
    process = spawn("resume", run_until(0, ENDLESS))
    wait_for_step(1, "run.h5", process)
    process.send_signal(signal.SIGHUP)
    assert process.wait(60) == 128 + signal.SIGHUP


# What the release with checkpoint format 2 added.

RUN = "(spec, output=None, *, mode='new', threads=None, save=True)"
SIGNATURES = {
    ipepsrun: {
        "run": RUN,
        "iterate": RUN,
        "sweep": "(spec, output=None, *, mode='new', jobs=None, scheduler=None, threads=None)",
        "estimate": "(spec)",
        "load": "(path)",
        "load_sweep": "(folder)",
        "critical": "(folder)",
        "tensors": "(run)",
        "measure": "(run, chi=None, *, threads=None)",
        "correlator": "(run, operators, distance=10, *, sublattice=None, direction='row', "
        "chi=None, threads=None)",
        "contract": "(sites, chi, *, lattice='square', tolerance=1e-08, max_iterations=500, "
        "threads=None)",
    },
    plot: {
        "draw_figure": "(results, observables=(), references=(), *, bands=True, title=None, "
        "histories=())",
        "draw_against": "(results, key, observables=(), *, bands=True, title=None)",
        "draw_light_cones": "(results, letters, *, title=None)",
        "draw_collapse": "(found)",
        "draw_run": "(axes, result, column, *, band=True, **style)",
        "draw_reference": "(axes, reference, column, *, until=float('inf'), **style)",
        "read_reference": "(path, axis=None)",
        "label_axes": "(axes, axis, column)",
        "save_figure": "(figure, path, dpi=150)",
    },
}
BASES = {
    ipepsrun: {
        "SpecError": ValueError,
        "FileRefusedError": ValueError,
        "BreakdownError": ArithmeticError,
        "Estimate": tuple,
        **dict.fromkeys(["Result", "Step", "CriticalPoint"], object),
    },
    plot: {"PlotError": ValueError, "Reference": object},
}
GROUND = {"kind": "ground", "J": 0, "h_x": 1, "D": 1, "tolerance": 1}
STAGGERED = ["x_stag", "y_stag"]
LATER_COLUMNS = {
    "quench": (SPECS["quench"], ["D", "xi_error", *STAGGERED]),
    "spin 1": (SPECS["quench"] | {"spin": 1}, ["D", "x2", "y2", "z2", "xi_error", *STAGGERED]),
    "automatic": ({"h_x": 1, "t_max": 0.01}, ["D", "xi_error", "dtau", "order", *STAGGERED]),
    "jumps": (
        SHORT | {"jumps": {"decay": 1}},
        ["D", "xi_error", "lowest_eigenvalue", "steady", *STAGGERED],
    ),
    "thermal": (SPECS["thermal"] | {"h_z": 0}, ["D", "xi_error", "branch", *STAGGERED]),
    "ground": (GROUND, ["D", "xi_error", "D_done", *STAGGERED]),
}
# Values of keys that were accepted, each with the keys that it needs.
ACCEPTED = [
    *({"spin": spin} for spin in ("1/2", 1, "3/2", 1.5, 2)),
    *({"lattice": name} for name in ("square", "honeycomb", "chain")),
    *({"method": name} for name in ("variational", "full", "ntu", "simple", "auto")),
    *(
        {"jumps": {f"{name}{place}": 1}}
        for name in ("decay", "pump", "dephasing")
        for place in ("", "@A", "@B")
    ),
    *(
        {"model": "custom", "terms": {f"{term}{place}": 1}}
        for term in ("XY", "Z^2X^2")
        for place in ("", "@A", "@B", "@row", "@column", "@1", "@2", "@3", "@4")
    ),
    *({"model": "custom", "terms": {term: 1}} for term in ("X@A", "Y^2@B", "Z^3", "X^4")),
    {"model": "xxz", "h_stag": 1},
    {"h_stag": 1},
    {"h_x": {"mean": 2, "amplitude": 1.5, "period": 0.3, "phase": 1}},
    {"h_x": {"amplitude": [1, 2], "period": 0.3}},
    {"h_x": {"from": 1, "to": 2, "step": 0.5}},
    {"dtau": {"until": [1, 5], "value": [0.02, 0.1]}},
    {"jumps": {"decay": 1}, "until": "steady"},
    {"until": "never", "max_minutes": "never", "measure_every": "never"},
    {"disorder": {"h_z": [-1, 1], "h_x": {"value": [0, 3], "weight": [0.9, 0.1]}}},
    {"model": "custom", "terms": {"ZZ": 1}, "disorder": {"Z": [-1, 1]}},
    {"initial": {"from": "ground.h5"}},
    dict.fromkeys(["D", "D_max", "dtau", "order", "ansatz", "ctm_tol", "global_chi"], "auto"),
]


def parameters(function):
    return list(inspect.signature(function).parameters.values())


@pytest.mark.parametrize(("module", "name"), [(m, n) for m in SIGNATURES for n in SIGNATURES[m]])
def test_a_function_takes_its_released_arguments(module, name):
    released = parameters(eval(f"lambda {SIGNATURES[module][name][1:-1]}: None"))
    today = {p.name: p for p in parameters(getattr(module, name))}
    assert name in module.__all__
    assert starts_with(today, [p.name for p in released if p.kind is p.POSITIONAL_OR_KEYWORD])
    for old in released:
        new = today.pop(old.name)
        assert new.kind in (old.kind, new.POSITIONAL_OR_KEYWORD)
        assert old.default is old.empty or new.default == old.default
    assert all(added.default is not added.empty for added in today.values())


@pytest.mark.parametrize(("module", "name"), [(m, n) for m in BASES for n in BASES[m]])
def test_a_class_keeps_its_base(module, name):
    assert name in module.__all__
    assert issubclass(getattr(module, name), BASES[module][name])


@pytest.mark.parametrize("keys", ACCEPTED, ids=str)
def test_a_released_value_is_accepted(keys):
    steps, memory = estimate = ipepsrun.estimate({"t_max": 1, **keys})
    assert (estimate.steps, estimate.memory) == (steps, memory)
    assert min(estimate) > 0


def test_the_keys_of_other_runs_and_their_defaults():
    plain = {"lattice": "square", "h_stag": 0, "jumps": {}, "disorder": {}, "until": None}
    assert resolved().items() >= plain.items()
    automatic = {"D": None, "dtau": None, "order": None, "max_minutes": 20, "chi_max": 128}
    assert resolved(D="auto").items() >= automatic.items()
    assert ipepsrun.run(GROUND).spec.items() >= {"max_iterations": 1000}.items()
    assert resolved(beta_max=0, method="vtnr")["method"] == "vtnr"
    stages = {"until": [1, 5], "value": [0.02, 0.1]}
    assert resolved(beta_max=0, dbeta=stages)["dtau"] == {"until": [1, 5], "value": [0.01, 0.05]}


@pytest.mark.parametrize("name", LATER_COLUMNS)
def test_the_later_columns_keep_their_places(command, name):
    keys, later = LATER_COLUMNS[name]
    result = ipepsrun.run(keys, "a.h5")
    first = COLUMNS["thermal" if name == "thermal" else "quench"]
    first = ["step", result.axis, *first[2:]]
    assert result.axis == {"thermal": "beta", "ground": "iteration"}.get(name, "t")
    assert starts_with(result.columns, first + later)
    assert starts_with(
        csv_rows(command("export", "a.h5", "a.h5").stdout)[0], [*first, "file", *later]
    )


def test_a_ground_state_and_a_quench_from_it(command):
    assert "kind: ground" in command("init", "ground").stdout
    command("ground", write_spec(GROUND), "-o", "ground.h5")
    after = ipepsrun.run(SHORT | {"initial": {"from": "ground.h5"}}, save=False)
    assert after["x"] == pytest.approx([1, 1, 1])


def test_what_is_read_from_a_last_state():
    result = ipepsrun.run(SHORT | {"initial": "neel", "h_x": 0}, save=False)
    assert "z_stag" in result
    assert starts_with(ipepsrun.measure(run=result, chi=2, threads=1), MEASURED["quench"])
    assert ipepsrun.measure(result).keys() >= {"D", "xi_error", "error", "trusted", *STAGGERED}
    line = ipepsrun.correlator(result, "ZZ", 2, sublattice="B", direction="column")
    assert starts_with(line, ["r", "value", "connected", "error", "trusted"])
    assert line["value"] == pytest.approx([-1, 1])
    sites = ipepsrun.tensors(result)
    assert isinstance(sites, tuple)
    assert [site.shape for site in sites] == [(2, 1, 1, 1, 1, 1)] * 2
    values = ipepsrun.contract(sites, 2)
    assert values.keys() >= {*SPINS[:-1], *STAGGERED, "converged", "iterations"}
    assert (values["z_stag"], values["converged"]) == (pytest.approx(1), 1)


def test_a_stored_correlator_and_the_figures(command):
    keys = SHORT | {"h_x": [1, 2], "correlators": {"ZZ": 2}}
    results = ipepsrun.sweep(spec=keys, output="scan", mode="new", jobs=1, threads=1)
    names = ["t", "r", "value", "connected", "error", "trusted"]
    assert starts_with(results[0].correlator("ZZ"), names)
    assert list(results[0].correlators) == ["ZZ"]
    exported = command("export", "scan", "--correlator", "ZZ", "--format", "spreadsheet")
    assert starts_with(csv_rows(exported.stdout)[0], ["h_x", *names])

    Path("table.csv").write_text("t,z\n0,1\n0.01,1\n")
    reference = plot.read_reference("table.csv")
    assert (reference.axis, reference.path.name) == ("t", "table.csv")
    assert "z" in reference.columns
    figure = plot.draw_figure(results, ["z"], [reference], bands=False, title="A title")
    axes = figure.axes[0]
    assert plot.draw_run(axes, results[0], "y", band=False, color="k").get_color() == "k"
    assert plot.draw_reference(axes, reference, "z", until=1) in axes.containers
    plot.label_axes(axes, "t", "y")
    assert "Y" in axes.get_ylabel()
    plot.save_figure(figure, "figure.svg", dpi=50)
    assert Path("figure.svg").exists()
    assert plot.draw_against(results, "h_x", ["z"]).axes
    assert plot.draw_light_cones(results, "ZZ").axes
    with pytest.raises(plot.PlotError):
        plot.draw_figure(results, ["no such column"])


@pytest.mark.slow
def test_a_critical_point(command):
    keys = {"h_z": [0.004, 0.008, 0.016], "D": 2, "chi": 8, "method": "ntu", "dbeta": 0.01}
    keys |= {"beta_max": 0.47, "measure_at": {"from": 0.41, "to": 0.47, "step": 0.01}}
    ipepsrun.sweep(keys | {"ansatz": "single_site"}, "fields", jobs=1)
    found = ipepsrun.critical(folder="fields")
    assert isinstance(found, ipepsrun.CriticalPoint)
    assert (found.warnings, found.field_key, found.order_column) == ((), "h_z", "z")
    assert len(found.points.beta) == len(found.points.field) == len(found.points.order)
    (row,) = json.loads(command("critical", "fields", "--format", "json").stdout)
    names = ["beta_c", "beta_c_error", "T_c", "T_c_error"]
    assert starts_with(row.items(), [(name, getattr(found, name)) for name in names])
    assert plot.draw_collapse(found).axes
