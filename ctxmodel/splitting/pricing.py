"""Finding the columns that should join a pool, from rough duals."""

from typing import NamedTuple

import numpy as np

from ctxmodel.oracle.choice import Oracle
from ctxsolvers.program import Array

# The share of the running average of the duals that each round keeps.
_SMOOTHING = 0.9
# Local search starts from this many columns of the pool, and from as many random assignments.
_STARTS = 300


class Estimate(NamedTuple):
    """A cost per event, and the least total that local search found. A cheaper one may exist."""

    costs: Array
    least: float


class Pricing:
    """Searches under the latest dual, and under a running average of the duals.

    The dual of a small pool jumps about, and columns that suit it alone are soon dropped again. The
    average (Wentges, 1997) finds lasting ones, and cuts the number of rounds several times over.
    """

    def __init__(self, oracle: Oracle) -> None:
        self._oracle, self._search = oracle, oracle.structure.search
        self._random = np.random.default_rng(0)
        self._average: tuple[Array, float] | None = None

    def price(self, costs: Array, worth: float, pool: Array) -> tuple[list[Array], list[Estimate]]:
        """For the average and the latest dual, assignments that cost less than they are worth.

        The cheapest come first.
        """
        average, average_worth = self._average or (costs, worth)
        self._average = (
            _SMOOTHING * average + (1 - _SMOOTHING) * costs,
            _SMOOTHING * average_worth + (1 - _SMOOTHING) * worth,
        )
        improving, estimates = [], []
        for own, threshold in (self._average, (costs, worth)):
            known = pool[self._random.permutation(len(pool))[:_STARTS]]
            starts = np.concatenate([known, self._search.random(_STARTS)])
            found, totals = self._search.descend(own, starts, deadline=self._oracle.deadline)
            improving.append(found[np.argsort(totals)[: np.count_nonzero(totals < threshold)]])
            estimates.append(Estimate(own, float(totals.min())))
        return improving, estimates
