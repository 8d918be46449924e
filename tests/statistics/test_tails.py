"""Each tail bound against its formula in exact arithmetic, and the chance that it bounds."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from ctxmodel.core.cover import Cover
from ctxmodel.oracle.choice import Oracle
from ctxmodel.statistics import tails
from ctxmodel.statistics.regions import LikelihoodBall
from ctxmodel.statistics.scores import IndependentTrials, RandomSettings, edge, scaled_losses
from truth import CHSH, seeds


def log_tail(losses, trials, chance):
    terms = (
        math.comb(trials, k) * chance**k * (1 - chance) ** (trials - k) for k in range(losses + 1)
    )
    total = sum(terms)
    return math.log(total.numerator) - math.log(total.denominator)


@given(st.integers(0, 40), st.integers(1, 40), st.integers(1, 19))
def test_the_binomial_tail(losses, trials, twentieths):
    expected = log_tail(min(losses, trials), trials, Fraction(twentieths, 20))
    assert tails.binomial(losses, trials, twentieths / 20) == approx(expected, abs=1e-11)


@pytest.mark.parametrize(
    ("losses", "trials", "chance"), [(0, 3000, "1/4"), (60, 3000, "1/3"), (300, 900, "19/20")]
)
def test_the_binomial_tail_past_the_smallest_float(losses, trials, chance):
    expected = log_tail(losses, trials, Fraction(chance))
    assert expected < -700
    assert -1e-9 <= tails.binomial(losses, trials, float(Fraction(chance))) - expected < 1e-4


def test_certain_and_impossible_losses():
    assert tails.binomial(0, 5, 0) == tails.binomial(5, 5, 1) == 0
    assert tails.binomial(4, 5, 1) == tails.bentkus(3.5, 5, 1) == -math.inf


@given(st.integers(0, 30), st.sampled_from([0, 0.25, 0.9]))
def test_bentkus_is_e_times_the_interpolated_tail(whole, part):
    below, above = (log_tail(k, 100, Fraction(1, 4)) for k in (whole, whole + 1))
    expected = min(0, 1 + (1 - part) * below + part * above)
    assert tails.bentkus(whole + part, 100, 0.25) == approx(expected, abs=1e-10)


def test_bentkus_needs_its_factor():
    """A source with memory beats the bare interpolated tail, but not e times it."""
    best = max(
        math.log(worst_chance(total, 6, 0.5)) - tails.bentkus(total, 6, 0.5)
        for total in (0.3, 0.5, 0.9, 1)
    )
    assert -1 < best <= 0


def worst_chance(total, trials, mean):
    """The largest chance of so small a total, for a source with memory whose losses are tenths."""
    chances = np.ones(round(10 * total) + 1)  # by the tenths that it may still lose
    for _ in range(trials):
        after = np.r_[np.zeros(10), chances]
        pairs = [(a, b, (10 * mean - a) / (b - a)) for a in range(6) for b in range(6, 11)]
        room = 10 + np.arange(len(chances))
        chances = np.max([(1 - p) * after[room - a] + p * after[room - b] for a, b, p in pairs], 0)
    return chances[-1]


def test_hoeffding_and_bennett():
    assert tails.hoeffding(3, 4) == -4.5
    # Bennett's bound is the Chernoff bound of a Poisson variable, here of mean 5 at 8, doubled.
    assert tails.bennett(6, 20, 2) == approx(3 - 8 * math.log(8 / 5))


def test_the_edge_of_a_condition():
    assert 0 <= 2**0.5 - edge(lambda x: x * x <= 2, 1, 3) < 1e-15
    assert edge(lambda x: False, 1, 3) == 1


TWO = Cover([3, 2], [(0,), (1,)])


def test_random_settings_by_their_formulas():
    counts, chances = np.array([50.0, 6, 4, 30, 10]), np.array([0.6, 0.4])
    game = RandomSettings(TWO, np.array([0, 0, 3, 0, 2.0]), counts, chances)
    assert game.method == "the binomial tail"
    assert game.log_p_value() == approx(log_tail(14, 100, Fraction(1, 5)))
    graded = RandomSettings(TWO, np.array([0, 1.5, 3, 0, 1.0]), counts, chances)
    assert graded.method == "Bentkus's bound"
    assert graded.log_p_value() == approx(1 + log_tail(12, 100, Fraction(1, 5)))
    # Clopper and Pearson's limit on the chance of a loss, which is a fifth of 1 - CF or more.
    assert game.bound(0.2) == approx(1 - 5 * stats.beta.ppf(0.8, 15, 86))
    assert game.bound(0.01) == game.bound(1) == 0


@given(seeds, st.sampled_from([6, 40, 3000]), st.sampled_from([0.002, 0.05, 0.4]), st.booleans())
def test_independent_trials_by_their_formulas(seed, shots, rarity, is_game):
    """The test, written again from the three theorems that it cites."""
    random = np.random.default_rng(seed)
    rows = (
        [np.array([0, 0, 2.0]), np.array([0, 2.0])]
        if is_game
        else [np.array([0, 0.7, 3]), np.array([1.5, 0])]
    )
    sizes = np.array([shots, shots if is_game else 2 * shots])
    samples = [
        row[random.integers(len(row), size=n)] * (random.random(n) < rarity)
        for row, n in zip(rows, sizes, strict=True)
    ]
    counts = [
        [(own == x).sum() * (i == list(row).index(x)) for i, x in enumerate(row)]
        for row, own in zip(rows, samples, strict=True)
    ]
    score = IndependentTrials(TWO, np.concatenate(rows), np.concatenate(counts) * 1.0)
    ranges, observed = np.array([row.max() for row in rows]), sum(own.mean() for own in samples)

    def rejects(fraction, risk):
        mean, step, trials = 1 - fraction, (ranges / sizes).max(), int(sizes.sum())
        if mean <= observed:
            return False
        margins = ranges * np.sqrt(2 * math.log(2 / (risk / 10)) / (sizes - 1))
        deviations = np.minimum([own.std(ddof=1) for own in samples] + margins, ranges / 2)
        total, chance = observed / step, mean / step / trials
        if is_game and total <= trials * chance - 1:
            pooled = stats.binom.logcdf(round(total), trials, chance)
        else:
            pooled = tails.bentkus(total, trials, chance)
        hoeffding = tails.hoeffding(mean - observed, (ranges**2 / sizes).sum())
        bennett = tails.bennett(mean - observed, (deviations**2 / sizes).sum(), step)
        return min(pooled, hoeffding, bennett) <= math.log(0.9 * risk)

    for risk in (0.5, 0.05, 1e-6):
        assert score.bound(risk) == approx(edge(lambda f, r=risk: rejects(f, r), 0, 1), abs=1e-9)


def test_a_context_without_trials_may_always_lose():
    losses = np.array([0, 0, 1, 0, 0.3])
    seen, unseen = (IndependentTrials(TWO, losses, np.array([1e9, 0, 0, n, 0])) for n in (1e9, 0))
    assert (seen.bound(0.05), unseen.bound(0.05)) == approx((1, 0.7), abs=1e-6)


def test_the_likelihood_ball_of_one_coin():
    """With one degree of freedom, its edge is where the deficit t has t exp(1 - t) = risk."""
    coin = Cover([2], [(0,)])
    most = LikelihoodBall(coin, np.array([30.0, 70]), 0.05, math.inf).most(np.array([1.0, 0]))
    deficit = 30 * math.log(0.3 / most) + 70 * math.log(0.7 / (1 - most))
    assert 0.0495 < deficit * math.exp(1 - deficit) <= 0.05


@pytest.mark.parametrize(("shift", "is_empty"), [(104, False), (108, True)])
def test_the_ball_is_empty_once_the_least_deficit_passes_its_radius(shift, is_empty):
    counts = np.full((4, 4), 500.0)
    counts[0] += shift * np.array([1, 1, -1, -1])
    first, pooled = counts[0, :2].sum() / 2000, counts[:2, :2].sum() / 4000
    deficit = 2000 * sum(stats.entropy([p, 1 - p], [pooled, 1 - pooled]) for p in (first, 0.5))
    assert (math.exp(12 - deficit) * (deficit / 12) ** 12 < 0.05) == is_empty
    assert LikelihoodBall(CHSH.cover, counts.ravel(), 0.05, math.inf).is_empty == is_empty


def test_losses_are_scaled_so_that_every_assignment_loses_one():
    wins, oracle = np.outer([1, 1, 1, -1], [1, -1, -1, 1]).ravel(), Oracle(CHSH.cover)
    assert scaled_losses(oracle, 3.0 * wins + 7)[0] == approx((1 - wins) / 2)
    assert scaled_losses(oracle, 1e-30 * wins)[0] == approx((1 - wins) / 2)
    assert scaled_losses(oracle, np.abs(wins) * 1.0) is None
    assert scaled_losses(oracle, 0.125 * wins + 2.0**49) is None  # it may be rounding alone


def test_losses_that_are_nearly_whole_are_rounded_against_the_test():
    counts, chances = np.array([500.0, 0, 4, 500, 0]), np.array([0.5, 0.5])
    exact, near, far = (
        RandomSettings(TWO, np.array([0, 5 * share, 5, 0, 0]), counts, chances)
        for share in (0, 9e-8, 1e-4)
    )
    assert near.method == exact.method != far.method
    assert 0 < near.log_p_value() - exact.log_p_value() < 1e-3


def test_a_weak_result_and_a_single_trial():
    game = RandomSettings(
        TWO, np.array([0, 0, 3, 0, 2.0]), np.array([2.0, 0, 0, 1, 0]), np.array([0.6, 0.4])
    )
    assert game.log_p_value() == approx(3 * math.log(0.8))
    single = IndependentTrials(TWO, np.array([0, 0, 1, 0, 0.5]), np.array([1e9, 0, 0, 1, 0]))
    assert 0.3 < single.bound(0.05) < 0.53  # one trial leaves its context's loss all but unknown
