"""Signalling tests, intervals, tests against memory and strengths, against independent truth."""

import itertools
import json
import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import ctxmodel as cm
import truth
from ctxmodel.cli import main
from ctxmodel.core.consistification import coupled_tables
from ctxmodel.core.numbers import generator_for
from ctxmodel.statistics import tails
from ctxmodel.statistics.boxes import CoupledBox
from ctxmodel.statistics.digits import Digits
from ctxmodel.statistics.scores import ScoringTrials

pytestmark = pytest.mark.filterwarnings("ignore::ctxmodel.SignallingWarning")
BELL = cm.Scenario.bell()
EBERHARD = cm.Inequality.from_text(
    "p(00|a1 b1) - p(01|a1 b2) - p(10|a2 b1) - p(00|a2 b2) <= 0", BELL
)
CHSH = cm.Inequality.from_text("<a1 b1> + <a1 b2> + <a2 b1> - <a2 b2> <= 2", BELL)


def draws(table, shots, runs):
    counts = np.random.default_rng(5).multinomial(shots, table, (runs, 4))
    return [cm.EmpiricalModel.from_counts(BELL, each) for each in counts]


def crosstalk(visibility, shift=0.04):
    table = truth.noisy_box(visibility).vector.reshape(4, 4).copy()
    table[3] += shift * np.array([-1, 1, 0, 0])
    return table


def test_the_split_is_fixed_by_the_counts_and_independent_between_them():
    tables = np.random.default_rng(0).binomial(4000, 0.5, (300, 2))
    errors = [generator_for(c).binomial(c, 0.25)[0] - c[0] / 4 for c in tables]
    assert np.mean(errors) == approx(0, abs=4) and np.std(errors) == approx(19.4, rel=0.15)
    assert generator_for([3, 4]).random() == generator_for([3.0, 4.0]).random()
    assert generator_for([3, 4]).random() != generator_for([3, 4], seed=1).random()


@pytest.mark.parametrize("seed", range(30))
def test_the_hypergeometric_tail(seed):
    rng = np.random.default_rng(seed)
    total = int(rng.choice([12, 300, 20_000]))
    drawn, marked = map(int, rng.integers(1, total, 2))
    hits = int(stats.hypergeom.ppf(rng.choice([1e-9, 0.01, 0.3]), total, marked, drawn))
    expected = stats.hypergeom.logcdf(hits, total, marked, drawn)
    found = tails.hypergeometric(hits, drawn, marked, total)
    assert found == approx(expected if hits * total < drawn * marked else 0, abs=1e-6)


def test_a_small_signalling_p_value_is_fishers_with_bonferronis_correction():
    counts = [[30, 30, 5, 5], [5, 5, 30, 30], [20, 20, 15, 15], [15, 15, 20, 20]]
    found = cm.signalling_test(cm.EmpiricalModel.from_counts(BELL, counts))
    assert found.p_value == approx(4 * stats.fisher_exact([[60, 10], [10, 60]]).pvalue)
    assert found.measurements == ("a1",) and "a1" in str(found)


@pytest.mark.parametrize(("weight", "shots"), [(1, 10), (1e-3, 5000)])
def test_the_signalling_test_is_calibrated(weight, shots):
    table = weight * crosstalk(0.7, 0) + (1 - weight) * np.tile([0, 0, 0, 1], (4, 1))
    found = np.array([cm.signalling_test(e).p_value for e in draws(table, shots, 100)])
    assert (found < 0.05).sum() <= 11 and 30 <= (found < 0.5).sum() <= 65


def test_contexts_that_share_nothing_cannot_signal():
    model = cm.EmpiricalModel.from_counts(cm.Scenario([["a"], ["b"]]), [[3, 1], [0, 2]])
    assert cm.signalling_test(model).p_value == 1


@pytest.mark.parametrize("measure", ["fraction", "cntf"])
@pytest.mark.parametrize("shots", [5, 20_000])
def test_intervals_hold_the_truth(measure, shots):
    table = crosstalk(0.7, 0.04 if measure == "cntf" else 0)
    true = cm.contextuality_by_default(cm.EmpiricalModel(BELL, table)).value
    found = [cm.confidence_interval(e, measure=measure) for e in draws(table, shots, 25)]
    assert sum(not each.lower <= true <= each.upper for each in found) <= 2
    if shots > 5:
        assert min(each.lower for each in found) > 0.15
        spread = np.std([each.value for each in found])
        assert np.mean([each.standard_error for each in found]) == approx(spread, rel=0.5)


@pytest.mark.parametrize("seed", range(8))
def test_the_box_holds_the_consistified_source(seed):
    source = truth.random_model(seed)
    box = CoupledBox(source.scenario, source.sample(300, seed).count_vector.astype(float), 1e-4)
    [table] = coupled_tables(source.scenario, source.vector[None])[1]
    assert (box.lowest <= table + 1e-12).all() and (table <= box.highest + 1e-12).all()
    dual = np.random.default_rng(seed).random(len(table))
    assert dual @ table <= box.most(dual) <= dual @ box.highest + 1e-12


@pytest.mark.parametrize("bias", [0, 0.2])
def test_the_gamblers_capital_has_mean_at_most_1_for_every_assignment_and_bias(bias):
    cover, chances = BELL.cover, np.array([0.1, 0.2, 0.3, 0.4])
    losses, par = cover.excess(-EBERHARD.coefficients), np.array([1.0, 0, 0, 0])
    scores = [ScoringTrials(cover, losses, par, one, chances, bias) for one in np.eye(16)]
    factors, most = np.exp([score._growth for score in scores]), 0.0
    for column in truth.incidence(BELL).T:
        for signs in itertools.product((-1, 1), repeat=4):
            most = max(
                most, ((chances * (1 + bias * np.array(signs))) @ (factors[column > 0] - 1)).max()
            )
    assert most == approx(0, abs=1e-12)


def test_rare_events_against_memory():
    counts = [[1419, 734, 763, 8_750_000], [1465, 480, 3278, 8_747_000]]
    counts += [[1582, 4253, 420, 8_746_500], [85, 5755, 4645, 8_742_000]]
    model = cm.EmpiricalModel.from_counts(BELL, counts)
    found = [
        cm.bell_test(model, EBERHARD, "uniform", setting_bias=b).p_value for b in (0, 0.05, 0.2)
    ]
    # Stopping after this many scoring trials would allow the binomial tail, and nothing smaller.
    assert stats.binom.cdf(985, 985 + 1419, 0.5) < found[0] < 1e-14
    assert found[0] < found[1] < 1e-4 and found[2] == 1


def test_a_bias_lets_real_generators_in():
    nist = cm.read(truth.DATA / "nist-counts.csv")
    with pytest.raises(cm.InvalidInputError, match="setting_bias"):
        cm.bell_test(nist, CHSH, "uniform")
    assert "0.02" in cm.bell_test(nist, CHSH, "uniform", setting_bias=0.02).assumptions[0]
    for bad in ({"setting_bias": 0.1}, {"setting_probabilities": "uniform", "setting_bias": 1}):
        with pytest.raises(cm.InvalidInputError, match="setting_bias"):
            cm.bell_test(nist, CHSH, **bad)


def test_a_bias_weakens_the_sequential_test():
    order = np.random.default_rng(0).choice(16, 2000, p=truth.noisy_box(0.7).vector / 4)
    trials = [BELL.events[i] for i in order]
    found = [cm.sequential_test(BELL, trials, setting_bias=b).log10_p_value for b in (0, 0.02, 0.5)]
    assert found[0] < found[1] < -5 and found[2] > -1


@pytest.mark.parametrize("shots", [100, 1000, 1024])
def test_equal_shots_are_not_random_settings(shots):
    with pytest.raises(cm.InvalidInputError, match="shots were fixed"):
        cm.bell_test(truth.noisy_box(0.7).sample(shots), CHSH, "uniform", setting_bias=0.01)


def two_copies(p, q):
    scenario = cm.Scenario([("x", "u"), ("x", "v")], {"x": len(p), "u": 2, "v": 2})
    return cm.EmpiricalModel(scenario, [np.repeat(own, 2) / 2 for own in (p, q)])


@pytest.mark.parametrize("seed", range(10))
def test_all_dichotomisations_are_noncontextual_under_nominal_dominance(seed):
    """Dzhafarov, Cervantes and Kujala: one distribution is the larger at all outcomes but one."""
    p, q = np.random.default_rng(seed).dirichlet(np.ones(4), 2)
    is_dominated = (p > q).sum() != 2
    for measure in ("cntf", "cnt1", "cnt2", "cnt3"):
        assert (cm.contextuality_by_default(two_copies(p, q), measure).value < 1e-7) == is_dominated


def test_dichotomisations_keep_a_fraction_and_have_a_limit():
    model = cm.catalog.cglmp(3)
    expected = truth.fraction(model)
    assert cm.contextuality_by_default(model).value == approx(expected, abs=2e-7)
    four = cm.catalog.cglmp(4)
    assert cm.contextuality_by_default(four).value == approx(truth.fraction(four), abs=2e-7)
    with pytest.raises(cm.TooLargeError, match="16 in a context"):
        cm.contextuality_by_default(cm.catalog.cglmp(5))


@pytest.mark.parametrize(
    ("model", "bits"),
    [
        (cm.catalog.tsirelson(), 0.0462738),
        (cm.catalog.pr_box(), math.log2(4 / 3)),
        (cm.catalog.peres_mermin(), math.log2(6 / 5)),
        (truth.noisy_box(0.4), 0),
    ],
)
def test_published_strengths(model, bits):
    assert cm.statistical_strength(model).value == approx(bits, abs=2e-7)


@pytest.mark.parametrize("seed", range(12))
def test_the_strength_lies_within_the_bounds_of_plain_iteration(seed):
    model = truth.random_model(seed) if seed % 2 else truth.random_behaviour(seed)
    chances = np.random.default_rng(seed).dirichlet(np.full(len(model.scenario.contexts), 3))
    found, seen = cm.statistical_strength(model, chances), model.vector > 0
    matrix, p = truth.incidence(model.scenario)[seen], model.vector[seen]
    target, weights = chances[model.scenario.cover.context_of][seen] * p, np.ones(matrix.shape[1])
    for _ in range(2000):
        pulls = target / (matrix @ weights) @ matrix
        upper, weights = target @ np.log2(p / (matrix @ weights)), weights * pulls
    assert upper - np.log2(pulls.max()) - 1e-7 <= found.value <= upper + 1e-7
    assert found.upper - found.lower <= 1e-7 and truth.fraction(found.nearest) < 1e-7


def test_figures_are_rounded_to_their_uncertainty_and_bounds_outwards():
    assert [Digits(0.1).text(0.2112499), Digits(3.3e-6).text(2.549e-5)] == ["0.21", "2.55e-5"]
    assert Digits(0.1).interval(0.019, 0.811) == "0.01 to 0.82"
    assert Digits(0.1).at_least(0.0049) == "0.004"


def reported(path, text, capsys):
    path.write_text(text)
    assert main(["fraction", str(path), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(("visibility", "is_contextual"), [(0.5, False), (0.7, True)])
def test_the_report_on_crosstalk(visibility, is_contextual, tmp_path, capsys):
    [model] = draws(crosstalk(visibility), 50_000, 1)
    rows = [f"{c // 2},{c % 2},{','.join(map(str, row))}" for c, row in enumerate(model.counts)]
    found = reported(tmp_path / "c.csv", "\n".join(["x,y,++,+-,-+,--", *rows]), capsys)
    assert found["signalling_p_value"] < 1e-9
    assert found["confidence_bound"] is found["interval"] is None
    assert (found["cntf_confidence_bound"] > 0) == is_contextual
    assert ("beyond the signalling" in found["conclusion"]) == is_contextual
    assert "the source does not signal" not in found["assumptions"]


def test_singles_show_the_losses(tmp_path, capsys):
    rows = ["x,y,++,+-,-+,--,A+,A-,B+,B-"]
    for c, counts in enumerate(["410,90,90,410"] * 3 + ["90,410,410,90"]):
        rows.append(f"{c // 2},{c % 2},{counts},{5000 + c},{5000 - c},{2000 + c},{2000 - c}")
    found = reported(tmp_path / "c.csv", "\n".join(rows), capsys)
    assert found["coincidence_shares"] == {"A": approx(0.1), "B": approx(0.25)}
    assert "fair sampling" in found["conclusion"]


def test_figures_below_the_usual_tolerance_are_resolved(tmp_path, capsys):
    counts = [[10**11, 30, 20, 500]] * 3 + [[10**11, 520, 530, 0]]
    rows = [f"{c // 2},{c % 2},{','.join(map(str, row))}" for c, row in enumerate(counts)]
    found = reported(tmp_path / "c.csv", "\n".join(["x,y,++,+-,-+,--", *rows]), capsys)
    assert found["fitted_fraction"] == approx(9e-9, rel=0.05) and found["confidence_bound"] > 5e-9
    assert found["signalling_fraction"] < 2e-10


def test_a_tiny_strength_scales_with_the_rate_of_events():
    def strength(rate):
        table = rate * truth.noisy_box(0.7).vector + (1 - rate) * np.tile([0, 0, 0, 1], 4)
        return cm.statistical_strength(cm.EmpiricalModel(BELL, table)).value / rate

    assert strength(1e-7) == approx(strength(1e-3), rel=0.01)
