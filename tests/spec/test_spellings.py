"""Many ways to type or save one spec, and one result."""

import codecs

import pytest

BASE = "D: 3\nt_max: 0.4\n"
PLAIN = "# Δt, à la Néel\nh_x: -2.5\nD: 3\nchi: 18\ndtau: 0.02\nt_max: 0.4\n"


@pytest.mark.parametrize("typed", ["2e-2", "2E-2", ".02", '"0.02"', "'2e-2'", "+0.020", "2d-2"])
def test_a_number_reads_the_same_in_every_notation(spec_of, typed):
    assert spec_of(f"{BASE}dtau: {typed}").dtau == 0.02
    assert spec_of(BASE, f"dtau={typed}").dtau == 0.02


@pytest.mark.parametrize(
    ("typed", "value"), [("3.0", 3), ("010", 10), ("08", 8), ("1e1", 10), ('"4"', 4)]
)
def test_whole_numbers_are_decimal(spec_of, typed, value):
    chi = spec_of(f"{BASE}chi: {typed}").chi
    assert (chi, type(chi)) == (value, int)


@pytest.mark.parametrize("minus", ["−", "–", "‐"])
def test_a_typographic_minus_is_a_minus(spec_of, minus):
    spec = spec_of(f"{BASE}h_x: {minus}2.5\ndtau: 2e{minus}2\ninitial: {minus}z")
    assert (spec.h_x, spec.dtau, spec.initial) == (-2.5, 0.02, "-z")


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + PLAIN.encode(),
        codecs.BOM_UTF16_LE + PLAIN.encode("utf-16-le"),
        codecs.BOM_UTF16_BE + PLAIN.encode("utf-16-be"),
        PLAIN.encode("utf-16-le"),
        PLAIN.encode("utf-16-be"),
        PLAIN.encode("utf-32"),
        PLAIN.encode("cp1252", "replace"),
        PLAIN.replace("-", "–").encode("cp1252", "replace"),
        "# шаг… по времени\n".encode("cp1251") + PLAIN.encode(),
        "# 時間\n".encode("cp932") + PLAIN.encode(),
        PLAIN.replace("\n", "\r\n").encode(),
        PLAIN.replace("\n", "\r").encode(),
        PLAIN.replace(": ", ":\u00a0").encode(),
        PLAIN.replace(": ", ":\t").encode(),
        f"---\n{PLAIN}...\n".encode(),
        f"```yaml\n{PLAIN}```\n".encode(),
    ],
    ids=lambda data: data[:12].hex(),
)
def test_a_file_reads_the_same_from_every_editor(spec_of, data):
    spec = spec_of(data)
    assert (spec.h_x, spec.D, spec.chi, spec.dtau, spec.t_max) == (-2.5, 3, 18, 0.02, 0.4)


@pytest.mark.parametrize(
    ("typed", "key"),
    [
        ("χ", "chi"),
        ("CHI", "chi"),
        ("dτ", "dtau"),
        ("dt", "dtau"),
        ("Δτ", "dtau"),
        ("hx", "h_x"),
        ("H_X", "h_x"),
        ("j", "J"),
        ("Measure-Every", "measure_every"),
    ],
)
def test_keys_have_many_spellings(spec_of, typed, key):
    assert getattr(spec_of(f"{BASE}{typed}: 7"), key) == 7
    assert getattr(spec_of(BASE, f"{typed}=7"), key) == 7


def test_named_values_ignore_case_and_accents(spec_of):
    spec = spec_of(f"{BASE}KIND: Quench\nmodel: XXZ\nmethod: NTU\ninitial: Néel\nchi: Auto")
    assert (spec.model, spec.method, spec.initial, spec.chi) == ("xxz", "ntu", "neel", None)


@pytest.mark.parametrize(
    "text",
    [
        "h_x: &h 2\nh_z: *h",
        "<<: {h_x: 2, h_z: 2}",
        "common: &common {h_x: 2, h_z: 9}\n<<: *common\nhz: 2",
        "_h: &h 2\nh_x: *h\nh_z: *h",
        "<<: [{h_x: 2}, {h_x: 9, h_z: 2}]",
    ],
)
def test_anchors_and_merge_keys_follow_yaml(spec_of, text):
    spec = spec_of(BASE + text)
    assert (spec.h_x, spec.h_z) == (2, 2)


def test_an_override_replaces_any_spelling_of_its_key(spec_of):
    spec = spec_of("D: 2\nbeta_max: 1\ndτ: 0.3\nhx: yes", "dbeta=0.1", "H_X=2", kind="thermal")
    assert (spec.dtau, spec.stages.value, spec.h_x) == (0.05, (0.1,), 2)


def test_an_override_can_replace_one_term(spec_of):
    spec = spec_of(BASE + "model: custom\nterms: {ZZ: -1, X: -2}", "terms.x=-3")
    assert spec.terms == {"ZZ": -1, "X": -3}


@pytest.mark.parametrize("typed", ["Δτ", "δτ", "Δt", "δt", "Δ_t", "∆t", "delta_t", "delta-tau"])
def test_a_delta_before_a_time_is_the_step(spec_of, typed):
    assert spec_of(f"{BASE}{typed}: 0.2").dtau == 0.2


@pytest.mark.parametrize("typed", ["dβ", "Δβ", "δ_beta", "delta_beta"])
def test_a_delta_before_beta_is_its_step(spec_of, typed):
    assert spec_of(f"D: 1\nbeta_max: 1\n{typed}: 0.2", kind="thermal").stages.value == (0.2,)


@pytest.mark.parametrize("typed", ["Δ", "δ", "∆", "𝚫", "“Δ”", "Delta"])
def test_a_delta_alone_is_never_the_bond_dimension(refusal, typed):
    advice = f"{typed}: unknown key. Did you mean J_z?"
    assert refusal(f"{BASE}model: xxz", f"{typed}=2") == [f"--set: {advice}"]
    assert f"run.yaml, line 3: {advice}" in refusal(f"t_max: 1\nmodel: xxz\n{typed}: 2")


@pytest.mark.parametrize(
    ("typed", "key"),
    [
        ("bond_dimm", "D"),
        ("bond_dimention", "D"),
        ("max_bond_dim", "D"),
        ("bond_cutof", "bond_cutoff"),
        ("time_stepp", "dtau"),
        ("feild", "h_x"),
        ("t_finall", "t_max"),
    ],
)
def test_a_misspelt_word_for_a_key_gets_that_key_suggested(refusal, typed, key):
    assert refusal(BASE, f"{typed}=2") == [f"--set: {typed}: unknown key. Did you mean {key}?"]


@pytest.mark.parametrize("tag", ["!%C0%80", "!<%ED%A0%80>", "!!%F4%90%80%80", "!%FF"])
def test_a_tag_that_is_not_utf8_is_refused(refusal, tag):
    (in_file,) = refusal(f"{BASE}h_x: {tag} 1")
    (in_override,) = refusal(BASE, f"h_x={tag} 1")
    assert in_file.startswith("run.yaml, line 3: h_x: this is not valid YAML")
    assert in_override.startswith("--set: h_x: this is not valid YAML")
