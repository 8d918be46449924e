"""Exact answers and their certificates."""

import json
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from pytest import approx

import ctxmodel as cm
import truth
from ctxmodel.measures import exact
from ctxmodel.oracle.choice import Oracle
from truth import DATA, seeds

SAMPLE = truth.ROOT / "tests" / "formats" / "certificate-1.json"


def random_counts(seed):
    model = truth.random_model(seed)
    return cm.EmpiricalModel.from_counts(
        model.scenario, np.ceil(model.vector * 10 ** (1 + seed % 12))
    )


@pytest.mark.parametrize("formulation", ["enumerated", "tree", "folded", "columns"])
@given(seed=seeds)
def test_exact_results_decompose_exactly(formulation, seed):
    model = random_counts(seed)
    result = cm.contextual_fraction(model, exact=True, formulation=formulation)
    assert isinstance(result.value, Fraction) and float(result.value) == approx(
        truth.fraction(model), abs=1e-9
    )
    assert sum(result.assignments.values()) == 1 - result.value
    if 0 < result.value < 1:
        assert cm.mix(result.contextual_part, result.noncontextual_part, result.value) == model


@given(seeds)
def test_rational_simplex_needs_no_head_start(seed):
    model = random_counts(seed)
    nothing = np.zeros((0, len(model.scenario.measurements)), np.uint8)
    simplex = exact._Simplex(model, Oracle(model.scenario.cover), nothing)
    while simplex.pivot():
        pass
    assert 1 - exact._fractions(simplex.weights()).sum() == approx(truth.fraction(model), abs=1e-9)


@pytest.mark.parametrize(("solver", "interface"), truth.PAIRS)
def test_delft_on_every_route(solver, interface):
    chsh = Fraction(39, 53) + Fraction(47, 79) + Fraction(30, 62) + Fraction(31, 51)
    model = cm.read(DATA / "delft-counts.csv")
    assert (
        cm.contextual_fraction(model, exact=True, solver=solver, interface=interface).value
        == chsh / 2 - 1
    )


@pytest.mark.parametrize("excess", [Fraction(1, 10**30), 0, Fraction(-1, 10**30)])
def test_a_violation_that_floats_cannot_see(excess):
    model = truth.noisy_box(Fraction(1, 2) + excess)
    assert cm.contextual_fraction(model, exact=True).value == max(0, 2 * excess)


def test_floats_are_refused():
    with pytest.raises(cm.InvalidInputError, match="has floats"):
        cm.contextual_fraction(cm.catalog.tsirelson(), exact=True)


def test_the_version_1_sample_verifies_without_any_solver():
    block = (
        "import sys; sys.modules.update(dict.fromkeys(['highspy', 'pyomo', 'cvxpy', 'scs', "
        "'flint']))"
    )
    code = f"{block}; from ctxmodel.cli import main; sys.exit(main(sys.argv[1:]))"
    assert "exactly 1/4" in subprocess.check_output(
        [sys.executable, "-c", code, "verify", SAMPLE], text=True
    )


def test_the_command_saves_what_it_verifies(command, tmp_path):
    found = json.loads(
        command(
            "fraction", DATA / "nist-counts.csv", "--certificate", tmp_path / "c.json", "--json"
        )
    )
    assert found["exact"] in command("verify", tmp_path / "c.json")


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["contextual_fraction"], "1/5", "weights prove"),
        (["contextual_fraction"], 0.25, "not an exact number"),
        (["weights", 0, "weight"], "1/2", "exceed the table"),
        (["weights", 0, "weight"], "-1/8", "negative"),
        (["weights", 0, "assignment"], [0, 1, 0, 0], "exceed the table"),
        (["weights", 0, "assignment"], [0, 1], "known outcomes"),
        (["prices", 0, 1], "0", "breaks its inequality"),
        (["prices", 0, 1], "2", "not from 0 to 1"),
        (["prices", 1, 1], "1/2", "prices would prove"),
        (["probabilities", 3], ["1/4"] * 4, "not valid"),
        (["format"], "ctxmodel-certificate/2", "upgrade"),
    ],
)
def test_an_altered_certificate_is_rejected(path, value, message, command, tmp_path):
    document = target = json.loads(SAMPLE.read_text())
    for step in path[:-1]:
        target = target[step]
    target[path[-1]] = value
    (tmp_path / "c.json").write_text(json.dumps(document))
    assert message in command("verify", tmp_path / "c.json", status=2)


def test_a_certificate_must_be_made_of_fractions_and_outcomes():
    proof = cm.contextual_fraction(cm.catalog.bell_table(), exact=True).certificate
    for change, flaw in [
        ({"weights": proof.weights.astype(float)}, "not a Fraction"),
        ({"prices": proof.prices.astype(float)}, "not a Fraction"),
        ({"value": 0.25}, "not a Fraction"),
        ({"prices": proof.prices[1:]}, "a price for each"),
        ({"assignments": proof.assignments[1:]}, "for each weight"),
        ({"assignments": 2 * proof.assignments}, "that it lacks"),
        ({"assignments": -proof.assignments.astype(int)}, "that it lacks"),
    ]:
        with pytest.raises(cm.InvalidInputError, match=flaw):
            replace(proof, **change).verify()
