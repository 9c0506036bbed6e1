"""The files of a sweep have readable names, and those that were named otherwise are still found."""

import tarfile
from pathlib import Path

import numpy as np
import pytest

import ipepsrun
from ipepsrun._spec import load_plan
from tests.small_runs import QUENCH, files, write_spec
from tests.sweep.sweeps import stamps, statuses

pytestmark = pytest.mark.usefixtures("without_workers")

NOISY = 0.1 + 0.2
CUSTOM = {"model": "custom"}
RAMP = {"t": [0, NOISY], "value": [-6, -2]}
LONG_RAMP = {"t": np.linspace(0, 1, 11), "value": np.linspace(3, 0, 11)}

# The keys, the name of their point, and the name that the release with checkpoint format 2 gave it.
NAMES = [
    ({"h_x": [NOISY]}, "h_x=0.3", "h_x=0.30000000000000004"),
    ({"h_x": [1 / 3]}, "h_x=0.3333333333333333", "h_x=0.3333333333333333"),
    ({"chi": [None]}, "chi=auto", "chi=auto"),
    (
        CUSTOM | {"terms": {"ZZ": -1, "X": [RAMP]}},
        "terms.X=ramp,-6to-2,t=0to0.3",
        "terms.X=ramp-70832a5ce853",
    ),
    ({"h_x": [LONG_RAMP]}, "h_x=ramp,3to0,t=0to1,11knots-f22b20cd", "h_x=ramp-216b3a275f79"),
    (
        {"h_x": [{"mean": 2, "amplitude": 1.5, "period": 0.3}]},
        "h_x=drive,mean=2,amplitude=1.5,period=0.3",
        "h_x=drive-7545012abca9",
    ),
    (
        {"dtau": [{"until": [0.5, 1], "value": [0.02, 0.1]}]},
        "dtau=0.02to0.1,until=0.5to1",
        "dtau=stages-ffa5aeabd0e6",
    ),
    ({"initial": [{"theta": 1.2}]}, "initial=theta=1.2,phi=0", "initial=angles-5455a8a540dd"),
    (
        {"initial": [{"from": "ground/h_x=1.0.h5"}]},
        "initial=from,ground,h_x=1.0",
        "initial=origin-763eae7c4002",
    ),
    (
        CUSTOM | {"terms": [{"ZZ": -1, "X": {"t": [0, 1], "value": [1, 2]}}]},
        "terms=ZZ=-1,X=ramp,1to2,t=0to1",
        "terms=sum-e4d2b9ed795b",
    ),
    ({"disorder": [{"h_z": [-1, 1]}]}, "disorder=h_z=-1or1", "disorder=sum-6cc4592513f7"),
]


def names(**keys):
    return [point.name for point in load_plan({"D": 2, "t_max": 1} | keys, output="run").points]


@pytest.fixture
def released(here):
    """From that release, two ramps by two fields: two finished, one half done, one not begun."""
    with tarfile.open(Path(__file__).with_name("released_ramps.tar.xz")) as archive:
        archive.extractall(here, filter="data")
    return Path("ramps")


@pytest.mark.parametrize(("keys", "name", "former"), NAMES, ids=[name for _, name, _ in NAMES])
def test_a_value_is_spelled_out_unless_its_file_has_the_former_name(here, keys, name, former):
    assert names(**keys) == [f"{name}.h5"]
    Path("run").mkdir()
    Path("run", f"{former}.h5").touch()
    assert names(**keys) == [f"{former}.h5"]


def test_a_linspace_is_named_like_its_range():
    assert names(h_x=np.linspace(-3, 3, 601)) == names(h_x={"from": -3, "to": 3, "step": 0.01})


def test_a_long_fraction_in_a_ramp_is_shortened_and_still_kept_apart():
    first, second = names(h_x=[{"t": [0, end], "value": [3, 0]} for end in (1 / 3, 0.333333333)])
    assert first != second
    assert first[:-11] == second[:-11] == "h_x=ramp,3to0,t=0to0.3333-"


def test_values_that_look_alike_get_files_of_their_own_inside_the_folder():
    bent = LONG_RAMP | {"value": np.linspace(1, 0, 11) ** 2 * 3}
    fields = [0, 1e-17, NOISY, 0.3, 0.7 - 0.4, RAMP, RAMP | {"t": [0, 0.3]}, LONG_RAMP, bent]
    paths = ["a/b.h5", "a,b.h5", "a b.h5", "A/b.h5", "a/b", "../a/b.h5", "/a/b.h5", "é" * 200]
    found = names(h_x=fields, initial=[{"from": path} for path in paths])
    assert len({name.lower() for name in found}) == len(fields) * len(paths)
    assert all(Path(name).name == name and len(name.encode()) < 160 for name in found)
    assert names(h_x=[NOISY, 0.3]) == ["h_x=0.30000000000000004.h5", "h_x=0.3.h5"]


@pytest.mark.parametrize(
    ("first", "later"), [(NOISY, 0.3), (0.3, NOISY), (RAMP, RAMP | {"t": [0, 0.3]})]
)
def test_a_point_goes_on_whichever_way_its_value_is_rounded(here, first, later):
    (before,) = ipepsrun.sweep(QUENCH | {"h_x": [first], "t_max": 0.01}, "run")
    (after,) = ipepsrun.sweep(QUENCH | {"h_x": [later], "t_max": 0.02}, "run", mode="resume")
    assert after.path == before.path
    assert after["step"].tolist() == [0, 1, 2]
    assert after.spec["h_x"] == before.spec["h_x"] == first


def test_a_file_of_a_truly_other_value_is_refused(here):
    ipepsrun.run(QUENCH | {"h_x": 0.3000001, "t_max": 0}, "run/h_x=0.3.h5")
    with pytest.raises(ipepsrun.FileRefusedError, match=r"started with 0\.3000001"):
        ipepsrun.sweep(QUENCH | {"h_x": [0.3]}, "run", mode="resume")


def test_a_released_folder_opens_whole(command, released):
    before = files(released)
    results = ipepsrun.load_sweep(released)
    assert [result.point["h_z"] for result in results] == [NOISY, 0.5, NOISY]
    assert [len(result["step"]) for result in results] == [5, 5, 3]
    assert "2 finished, 1 interrupted, 1 not begun" in command("info", released).stdout
    assert files(released) == before


@pytest.mark.slow
@pytest.mark.parametrize("through", ["resume", "the spec", "a branch"])
def test_a_released_folder_goes_on_in_its_files(command, released, through):
    before, stamped, folder = ipepsrun.load_sweep(released), stamps(released), released
    if through == "the spec":
        ramps = [{"t": [0, 0.04], "value": [3, end]} for end in (1, 2)]
        spec = write_spec(QUENCH | {"h_x": ramps, "h_z": [NOISY, 0.5]})
        command("quench", spec, "-o", released, "--resume")
    elif through == "resume":
        command("resume", released)
    else:
        command("resume", released, "-o", folder := "branch")
    expected = [*stamped, "h_x=ramp,3to2,t=0to0.04_h_z=0.5.h5"]
    assert statuses(folder) == dict.fromkeys(expected, "finished")
    assert len(stamps(released).items() & stamped.items()) == (3 if through == "a branch" else 2)
    for old, new in zip(before, ipepsrun.load_sweep(folder)[:3], strict=True):
        assert new["x"][: len(old["x"])].tolist() == old["x"].tolist()
        assert len(new["x"]) == 5


def test_force_leaves_no_file_of_a_point_under_either_name(command, released):
    ipepsrun.run(QUENCH | {"t_max": 0}, released / "h_x=ramp,3to1,t=0to0.04_h_z=0.3.h5")
    command("quench", write_spec(QUENCH | {"h_x": [1]}), "-o", released, "--force")
    assert sorted(files(released)) == ["h_x=1.0.h5", "sweep.yaml"]
