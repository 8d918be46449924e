"""Each formulation, at a size where it takes over, gives the same on an equivalent table."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import ctxmodel as cm
import truth
from ctxmodel.formulations.choice import FORMULATIONS
from truth import seeds


def ghz(parties):
    angles = [cm.quantum.equatorial(0.3), cm.quantum.equatorial(1.7)]
    return cm.quantum.bell(cm.quantum.ghz(parties), [angles] * parties)


def singlet(count):
    angles = np.random.default_rng(0).uniform(0, np.pi, (2, count))
    return cm.quantum.bell(cm.quantum.ghz(2), [list(map(cm.quantum.equatorial, a)) for a in angles])


TABLES = {
    "enumerated": truth.random_model(3, cm.Scenario.bell(3, [2, 3, 2], [3, 2, 2])),
    "tree": truth.noisy_cycle(40, 0.97),
    "folded": ghz(6),
    "columns": singlet(10),
    "splitting": truth.random_model(3, cm.Scenario.bell(6, 2, 2), zeros=0),
}


def test_every_formulation_has_a_table_on_which_it_takes_over():
    assert {name: cm.explain(model).formulation for name, model in TABLES.items()} == {
        name: name for name in FORMULATIONS
    }


@pytest.mark.parametrize("name", TABLES)
@settings(max_examples=4)
@given(seed=seeds, shots=st.sampled_from([2**30, 10**12, 2**50]))
def test_relabelling_reordering_and_scaling_the_counts(name, seed, shots):
    model = TABLES["enumerated" if name == "splitting" else name]  # its own table takes seconds
    expected = cm.contextual_fraction(model, formulation=name).value
    scenario, order = truth.scrambled(model.scenario, seed)
    for other in (
        cm.EmpiricalModel(scenario, model.vector[order]),
        cm.EmpiricalModel.from_counts(scenario, (shots * model.vector[order]).round()),
    ):
        assert cm.contextual_fraction(other, formulation=name).value == approx(expected, abs=3e-7)


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("weight", [1e-9, 1e-6, 1e-3])
def test_adding_a_constant_behaviour_scales_the_fraction(name, weight):
    """A new outcome that every measurement gives at once is noncontextual, and helps nothing."""
    model = truth.noisy_cycle(4, 0.9)
    table = np.zeros((4, 3, 3))
    table[:, :2, :2], table[:, 2, 2] = weight * model.vector.reshape(4, 2, 2), 1 - weight
    diluted = cm.EmpiricalModel(cm.Scenario.cycle(4, 3), table.reshape(4, 9))
    found = cm.contextual_fraction(diluted, formulation=name, tol=max(1e-11, weight / 1e4))
    assert found.lower - 1e-15 <= 0.8 * weight <= found.upper + 1e-15
