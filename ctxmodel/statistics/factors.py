"""Test factors: a number for each event whose mean is at most 1 for every noncontextual source."""

import math
from typing import NamedTuple

import numpy as np

from ctxmodel.core.bounds import Evidence
from ctxmodel.oracle.choice import Oracle
from ctxmodel.statistics.learning import Prediction
from ctxmodel.statistics.nearest import NearestModel
from ctxsolvers.backends.base import Solver
from ctxsolvers.program import Array

# The logarithm of the stake stays this far below 0, so that no trial loses everything.
_RESERVE = 1e-3


class Factor(NamedTuple):
    """``values`` by event, and the most that their mean can be for any source at all."""

    values: Array
    ceiling: float = 1.0
    evidence: Evidence = Evidence.WITNESS

    def allowing(self, bias: float) -> "Factor":
        """The factor with smaller gains, for settings whose chances may be off by this share."""
        gains = np.maximum(self.values - 1, 0)
        return self._replace(values=self.values - gains * 2 * bias / (1 + bias))


def best_factor(oracle: Oracle, counts: Array, chances: Array, solver: Solver) -> Factor:
    """The factor that the counts so far predict will grow fastest."""
    cover = oracle.cover
    prediction, weights = Prediction(cover, counts, solver), chances[cover.context_of]
    check, factors = prediction.fraction(), [Factor(np.ones(cover.n_events))]
    if check.bounds.lower.value > 0:
        table = prediction.table
        # A bet on one inequality is accurate where rare events make the ratio slow to converge.
        guesses = [
            NearestModel(oracle, table, weights, check.mixture).rough_ratio(),
            *(_bet(oracle, f, table, weights) for f in prediction.forms(check.dual, chances)),
        ]
        for guess in guesses:
            most = oracle.minimise(-weights * guess)
            values = guess / -most.value
            ceiling = float(chances @ np.maximum.reduceat(values, cover.starts))
            factors.append(Factor(values, ceiling, most.evidence))
    return max(factors, key=lambda factor: (weights * prediction.table) @ np.log(factor.values))


def _bet(oracle: Oracle, coefficients: Array, table: Array, weights: Array) -> Array:
    """The factor ``1 + stake * (violation)`` of one inequality, with the best stake."""
    from scipy.optimize import minimize_scalar

    losses = oracle.cover.excess(-coefficients)
    gains = oracle.minimise(losses).value - losses / weights
    gains /= max(-gains.min(), 1e-300)
    found = minimize_scalar(
        lambda stake: -(weights * table) @ np.log1p(math.exp(stake) * gains),
        bounds=(-20, -_RESERVE),
    )
    return np.asarray(1 + math.exp(found.x) * gains)
