"""An inequality as a loss for each trial, and how unlikely a small total loss is.

Losses are scaled so that a noncontextual table's sum to at least 1 over the contexts. A table with
contextual fraction ``f`` then has a mean total of at least ``1 - f``, whether or not it signals.
"""

import math
from collections.abc import Callable

import numpy as np

from ctxmodel.core.bounds import Evidence
from ctxmodel.core.cover import Cover
from ctxmodel.core.rounding import UNIT
from ctxmodel.oracle.choice import Oracle
from ctxmodel.statistics import tails
from ctxsolvers.program import Array

# The share of the risk that is spent on bounding the variances.
_FOR_VARIANCES = 0.1
# An inequality whose least loss is under this share of its largest has no room for a violation.
_NO_ROOM = 1e-12
# Losses count as whole numbers if all the trials together could miss that by less than this.
_WHOLE_LOSSES = 1e-4
# Stands for the degrees of freedom of a single trial, which says nothing about its variance.
_NO_FREEDOM = 1e-9
# The shares of the capital that the worst outcome of a trial would lose, from 0.99 down to 1e-6.
_STAKES = 0.99 * 2.0 ** (-np.arange(41) / 2)


def scaled_losses(oracle: Oracle, coefficients: Array) -> tuple[Array, Evidence] | None:
    """An inequality's losses, or None if no table can violate it."""
    losses = oracle.cover.excess(-coefficients)
    least = oracle.minimise(losses)
    # The coefficients themselves may have been rounded, by a share of any constant in them.
    rounding = UNIT * np.maximum.reduceat(abs(coefficients), oracle.cover.starts).sum()
    if least.value <= _NO_ROOM * losses.max() + rounding:
        return None
    return losses / least.value, least.evidence


def edge(holds: Callable[[float], bool], low: float, high: float) -> float:
    """The last point at which a condition holds, or ``low`` if it holds nowhere."""
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def _is_win_or_lose(shares: Array, trials: float) -> bool:
    """Whether every share is 0 or 1, but for rounding that so many trials cannot add up."""
    return bool(np.minimum(shares, abs(1 - shares)).max() * trials < _WHOLE_LOSSES)


class Score:
    """The losses of some counts, under assumptions that a subclass states."""

    method: str

    def rejects(self, fraction: float, log_risk: float) -> bool:
        """Whether a source with at most this contextual fraction is ruled out."""
        raise NotImplementedError

    def log_p_value(self) -> float:
        """The least risk at which a noncontextual source is ruled out."""
        most = 1.0
        while self.rejects(0, -most) and most < 1e30:
            most *= 4
        return -edge(lambda surprise: self.rejects(0, -surprise), 0, most) + 0.0

    def bound(self, risk: float) -> float:
        """The lower confidence bound on the fraction."""
        if risk >= 1 or not self.rejects(0, math.log(risk)):
            return 0.0
        return edge(lambda fraction: self.rejects(fraction, math.log(risk)), 0, 1)


class RandomSettings(Score):
    """Each trial's context is drawn with known chances. The source may remember the past.

    Each chance may be off by the share ``bias`` of itself, in a way that the source knows.
    """

    def __init__(
        self, cover: Cover, losses: Array, counts: Array, chances: Array, bias: float = 0.0
    ) -> None:
        self._bias = bias
        weighted = losses / chances[cover.context_of]
        self._largest, self._trials = weighted.max(), int(counts.sum())
        shares = weighted / self._largest
        self._is_binomial = _is_win_or_lose(shares, self._trials)
        used = shares.round() if self._is_binomial else shares
        # Rounding the shares lowers a trial's mean by no more than it lowers any one of them.
        self._total, self._rounding = float(used @ counts), float((shares - used).max(initial=0))
        self.method = "the binomial tail" if self._is_binomial else "Bentkus's bound"

    def rejects(self, fraction: float, log_risk: float) -> bool:
        mean = (1 - self._bias) * (1 - fraction) / self._largest - self._rounding
        if self._is_binomial:
            return tails.binomial(int(self._total), self._trials, mean) <= log_risk
        return tails.bentkus(self._total, self._trials, mean) <= log_risk


class ScoringTrials(Score):
    """As ``RandomSettings``, but a trial whose loss is its context's ``par`` counts for nothing.

    A gambler stakes a fixed share of their capital on every trial. Against a noncontextual source
    the capital is a supermartingale, whatever the order of the trials. So is its mean over many
    stakes, which pays for not knowing the best one. One over that mean is a p-value.
    """

    method = "a martingale on the trials that score"

    def __init__(
        self, cover: Cover, losses: Array, par: Array, counts: Array, chances: Array, bias: float
    ) -> None:
        gains = (par[cover.context_of] - losses) / chances[cover.context_of]
        # A source that knows the bias wins more often, and loses less often.
        gains /= np.where(gains > 0, 1 + bias, 1 - bias)
        self._stakes = _STAKES / (-gains.min() or gains.max())
        values, which = np.unique(gains, return_inverse=True)
        self._growth = np.log1p(np.outer(self._stakes, values)) @ np.bincount(which, counts)
        self._trials, self._excess = counts.sum(), max(0.0, math.fsum(par) - 1)

    def rejects(self, fraction: float, log_risk: float) -> bool:
        from scipy.special import logsumexp

        capital = self._growth - self._trials * np.log1p(self._stakes * (self._excess + fraction))
        return bool(math.log(len(capital)) - logsumexp(capital) <= log_risk)


class Either(Score):
    """The better of two tests. Each gets half of the risk, which pays for the choice."""

    def __init__(self, first: Score, second: Score) -> None:
        self._scores = first, second
        self.method = f"the better of {first.method} and {second.method}, at half the risk each"

    def rejects(self, fraction: float, log_risk: float) -> bool:
        return any(score.rejects(fraction, log_risk - math.log(2)) for score in self._scores)


class IndependentTrials(Score):
    """Trials are independent, and alike within a context. Their numbers are taken as given.

    Three inequalities bound the same tail, so the least may be taken. Bennett's needs the
    variances, which are bounded first (Maurer and Pontil, arXiv:0907.3740, theorem 10).
    """

    method = "the least of the binomial, Hoeffding and Bennett bounds"

    def __init__(self, cover: Cover, losses: Array, counts: Array) -> None:
        shots, ranges = cover.sums(counts), np.maximum.reduceat(losses, cover.starts)
        used, divisor = (ranges > 0) & (shots > 0), np.maximum(shots, 1)
        means = cover.sums(counts * losses) / divisor
        squares = cover.sums(counts * (losses - means[cover.context_of]) ** 2)
        self._unseen = float(ranges[shots == 0].sum())  # a context without trials may always lose
        self._observed = float(means.sum())
        self._shots, self._ranges = shots[used], ranges[used]
        self._freedom = np.maximum(self._shots - 1, _NO_FREEDOM)
        self._deviations = np.sqrt(squares[used] / self._freedom)
        self._step = float((self._ranges / self._shots).max(initial=1e-300))
        shares = losses / divisor[cover.context_of] / self._step
        self._is_binomial = _is_win_or_lose(shares, shots.sum())

    def rejects(self, fraction: float, log_risk: float) -> bool:
        mean = 1 - fraction - self._unseen
        if (shortfall := mean - self._observed) <= 0 or not len(self._shots):
            return False
        shots, ranges = self._shots, self._ranges
        surprise = math.log(len(shots) / _FOR_VARIANCES) - log_risk
        deviations = self._deviations + ranges * np.sqrt(2 * surprise / self._freedom)
        variance = float((np.minimum(deviations, ranges / 2) ** 2 / shots).sum())
        tail = min(
            self._pooled(mean),
            tails.hoeffding(shortfall, float((ranges**2 / shots).sum())),
            tails.bennett(shortfall, variance, self._step),
        )
        return tail <= log_risk + math.log1p(-_FOR_VARIANCES)

    def _pooled(self, mean: float) -> float:
        """The tail if all trials were alike. Hoeffding (1956) showed that to be the worst case."""
        trials, total = int(self._shots.sum()), self._observed / self._step
        chance = mean / self._step / trials
        if self._is_binomial and total <= trials * chance - 1:
            return tails.binomial(round(total), trials, chance)
        return tails.bentkus(total, trials, chance)
