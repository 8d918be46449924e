"""The checks of witnesses, given ones that are wrong by the least possible amount."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from pytest import approx

import ctxmodel as cm
import truth
from ctxmodel.core.bounds import Bounds, weakest
from ctxmodel.formulations.check import FractionCheck
from ctxmodel.formulations.cone import ListedCone, trim
from ctxmodel.measures import certificate
from ctxmodel.oracle.choice import Oracle
from ctxsolvers.solution import Solution, Status
from truth import CHSH, seeds

WITNESS, CLAIM, ESTIMATE = cm.Evidence


@pytest.mark.parametrize("is_listed", [True, False])
@pytest.mark.parametrize("scale", [4 * 10**3, 4 * (2**55 + 1), 3 * 2**60, 4 * (10**30 + 7)])
def test_a_price_that_is_short_by_one_part_in_a_great_many(is_listed, scale, monkeypatch):
    """Every assignment costs exactly 1, until an impossible event is made cheaper."""
    if not is_listed:
        monkeypatch.setattr(certificate, "can_enumerate", lambda cover: False)
    model = cm.EmpiricalModel(CHSH, [[1, 0, 0, 0]] * 4)
    rows, weights = np.array([[0, 0, 0, 0], [1, 1, 1, 1]]), np.array([Fraction(1), Fraction(0)])
    prices = np.repeat([Fraction(1, 4) + Fraction(k, scale) for k in (1, -1, 3, -3)], 4)
    assert cm.Certificate(model, Fraction(0), rows, weights, prices).verify() == 0
    prices[3::4] = 1  # so that some totals are several times 1
    assert cm.Certificate(model, Fraction(0), rows, weights, prices).verify() == 0
    prices[2] -= Fraction(1, scale)
    with pytest.raises(cm.InvalidInputError, match="breaks its inequality"):
        cm.Certificate(model, Fraction(0), rows, weights, prices).verify()


def test_verifying_keeps_its_time_limit():
    proof = cm.contextual_fraction(cm.catalog.n_cycle(40).sample(100), exact=True).certificate
    with pytest.raises(cm.SolverError, match="time limit"):
        proof.verify(time_limit=1e-9)


@pytest.mark.parametrize("knows_possible", [False, True])
@given(seed=seeds)
def test_any_proposal_gives_witnesses_of_the_bounds(knows_possible, seed):
    model, random = truth.random_model(seed), np.random.default_rng(seed)
    cover, table, matrix = model.scenario.cover, model.vector, truth.incidence(model.scenario)
    check, every = FractionCheck(Oracle(cover), table, 1e-7), cover.all_assignments()
    if knows_possible:
        check.possible = every[(table == 0) @ matrix == 0]
    best = 1 / len(cover.members) - cm.contextual_fraction(model).inequality.coefficients
    dual = best * random.uniform(0.3, 0.5) + random.normal(0, 1e-3, len(table))
    weights = random.normal(0.02, 0.05, len(every))
    check.offer_solution(
        ListedCone("all", cover, every), Solution(Status.OPTIMAL, {"b": weights}, {"events": dual})
    )
    lower, upper = check.bounds.lower, check.bounds.upper
    assert (
        (check.dual @ matrix).min() >= 1 - 1e-12 and check.dual.min() >= 0 and check.dual.max() <= 1
    )
    assert lower.value == approx(1 - check.dual @ table, abs=1e-12) and lower.evidence == WITNESS
    assert lower.value > truth.fraction(model) - 0.05
    rows, shares = check.mixture.atoms()
    assert (shares > 0).all() and upper.value == approx(1 - shares.sum(), abs=1e-12)
    assert (cover.incidence(rows) @ shares <= table + 1e-15).all()


def test_trimming_scales_where_that_loses_less():
    factor, shares = trim(np.array([1.0, 1, 1]), 1.5, np.array([0.2, 0.5, 0.8]))
    assert factor == 0.5 and shares == approx([0.6, 0, 0])


def test_the_weaker_evidence_decides():
    assert weakest(WITNESS, CLAIM) == CLAIM and weakest(ESTIMATE, CLAIM, WITNESS) == ESTIMATE
    bounds = Bounds("x", 1e-3, 0, 1)
    bounds.at_most(0.5, WITNESS, "proof")
    bounds.at_least(0.5005, CLAIM)
    assert bounds.lower[:2] == (0.5, CLAIM) and bounds.upper == (0.5, WITNESS, "proof")


def test_rounding_at_an_end_of_the_range_proves_nothing():
    bounds = Bounds("x", 1e-3, 0, 1)
    bounds.at_least(1e-15, WITNESS)
    bounds.at_most(1 - 1e-15, WITNESS)
    assert (bounds.lower.value, bounds.upper.value) == (0, 1)
