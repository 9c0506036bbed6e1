"""The start of a gapped Kitaev model, in whichever axes the model is written."""

import pytest

from ipepsrun._core.solvers.ground.loop_gas import loop_gas_operators, projected
from ipepsrun._spec import load_plan
from tests.core.states import contracted


def process_of(terms):
    keys = {"kind": "ground", "model": "custom", "lattice": "honeycomb", "terms": terms}
    return load_plan(keys).points[0].spec.process()


@pytest.mark.parametrize(
    "terms",
    [{"XX@1": -0.3, "YY@2": -0.3, "ZZ@3": -2.4}, {"YX@1": 0.3, "ZX@2": -0.3, "ZY@3": 2.4}],
)
def test_the_projection_removes_the_moments_and_keeps_the_energy_of_the_strong_bonds(terms):
    process = process_of(terms)
    model = process.model
    state = projected(process.start.state.on(model.cell), loop_gas_operators(model))
    values = contracted(state, 8, 1e-8).local_values(state, model)
    assert [values.columns[name] for name in "xyz"] == pytest.approx([0] * 3, abs=1e-6)
    assert values.energy(model, 0.0) == pytest.approx(-1.2, abs=1e-6)


def test_a_field_or_a_gapless_choice_of_couplings_has_no_such_start():
    for terms in {"ZZ@3": -1}, {"ZZ@3": -3, "Z": 0.1}:
        assert loop_gas_operators(process_of({"XX@1": -1, "YY@2": -1} | terms).model) is None
