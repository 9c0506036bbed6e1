"""Legends name what differs between runs, and titles what they share."""

import numpy as np
import pytest

from ipepsrun._plot.labels import group_labels, literal, run_labels, shared_title
from tests.plot.made_up import made_up_run

RAMP = {"t": [0, 0.8], "value": [6, 2]}


@pytest.mark.parametrize(
    ("specs", "labels"),
    [
        ([{}], ["$D$ = 2"]),
        ([{"D": 2}, {"D": 3, "t_max": 2}], ["$D$ = 2", "$D$ = 3"]),
        ([{}, {"t_max": 2}], ["t_max = 1", "t_max = 2"]),
        ([{}, {"D": 4, "method": "ntu"}], ["$D$ = 2, variational", "$D$ = 4, ntu"]),
        ([{}, {"chi": 8}], [r"adaptive $\chi$", r"$\chi$ = 8"]),
        ([{}, {"dtau": None}], [r"$d\tau$ = 0.01", r"adaptive $d\tau$"]),
        (
            [{"chi": 8}, dict.fromkeys(["D", "dtau", "order"])],
            [
                r"$D$ = 2, $\chi$ = 8, $d\tau$ = 0.01, order = 2",
                r"adaptive $D$, $\chi$, $d\tau$ and order",
            ],
        ),
        ([{}, {"ansatz": None}], ["checkerboard", "ansatz = auto"]),
        ([{}, {"measure_every": None}], ["measure_every = 1", "measure_every = never"]),
        ([{"h_x": -1}, {"h_x": RAMP}], ["$h_x$ = −1", "$h_x$ = 6 → 2 over $t$ = 0 → 0.8"]),
        (
            [{}, {"initial": {"theta": 1, "phi": 0.5}}],
            ["from +x", r"from $\theta$ = 1, $\phi$ = 0.5"],
        ),
        (
            [{"model": "custom", "terms": {"ZZ": -1, "X": field}} for field in (1, 2.5)],
            ["X = 1", "X = 2.5"],
        ),
    ],
)
def test_labels_name_the_parameters_that_differ(specs, labels):
    runs = [made_up_run(f"{n}.h5", output=f"{n}.h5", **keys) for n, keys in enumerate(specs)]
    assert run_labels(runs) == labels


def ramp_run(values):
    return made_up_run(h_x={"t": list(np.linspace(0, 1, len(values))), "value": list(values)})


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (np.linspace(2, 1 / 3, 40) ** 2, "4 → 0.1111 over $t$ = 0 → 1"),
        ([6, 6, 4, 2, 2], "6 → 2 over $t$ = 0.25 → 0.75"),
        ([0, 1, 3, 3, 0], "0 → 3 → 0 over $t$ = 0 → 1"),
        ([0, 1, -1, 1, -1, 2], "0 → … → 2 over $t$ = 0 → 1"),
        ([2, 2], "2"),
    ],
)
def test_a_ramp_is_given_by_its_ends_and_its_turns(values, words):
    assert shared_title([ramp_run(values)]) == f"quench, ising, $J$ = 1, $h_x$ = {words}, from +x"


@pytest.mark.parametrize(
    ("courses", "notes"),
    [
        ([[6, 2], [6, 5, 3, 2.5, 2]], ["4 at $t$ = 0.5", "3 at $t$ = 0.5"]),
        ([[6, 2], [6, 2.00001]], ["2 at $t$ = 1", "2.00001 at $t$ = 1"]),
        (
            [[6, 5, 4, 3, 2], [6, 5.1, 3, 3, 2], [6, 5.2, 3, 3, 2]],
            [f"{value} at $t$ = 0.25" for value in (5, 5.1, 5.2)],
        ),
    ],
)
def test_ramps_with_the_same_outline_are_told_apart_by_one_value(courses, notes):
    runs = list(map(ramp_run, courses))
    labels = [f"$h_x$ = 6 → 2 over $t$ = 0 → 1 ({note})" for note in notes]
    assert run_labels(runs) == group_labels([[run] for run in runs], "J") == labels


def test_a_step_that_was_left_to_the_run_at_first_reads_auto():
    assert run_labels([made_up_run()], [{"dtau": (None, 0.01)}]) == [
        r"$D$ = 2, $d\tau$ = auto → 0.01"
    ]


def test_a_setting_that_changed_on_the_way_is_named_even_if_all_runs_share_it():
    history = {"chi": (None, 8), "method": ("ntu", "full")}
    assert run_labels([made_up_run(), made_up_run(D=3)], [history, history]) == [
        rf"$D$ = {bond}, $\chi$ = auto → 8, ntu → full" for bond in (2, 3)
    ]


@pytest.mark.parametrize("name", [b"caf\xe9 a", b"caf\xc3\xa9\ta", b"cafe\xcc\x81\x1ba"])
def test_names_are_readable_whatever_the_locale_made_of_them(name):
    assert literal(name.decode("ascii", "surrogateescape")) == "café a"


def test_equal_runs_go_by_their_files():
    labels = run_labels([made_up_run(file) for file in ("old/a.h5", "new/a.h5", "new/b.h5")])
    assert labels == ["$D$ = 2 (old/a.h5)", "$D$ = 2 (new/a.h5)", "$D$ = 2 (b.h5)"]


def test_the_title_has_the_shared_couplings_that_are_not_zero():
    runs = [made_up_run(h_z=field) for field in (0.1, 0.2)]
    assert shared_title(runs) == "quench, ising, $J$ = 1, $h_x$ = 3, from +x"
