"""Bounds on the chance that bounded losses sum to little. All are natural logarithms."""

import math

import numpy as np

_MOST_TERMS = 10**6
# The error of a sum of logarithms of factorials, as a share of the largest.
_LOG_GAMMA_ERROR = 4e-15


def binomial(losses: int, trials: int, chance: float) -> float:
    """The chance of at most so many losses."""
    from scipy.special import betaincc, betaln

    if losses >= trials or chance <= 0:
        return 0.0
    if chance >= 1:
        return -math.inf
    if (tail := betaincc(losses + 1, trials - losses, chance)) > 1e-280:
        return math.log(tail)
    # So far out, each term is a smaller share of the one before, and a geometric series bounds
    # them.
    last = losses * math.log(chance) + (trials - losses) * math.log1p(-chance)
    last -= math.log(trials + 1) + betaln(losses + 1, trials - losses + 1)
    return float(last - math.log1p(-losses * (1 - chance) / ((trials - losses + 1) * chance)))


def hypergeometric(hits: int, drawn: int, marked: int, total: int) -> float:
    """The chance of at most so many marked items, among those drawn without replacement."""
    from scipy.special import gammaln

    if hits * total >= drawn * marked:  # this is no tail, so 1 will do
        return 0.0
    rest = total - marked - drawn
    cells = np.array([hits, marked - hits, drawn - hits, rest + hits], float)
    margins = np.array([drawn, total - drawn, marked, total - marked], float)
    last = gammaln(margins + 1).sum() - gammaln(total + 1.0) - gammaln(cells + 1).sum()
    # Each term is a smaller share of the one before, so a geometric series bounds those left out.
    k = hits - np.arange(min(hits, rest + hits, _MOST_TERMS) + 1.0)
    ratios = k * (rest + k) / ((marked - k + 1) * (drawn - k + 1))
    terms = np.cumprod(ratios)
    series = 1 + terms[:-1].sum() + terms[-1] / (1 - ratios[-1])
    rounding = _LOG_GAMMA_ERROR * gammaln(total + 1.0)
    return min(0.0, float(last + rounding + math.log(series)))


def bentkus(total: float, trials: int, mean: float) -> float:
    """For losses from 0 to 1 with this mean, also under memory (Bentkus, Ann. Probab. 32, 1650).

    It is e times the binomial tail, interpolated between whole numbers.
    """
    whole, part = divmod(total, 1)
    below, above = (binomial(int(whole) + step, trials, mean) for step in (0, 1))
    return min(0.0, 1 + (1 - part) * below + part * above) if below > -math.inf else below


def hoeffding(shortfall: float, squared_ranges: float) -> float:
    """For independent losses, from the sum of the squares of their ranges."""
    return -2 * shortfall**2 / squared_ranges


def bennett(shortfall: float, variance: float, largest: float) -> float:
    """For independent losses, from the variance of their sum and the largest of their ranges."""
    u = largest * shortfall / variance
    return -variance / largest**2 * ((1 + u) * math.log1p(u) - u)
