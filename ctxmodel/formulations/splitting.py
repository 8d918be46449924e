"""The splitting formulation: the paper's program, solved with no matrix by a first-order method.

If a solver was named, or the method stalls, column generation finishes from the assignments found.
"""

import math

import numpy as np

from ctxmodel.core.bounds import Evidence
from ctxmodel.core.rounding import relative_error
from ctxmodel.formulations.base import Trace
from ctxmodel.formulations.check import FractionCheck
from ctxmodel.formulations.columns import Columns
from ctxmodel.formulations.folded import SpreadMixture
from ctxmodel.formulations.pool import Pool
from ctxmodel.splitting.parties import FractionSplitting
from ctxmodel.support.cores import serial_blas
from ctxsolvers.backends.base import Solver
from ctxsolvers.program import Array

# The gap at which a solver that was named takes over.
_HANDOVER = 1e-3


class Splitting(Columns):
    name = "splitting"

    def estimate(self, least_so_far: float | None) -> int | str:
        if least_so_far is not None and self.problem.solver.is_named:
            return "not looked at: a solver was named"
        kronecker = self.structure.kronecker
        return kronecker.size if kronecker else "too many assignments to hold a weight for each"

    def seconds(self, size: int) -> float:
        digits = -math.log10(self.problem.solver.tol)
        iterations = 12 * size**0.3 * digits**2 / 3
        return float(0.01 + iterations * (4e-5 + 6e-9 * size))

    def _generate(self, check: FractionCheck, solver: Solver, trace: Trace) -> Array:
        self.has_split, self._rough = True, check
        if solver.is_named:  # its own bounds must be the ones that close
            self._rough = FractionCheck(check.oracle, check.table, max(check.bounds.tol, _HANDOVER))
        split(self._rough)
        if check.bounds.closed:
            return np.zeros((0, len(self.cover.sizes)), np.uint8)
        return super()._generate(check, solver, trace)

    def _first_pool(self, check: FractionCheck) -> Pool:
        pool, mixture = super()._first_pool(check), self._rough.mixture
        assignments, weights = mixture.atoms()
        heaviest = assignments[np.argsort(-weights)[: self.cover.n_events]]
        pool.columns = np.unique(np.concatenate([pool.columns, heaviest]), axis=0)
        pool.rows = pool.rows | (self._rough.dual > 0)
        return pool


@serial_blas()
def split(check: FractionCheck) -> None:
    """Offer the check ever better witnesses, until its bounds close or the method stalls."""
    kronecker, bounds = check.oracle.structure.kronecker, check.bounds
    assert kronecker
    method = FractionSplitting(kronecker, check.table, check.oracle.deadline)
    for _ in method.checkpoints(bounds):
        weights, dual = method.proposal()
        if 1 - weights.sum() < bounds.upper.value:
            used = np.flatnonzero(weights)
            check.offer_mixture(
                SpreadMixture(kronecker, used, weights[used], kronecker.marginals(weights))
            )
        dual = check.clipped(dual)
        # This is the oracle's own method of products, on costs that are never negative.
        least = float(kronecker.totals(dual).min()) * (1 - relative_error(len(check.cover.members)))
        check.offer_bounded_dual(dual, least, Evidence.WITNESS)
