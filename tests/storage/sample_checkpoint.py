"""Write the samples of the present format: `python -m tests.storage.sample_checkpoint`.

A sample stands for the files that users have. Once a format is released, its samples stay as they
are, and a change that cannot read them needs a new format version. Each is a compressed run or
sweep, beside what `export` and `measure` printed for it in the version that wrote it.
"""

import contextlib
import tarfile
import tempfile
from pathlib import Path
from typing import NamedTuple

import yaml
from click.testing import CliRunner

import ipepsrun
from ipepsrun._cli import cli
from ipepsrun._storage import FORMAT_VERSION

FOLDER = Path(__file__).parent / "formats"


class Sample(NamedTuple):
    spec: dict
    status: str = "finished"
    left_after: int | None = None  # the step after which the run was interrupted
    changes: tuple[str, ...] = ()  # with which it was then resumed
    further: str | None = None  # what takes it on, if not one more of its steps


_QUENCH = {"h_x": 3, "D": 2, "dtau": 0.02, "t_max": 0.1}
_THERMAL = {"h_x": 2.5, "h_z": 0.01, "D": 2, "dtau": 0.02, "beta_max": 0.16}
_NTU = _QUENCH | {"method": "ntu"}
_ONE_TENSOR = {"ansatz": "single_site"}
_RAMP = {"t": [0, 0.08], "value": [4, 2]}
_TERMS = {"ZZ": -1, "X": {"t": [0, 0.2], "value": [-3, -2]}, "Z": -0.3}

SAMPLES = {
    "quench_variational": Sample(_QUENCH),
    "quench_variational_single_site": Sample(_QUENCH | _ONE_TENSOR),
    "quench_full": Sample(_QUENCH | {"method": "full", "chi": 6}),
    "quench_full_single_site": Sample(_QUENCH | _ONE_TENSOR | {"method": "full"}),
    "quench_ntu": Sample(_NTU | {"order": 4, "initial": "+z"}),
    "quench_ntu_single_site": Sample(_NTU | _ONE_TENSOR),
    "thermal_variational": Sample(_THERMAL),
    "thermal_variational_single_site": Sample(_THERMAL | _ONE_TENSOR),
    "thermal_full": Sample(_THERMAL | {"method": "full", "chi": 6}),
    "thermal_ntu_single_site": Sample(_THERMAL | _ONE_TENSOR | {"method": "ntu"}, "interrupted", 3),
    "ramp": Sample(_NTU | {"h_x": _RAMP, "measure_at": [0.04, 0.08, 0.12]}),
    "xxz_neel": Sample(
        {"model": "xxz", "J_z": 0.5, "initial": "neel", "D": 2, "method": "ntu", "t_max": 0.04}
    ),
    "custom": Sample(
        {"model": "custom", "terms": _TERMS, "initial": {"theta": 1, "phi": 0.5}}
        | {"D": 2, "method": "ntu", "dtau": 0.02, "t_max": 0.1}
    ),
    "interrupted": Sample(_QUENCH, "interrupted", 3),
    "interrupted_without_row": Sample(_NTU | {"measure_every": 2}, "interrupted", 3),
    "unmeasured": Sample(_QUENCH | {"measure_every": 3}),
    "two_segments": Sample(_NTU | {"t_max": 0.05}, changes=("t_max=0.11", "D=3")),
    "stopped": Sample(_NTU | {"t_max": 0.4, "tolerance": 1e-4, "stop_at_error": 1e-3}, "stopped"),
    "sweep": Sample(_NTU | {"h_x": [2, 3], "D": [1, 2], "t_max": 0.06, "tolerance": 1}),
}
_LOOSE = _NTU | {"tolerance": 1}
_GROUND = {"kind": "ground", "model": "xxz", "D": 2, "tolerance": 1}
SAMPLES |= {  # since format 2
    "spin_1_honeycomb": Sample(_LOOSE | {"spin": 1, "lattice": "honeycomb", "method": "simple"}),
    "jumps": Sample(_LOOSE | {"jumps": {"decay": 1}, "until": "steady", "correlators": {"ZZ": 2}}),
    "disorder": Sample(_LOOSE | {"disorder": {"h_z": {"value": [-1, 1], "weight": [0.5, 0.5]}}}),
    "stored_start": Sample(_LOOSE | {"initial": {"from": "thermal_full.h5"}}),
    "automatic": Sample({"h_x": 3, "t_max": 0.12}, further="t_max=0.14"),
    "vtnr": Sample(_THERMAL | {"method": "vtnr"}, further="beta_max=0.2"),
    "ground": Sample(_GROUND | {"model": "ising", "h_x": 2}, further="D=3"),
    "ground_descending": Sample(_GROUND, "interrupted", 2, further="D=2"),
    "ground_cooling": Sample(_GROUND | {"lattice": "honeycomb"}, "interrupted", 2, further="D=2"),
}
_TINY = {"D": 2, "chi": 4, "method": "ntu", "dtau": 0.02, "tolerance": 1}
_SHORT, _WARM = _TINY | {"t_max": 0.04}, _TINY | {"beta_max": 0.08}
_DIMERS = {"SS": 0.15, "SS@A(1,1)": 0.25, "SS@B(1,-1)": 0.25}
_THREE = {"cell": "ABC/BCA/CAB", "initial": {"A": "+z", "B": "-z", "C": "+x"}}
_KICKS = {"kick": {"X": 0.1}, "couple": {"ZZ": 0.05}}
_BONDS = {"XX@1": -1, "YY@2": -1, "ZZ@3": -1}
_KITAEV = {"kind": "ground", "lattice": "honeycomb", "terms": _BONDS, "D": 2, "chi": 4}
SINCE_FORMAT_3 = {
    "three_sites": Sample(_SHORT | _THREE | {"h_x": 2, "jumps": {"decay@C": 1}}),
    "shastry_sutherland": Sample(_WARM | {"cell": "AB/CD", "terms": _DIMERS}),
    "second_neighbours": Sample(
        _SHORT | {"h_x": 2, "J2": 0.5, "initial": "stripe", "method": "variational"},
        "interrupted",
        1,
    ),
    "start_on_a_cell": Sample(
        _SHORT | {"h_x": 1, "cell": "4x2", "initial": {"from": "shastry_sutherland.h5"}}
    ),
    "triangular": Sample(_SHORT | {"h_x": 2, "lattice": "triangular", "correlators": {"ZZ": 2}}),
    "kagome": Sample(_WARM | {"h_x": 2, "lattice": "kagome", "method": "simple"}),
    "rydberg": Sample(_SHORT | {"model": "rydberg", "V": 3, "Omega": _RAMP}),
    "bosons": Sample(_SHORT | {"model": "bose_hubbard", "U": 4}),
    "circuit": Sample(
        {"circuit": _KICKS, "initial": "+z", "D": 2, "method": "ntu", "t_max": 2, "tolerance": 1}
    ),
    "observables": Sample(
        _SHORT
        | {"h_x": 2, "operators": {"P": [[0, 1], [0, 0]]}, "observables": ["P@A", "ZZ@(1,-1)"]}
    ),
    "susceptibility": Sample(
        _WARM | {"h_x": 2, "observables": ["susceptibility", "S_ZZ(1,0)"]}, "interrupted", 1
    ),
    "ground_competing": Sample(_KITAEV, "interrupted", 2, further="D=2"),
    "sweep_of_cells": Sample(_SHORT | {"h_x": 2, "cell": ["AB/BA", "3x2"], "t_max": 0.02}),
}
SAMPLES |= SINCE_FORMAT_3
# On the checkerboard, format 3 is laid out as format 2. These are the solvers that the others lack.
_AGAIN = ("quench_full_single_site", "disorder", "automatic", "vtnr", "ground")
WRITTEN = (*_AGAIN, *SINCE_FORMAT_3)
# A spectrum cannot be measured again, and so its samples have a folder and a test of their own.
_CHAIN = {"kind": "spectrum", "lattice": "chain", "h_x": 2, "operator": "Z", "momenta": [[1, 0]]}
SPECTRA = {
    "spectra/ground": Sample(_CHAIN | {"D": 2, "t_max": 0.4}),
    "spectra/thermal": Sample(_CHAIN | {"D": 3, "beta": 0.1, "t_max": 0.4, "tolerance": 1}),
}


def unpack(version, name, folder):
    """The sample's file, or its sweep's folder, as a copy in `folder`."""
    with tarfile.open(FOLDER / str(version) / f"{name}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
        return Path(folder, archive.getnames()[0])


def printed(version, name, command):
    return (FOLDER / str(version) / f"{name}.{command}.csv").read_text(encoding="utf-8")


def _command(*arguments):
    result = CliRunner().invoke(cli, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def _run(name, sample):
    Path(f"{name}.yaml").write_text(yaml.safe_dump(sample.spec))
    if sample.left_after is None:
        kind = sample.spec.get("kind", "quench" if "t_max" in sample.spec else "thermal")
        _command(kind, f"{name}.yaml", "--quiet")
    else:
        with contextlib.closing(ipepsrun.iterate(f"{name}.yaml")) as steps:
            while next(steps).number < sample.left_after:
                pass
    output = name if Path(name).is_dir() else f"{name}.h5"
    if sample.changes:
        _command("resume", output, *(f"--set={change}" for change in sample.changes))
    return output


def _anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def _write(name, sample, target, commands):
    output = _run(Path(name).name, sample)
    (target / name).parent.mkdir(exist_ok=True)
    with tarfile.open(target / f"{name}.tar.xz", "w:xz", preset=9) as archive:
        archive.add(output, filter=_anonymous)
    for command in commands:
        text = _command(command, output)
        (target / f"{name}.{command}.csv").write_text(text, encoding="utf-8")


def main():
    target = (FOLDER / str(FORMAT_VERSION)).resolve()
    target.mkdir()  # the samples of a released format are never written again
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for name in WRITTEN:
            _write(name, SAMPLES[name], target, ("export", "measure"))
        Path("spectra").mkdir()
        with contextlib.chdir("spectra"):
            for name, sample in SPECTRA.items():
                _write(name, sample, target, ("export",))
    print(f"Wrote {len(WRITTEN) + len(SPECTRA)} samples to {target}")


if __name__ == "__main__":
    main()
