"""p-values: valid on the noncontextual boundary, and as published."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from pytest import approx
from scipy import stats
from scipy.special import logsumexp

import ctxmodel as cm
import truth
from ctxmodel.oracle.choice import Oracle
from ctxmodel.statistics import tails
from ctxmodel.statistics.factors import best_factor
from ctxsolvers.backends.registry import DEFAULT
from truth import CHSH, DATA, seeds

GAME = cm.Inequality.from_text("a1b1 + a1b2 + a2b1 - a2b2 <= 2")
CH = cm.Inequality.from_text("p(00|11) + p(00|12) + p(00|21) - p(00|22) - p(0|a1) - p(0|b1) <= 0")
RING = cm.contextual_fraction(truth.noisy_cycle(5, 0.9)).inequality
UNEVEN = np.array([0.4, 0.3, 0.2, 0.1])
BOUNDARY = {
    "even": (truth.noisy_box(0.5), GAME, np.full(4, 0.25), 200),
    "uneven": (truth.noisy_box(0.5), GAME, UNEVEN, 400),
    "many scores": (truth.noisy_box(0.5), CH, UNEVEN, 400),
    "rare": (truth.rare_events(), CH, UNEVEN, 30_000),
    "no parties": (truth.noisy_cycle(5, 0.6), RING, np.full(5, 0.2), 300),
}


def drawn(source, chances, trials, rng):
    weights = source.vector * chances[source.scenario.cover.context_of]
    return rng.choice(len(weights), trials, p=weights / weights.sum())


def counted(scenario, events):
    return cm.EmpiricalModel.from_counts(
        scenario, np.bincount(events, minlength=len(scenario.events))
    )


def adapting(chances, trials, rng):
    """A source that attains CHSH's bound, and loses in the context that came up last."""
    columns = truth.incidence(CHSH).T
    best = columns[columns @ GAME.coefficients == 2]
    losing = [np.flatnonzero(own * GAME.coefficients < 0)[0] // 4 for own in best]
    events = [np.flatnonzero(best[losing.index(c)]) for c in range(4)]
    contexts = rng.choice(4, trials + 1, p=chances)
    return np.array(events)[contexts[:-1], contexts[1:]]


@pytest.mark.parametrize("known", [False, True])
@pytest.mark.parametrize("name", BOUNDARY)
def test_a_chosen_inequality_on_the_boundary(name, known):
    source, inequality, chances, trials = BOUNDARY[name]
    rng, alarms = np.random.default_rng(0), 0
    assert inequality.value(source) == approx(inequality.bound, abs=1e-7)
    for _ in range(150):
        counts = counted(source.scenario, drawn(source, chances, trials, rng))
        result = cm.bell_test(counts, inequality, chances if known else None, level=0.8)
        assert (result.p_value <= 0.2) == (result.value > 0)
        alarms += result.p_value <= 0.2
    assert alarms <= 40  # 30 are expected of an exact test


@pytest.mark.parametrize("name", ["even", "uneven", "rare", "no parties", "memory"])
def test_a_sequence_on_the_boundary(name):
    source, _, chances, trials = BOUNDARY.get(name, BOUNDARY["uneven"])
    rng, scenario, alarms = np.random.default_rng(0), source.scenario, 0
    for _ in range(12):
        events = (
            adapting(chances, trials, rng)
            if name == "memory"
            else drawn(source, chances, min(trials, 2000), rng)
        )
        result = cm.sequential_test(scenario, (scenario.events[i] for i in events), chances)
        alarms += result.p_value <= 0.2
    assert alarms <= 3


@pytest.mark.parametrize("chances", [np.full(4, 0.25), UNEVEN])
def test_a_source_with_memory(chances):
    rng = np.random.default_rng(0)
    runs = (counted(CHSH, adapting(chances, 200, rng)) for _ in range(200))
    assert sum(cm.bell_test(run, GAME, chances).p_value <= 0.2 for run in runs) <= 50


@given(seeds)
def test_no_assignment_gains_from_a_factor(seed):
    """This is all that the sequential test's validity rests on."""
    rng, model = np.random.default_rng(seed), truth.noisy_cycle(3 + seed % 3, 0.95)
    cover = model.scenario.cover
    counts = model.sample(20 + seed % 200, seed).count_vector.astype(float)
    chances = rng.dirichlet(np.full(len(cover.members), 5))
    factor = best_factor(Oracle(cover), counts, chances, DEFAULT)
    means = (factor.values * chances[cover.context_of]) @ truth.incidence(model.scenario)
    assert means.max() == approx(1, abs=1e-12) and factor.values.min() > 0


def test_evidence_grows_at_the_published_rate():
    """Van Dam, Gill and Grünwald (quant-ph/0307125) give 0.0463 bits a trial for CHSH."""
    events = drawn(cm.catalog.tsirelson(), np.full(4, 0.25), 100_000, np.random.default_rng(0))
    result = cm.sequential_test(CHSH, (CHSH.events[i] for i in events))
    assert -result.log10_p_value * math.log2(10) / 100_000 == approx(0.0463, rel=0.05)
    assert 0.1 < result.value < 2**0.5 - 1 and result.p_value == 0


def test_delft_and_nist():
    delft, nist = (cm.read(DATA / f"{name}-counts.csv") for name in ("delft", "nist"))
    assert cm.bell_test(delft, GAME, "uniform").p_value == approx(stats.binom.sf(195, 245, 0.75))
    assert cm.bell_test(nist, GAME).p_value < 1e-3
    with pytest.raises(cm.InvalidInputError, match="rule out"):
        cm.bell_test(nist, GAME, "uniform")


@pytest.mark.parametrize("losses", [0, 10, 200, 2400, 2500])
def test_the_binomial_tail_does_not_underflow(losses):
    true = logsumexp(stats.binom.logpmf(np.arange(losses + 1), 10_000, 0.25))
    assert true - 1e-8 <= tails.binomial(losses, 10_000, 0.25) <= true + 1e-3


def test_stated_bounds():
    counts = cm.catalog.tsirelson().sample(500)
    plain = cm.bell_test(counts, GAME).log10_p_value
    with pytest.warns(cm.DataNotice, match="true one, 2"):
        assert (
            cm.bell_test(counts, cm.Inequality(CHSH, GAME.coefficients, 1)).log10_p_value == plain
        )
    corrected = cm.Inequality(CHSH, GAME.coefficients, GAME.corrected_bound(0.1))
    assert plain < cm.bell_test(counts, corrected).log10_p_value < -3
    with pytest.raises(cm.InvalidInputError, match=r"2 eta \+ sigma < 1"):
        GAME.corrected_bound(0.4, 0.2)


@pytest.mark.parametrize(
    ("trials", "chances", "message"),
    [
        ([], "uniform", "no trials"),
        ([(("a1", "b1"), (0, 2))], "uniform", "trial 1"),
        (CHSH.events, None, "must be 'uniform'"),
        (CHSH.events, [0.5] * 4, "sum to 1"),
        (sorted(CHSH.events * 20)[1:], "uniform", "pattern"),
        ((CHSH.events[::4] * 28)[1:], "uniform", "pattern"),
        (CHSH.events * 10**4, "uniform", "shots were fixed"),
    ],
)
def test_sequences_that_are_refused(trials, chances, message):
    with pytest.raises(cm.InvalidInputError, match=message):
        cm.sequential_test(CHSH, trials, chances)


def test_a_planned_experiment_passes():
    predicted = truth.noisy_cycle(5, 0.75)
    plan = cm.trials_needed(predicted, power=0.8)
    runs = (predicted.sample(plan.value, seed) for seed in range(200))
    assert 140 < sum(cm.bell_test(run, plan.inequality).p_value <= 0.05 for run in runs) < 180
    with pytest.raises(cm.InvalidInputError, match="noncontextual"):
        cm.trials_needed(truth.noisy_box(0.4))


def test_the_command_on_trials(command, tmp_path):
    events = drawn(cm.catalog.tsirelson(), np.full(4, 0.25), 600, np.random.default_rng(0))
    trials = [CHSH.events[i] for i in events]
    rows = [f"<b>{x},{y},{a},{b}\n" for (x, y), (a, b) in trials]
    path, page = tmp_path / "<i>.csv", tmp_path / "report.html"
    path.write_text("setting_a,setting_b,outcome_a,outcome_b\n" + "".join(rows))
    found = command(
        "fraction", path, "--setting-probabilities", "uniform", "--json", "--html", page
    )
    assert json.loads(found)["p_value"] == approx(cm.sequential_test(CHSH, trials).p_value)
    assert [outcome for _, outcome in cm.read_trials(path)] == [outcome for _, outcome in trials]
    text = page.read_text()
    assert text.count("<img") == 3 and "&lt;b&gt;" in text
    assert not any(mark in text for mark in ("<b>", "<i>", "http"))
    refusal = command(
        "fraction", DATA / "delft-counts.csv", "--setting-probabilities", "uniform", status=2
    )
    assert "needs --test" in refusal


def test_a_pass_that_shows_nothing_is_not_called_contextuality(command, tmp_path):
    path, chsh = tmp_path / "counts.json", DATA / "chsh.csv"
    cm.write(cm.EmpiricalModel.from_counts(CHSH, [[6, 0, 0, 0]] * 3 + [[0, 6, 0, 0]]), path)
    found = command(
        "fraction", path, "--test", chsh, "--setting-probabilities", "uniform", "--json"
    )
    assert "the test and the usual bounds do not apply" in json.loads(found)["conclusion"]
    fixed = cm.EmpiricalModel.from_counts(CHSH, np.outer([120, 100, 100, 80], [1, 0, 0, 0]))
    with pytest.warns(cm.DataNotice, match="order of the scenario's contexts"):
        cm.bell_test(fixed, GAME, [0.2, 0.25, 0.25, 0.3])


def test_tiny_losses_are_not_rounded_away():
    fixed = cm.EmpiricalModel.from_counts(CHSH, np.outer([100] + [333333333391] * 3, [1, 0, 0, 0]))
    assert cm.bell_test(fixed, GAME, [1.1e-10] + [(1 - 1.1e-10) / 3] * 3).p_value > 0.05
