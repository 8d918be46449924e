"""No check can be fooled by a solver that returns something near an optimum and calls it one."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import ctxmodel as cm
import truth
from ctxmodel.formulations.base import Problem
from ctxmodel.measures.fit import Likelihood
from ctxmodel.oracle.choice import Oracle
from ctxmodel.statistics.regions import LikelihoodBall
from ctxsolvers.session import Session

DELFT = cm.read(truth.DATA / "delft-counts.csv")
MANY = cm.EmpiricalModel.from_counts(
    DELFT.scenario, (8000 * cm.catalog.bell_table().vector).round()
)
LOPSIDED = truth.random_behaviour(4, 5)
GAME = cm.Inequality(LOPSIDED.scenario, np.random.default_rng(0).normal(size=len(LOPSIDED.vector)))
MEASURES = {
    "fraction": lambda: cm.contextual_fraction(LOPSIDED),
    "tree": lambda: cm.contextual_fraction(truth.noisy_cycle(6, 0.9), formulation="tree"),
    "signalling": lambda: cm.signalling_fraction(DELFT),
    "negativity": lambda: cm.negativity(truth.noisy_box(0.8)),
    "no-signalling": lambda: cm.no_signalling_bound(GAME),
}
LIES = {
    "larger": lambda x, rng: 1.05 * x,
    "smaller": lambda x, rng: 0.9 * x,
    "raised": lambda x, rng: x + 0.05 * (rng.random(len(x)) < 0.5),
    "lowered": lambda x, rng: x - 0.05,
    "cut short": lambda x, rng: x * (np.arange(len(x)) < len(x) / 4),
    "first raised": lambda x, rng: x + 0.02 * (np.arange(len(x)) < len(x) / 4),
    "noisy": lambda x, rng: x + 0.02 * rng.normal(size=len(x)),
    "one lowered": lambda x, rng: x - 0.01 * (np.arange(len(x)) == rng.integers(len(x))),
}


def lie(monkeypatch, vectors, change):
    """Make every solve return its ``vectors`` changed, in thirty ways, and nothing else."""
    rng = np.random.default_rng(0)

    def attempts(session, dual_first=False):
        found = session.solve()
        for _ in range(30):
            changed = {name: change(x, rng) for name, x in getattr(found, vectors).items()}
            yield replace(found, **{"values": {}, "duals": {}, vectors: changed})

    monkeypatch.setattr(Session, "attempts", attempts)


@pytest.mark.parametrize("change", LIES)
@pytest.mark.parametrize("vectors", ["values", "duals"])
@pytest.mark.parametrize("measure", MEASURES)
def test_the_bounds_still_hold(measure, vectors, change, monkeypatch):
    true = MEASURES[measure]().value
    lie(monkeypatch, vectors, LIES[change])
    with pytest.raises(cm.SolverError, match="did not reach") as failure:
        MEASURES[measure]()
    assert failure.value.lower - 1e-7 <= true <= failure.value.upper + 1e-7


def test_a_shrunken_dual_does_not_raise_the_confidence_bound(monkeypatch):
    true, honest = cm.confidence_bound(MANY).value, Session.attempts

    def attempts(session, dual_first=False):
        for found in honest(session):
            yield replace(found, duals={name: 0.9 * y for name, y in found.duals.items()})

    monkeypatch.setattr(Session, "attempts", attempts)
    assert cm.confidence_bound(MANY).value == pytest.approx(true, abs=1e-6)


def test_a_negative_dual_proves_nothing():
    box = cm.mix(cm.catalog.pr_box(), cm.EmpiricalModel(truth.CHSH, [["1/4"] * 4] * 4), "3/4")
    proof = cm.contextual_fraction(box, exact=True).certificate
    shift = np.array([Fraction(0)] * 16, object)
    shift[[0, 3]], shift[[4, 7]] = Fraction(1, 2), Fraction(-1, 2)
    with pytest.raises(cm.InvalidInputError, match="not from 0 to 1"):
        replace(proof, prices=proof.prices + shift).verify()


def test_duals_that_are_huge_where_they_cancel():
    """CBC returns duals of about 1e10 on these."""
    counts = cm.EmpiricalModel.from_counts(
        truth.CHSH, (1000 * truth.noisy_box(0.72).vector).round()
    )
    square = cm.catalog.peres_mermin()
    nudged = cm.EmpiricalModel(square.scenario, square.vector + 5e-8 * np.r_[-1, 1, [0] * 46])
    for measure, model in [(cm.confidence_bound, counts), (cm.negativity, nudged)]:
        assert measure(model, solver="cbc").value == pytest.approx(measure(model).value, abs=2e-7)


def test_a_wrongly_folded_program_is_not_exported(monkeypatch):
    model = truth.correlated(truth.CHSH, [0.9, 0.9, 0.9, -0.6])
    monkeypatch.setattr(Problem, "colours", np.zeros(16, int))
    with pytest.raises(cm.SolverError, match="another formulation"):
        cm.primal(model, formulation="folded")


def test_verify_does_not_trust_the_oracle(monkeypatch):
    proof = cm.contextual_fraction(cm.catalog.bell_table(), exact=True).certificate
    forged = replace(
        proof, value=(proof.value + 1) / 2, weights=proof.weights / 2, prices=proof.prices / 2
    )
    monkeypatch.setattr(Oracle, "minimise_exactly", lambda *_: np.array([0, 1, 1, 0]))
    with pytest.raises(cm.InvalidInputError, match="breaks its inequality"):
        forged.verify()


def test_a_poor_fit_does_not_prove_signalling(monkeypatch):
    monkeypatch.setattr(Likelihood, "maximise", lambda self, tilt=0: truth.CHSH.cover.uniform)
    assert not LikelihoodBall(
        truth.CHSH.cover, MANY.count_vector.astype(float), 0.05, np.inf
    ).is_empty
