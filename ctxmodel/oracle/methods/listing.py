"""Minimisation by trying every assignment of a tiny scenario."""

import math
from functools import cached_property

from ctxmodel.core.cover import grid
from ctxmodel.oracle.methods.base import Method, Minimum
from ctxmodel.oracle.structure import TINY
from ctxsolvers.program import Array


class Listing(Method):
    name = "listing"

    def work(self) -> float:
        return 0 if self.cover.n_nonzeros <= TINY else math.inf

    @cached_property
    def _listed(self) -> tuple[Array, Array]:
        assignments = grid(self.cover.sizes)
        return assignments, self.cover.hits(assignments)

    def minimise(self, costs: Array, deadline: float) -> Minimum:
        assignments, events = self._listed
        totals = costs[events].sum(axis=1)
        best = totals.argmin()
        return Minimum(float(totals[best]), assignments[best])
