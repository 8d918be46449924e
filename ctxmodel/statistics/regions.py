"""A confidence region for a no-signalling source, valid for any number of trials."""

import math

from ctxmodel.core.cover import Cover
from ctxmodel.measures.fit import Likelihood
from ctxsolvers.program import Array


class LikelihoodBall:
    """The no-signalling behaviours under which the counts are nearly as likely as can be.

    The true behaviour's deficit in log-likelihood has a moment generating function below that of
    a gamma variable, of shape ``d``, the table's degrees of freedom (R. Agrawal, arXiv:1904.02291).
    So it exceeds ``t`` with probability at most ``exp(d - t) (t/d)^d``.
    """

    def __init__(self, cover: Cover, counts: Array, risk: float, deadline: float) -> None:
        from scipy.special import lambertw

        d = max(1, cover.n_events - len(cover.members))
        self._radius = -d * lambertw(-(risk ** (1 / d)) / math.e, -1).real
        self._likelihood, self._trials = Likelihood(cover, counts, deadline), counts.sum()
        self.centre = self._likelihood.maximise()

    @property
    def is_empty(self) -> bool:
        likelihood = self._likelihood
        suspected = likelihood.deficit(self.centre) > self._radius
        return bool(suspected and likelihood.least_deficit() > self._radius)

    def most(self, dual: Array) -> float:
        """An upper bound on ``dual · p`` over the region, by a Lagrange multiplier.

        Every multiplier gives a valid one, so the search for the best can be rough.
        """
        from scipy.optimize import minimize_scalar

        def bound(logarithm: float) -> float:
            multiplier = math.exp(logarithm)
            p = self._likelihood.maximise(multiplier * dual)
            return float(dual @ p + (self._radius - self._likelihood.deficit(p)) / multiplier)

        span = 0, math.log(100 * self._trials)
        return float(minimize_scalar(bound, bounds=span, options={"xatol": 0.05}).fun)
