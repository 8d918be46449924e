"""The noncontextual model that is nearest to a table in relative entropy."""

import math

import numpy as np

from ctxmodel.core.errors import require_size, require_time
from ctxmodel.formulations.cone import Mixture
from ctxmodel.oracle.choice import Oracle
from ctxmodel.oracle.methods.base import Minimum
from ctxsolvers.program import Array

# No weight in a mixture starts below this, since one of 0 could never grow.
_LEAST_WEIGHT = 1e-12
# A rough fit has so many rounds of so many steps, or ends within this share of the best.
_ROUNDS = 30
_STEPS = 15
_ROUGH = 0.03
# Newton's step stops this share of the way, so that no event that occurs gets probability 0.
_LONGEST_STEP = 0.999
_SHORTEST_STEP = 1e-9
# A step may raise the relative entropy by this much, which is rounding.
_ROUNDING = 1e-15
_STARTS = 64


class NearestModel:
    """A mixture of some assignments and white noise. ``weights`` has the chances of settings."""

    def __init__(self, oracle: Oracle, table: Array, weights: Array, start: Mixture) -> None:
        self._oracle, self._cover, self._table = oracle, oracle.cover, table
        self._weights, self._target, self._seen = weights, weights * table, table > 0
        self._assignments, self._shares = start.atoms()
        self._noise = max(1 - self._shares.sum(), _LEAST_WEIGHT)
        self._columns = self._cover.incidence(self._assignments)

    def model(self) -> Array:
        mixed = self._columns @ self._shares + self._noise * self._cover.uniform
        return np.asarray(mixed / (self._shares.sum() + self._noise))

    def divergence(self, model: Array) -> float:
        """The relative entropy of the table from a model, in nats a trial."""
        return float(self._target[self._seen] @ np.log(self._table[self._seen] / model[self._seen]))

    def _pull(self) -> Array:
        """The slope of the log-likelihood in each event's probability."""
        pull = np.zeros(len(self._seen))
        np.divide(self._target, self.model(), out=pull, where=self._seen)
        return pull

    def steepest(self) -> Minimum:
        """The assignment of most pull. No model is nearer by more than its logarithm."""
        return self._oracle.minimise(-self._pull())

    def _add(self, assignments: Array, share: float) -> None:
        self._assignments = np.vstack([self._assignments, assignments])
        self._shares = np.r_[self._shares, np.full(len(assignments), share)]
        self._columns = self._cover.incidence(self._assignments)

    def rough_ratio(self) -> Array:
        """The table over a model that is about the nearest, by expectation maximisation."""
        for _ in range(_ROUNDS):
            rows = self._columns.T
            for _ in range(_STEPS):
                pull = self._pull()
                self._shares = self._shares * (rows @ pull)
                self._noise = max(self._noise * (self._cover.uniform @ pull), _LEAST_WEIGHT)
            most = self.steepest()
            if math.log(-most.value) < _ROUGH * self.divergence(self.model()):
                break
            self._add(most.assignment[None], min(0.1, max(-most.value - 1, _LEAST_WEIGHT)) / 10)
        return self._pull() / self._weights

    def refine(self, steepest: Array) -> None:
        """Add promising assignments, and take a step of Newton's method (Wang, 2007)."""
        from scipy.optimize import nnls

        search, deadline = self._oracle.structure.search, self._oracle.deadline
        require_time(deadline)
        found, totals = search.descend(-self._pull(), search.random(_STARTS), deadline=deadline)
        known = {tuple(row) for row in self._assignments.tolist()}
        new = {tuple(row) for row in [steepest.tolist(), *found[totals < -1].tolist()]} - known
        if new:
            self._add(np.array(sorted(new)), 0.0)
        seen, model = self._seen, self.model()
        require_size(int(seen.sum()) * len(self._shares), "nonzeros", "the nearest model's fit")
        columns = np.c_[self._columns.tocsr()[seen].toarray(), self._cover.uniform[seen]]
        # On weights that sum to 1, the log-likelihood is about minus half this matrix's square.
        matrix = np.sqrt(self._target[seen, None]) * (columns / model[seen, None] - 2)
        matrix = np.vstack([matrix, np.ones(matrix.shape[1])])
        lengths = np.linalg.norm(matrix, axis=0)
        wanted = np.r_[np.zeros(len(matrix) - 1), 1]
        best = nnls(matrix / lengths, wanted, maxiter=30 * len(lengths))[0] / lengths
        self._move(best / best.sum(), self.divergence(model))

    def _move(self, best: Array, before: float) -> None:
        """Go as far towards some weights as lowers the relative entropy."""
        start, step = np.r_[self._shares, self._noise], _LONGEST_STEP
        while step > _SHORTEST_STEP:
            moved = start + step * (best - start)
            self._shares, self._noise = moved[:-1], max(moved[-1], _LEAST_WEIGHT**2)
            if self.divergence(self.model()) <= before + _ROUNDING:
                break
            step /= 2
        used = (best[:-1] > 0) | (self._shares > _LEAST_WEIGHT)
        self._assignments, self._shares = self._assignments[used], self._shares[used]
        self._columns = self._cover.incidence(self._assignments)
