"""A shortcut: an assignment that is cheapest in every context at once needs no further proof."""

from ctxmodel.oracle.methods.base import Method, Minimum
from ctxsolvers.program import Array


class Floor(Method):
    name = "floor"
    is_shortcut = True

    def minimise(self, costs: Array, deadline: float) -> Minimum | None:
        search = self.structure.search
        assignments, totals = search.descend(costs, search.random(64), deadline=deadline)
        best = assignments[totals.argmin()]
        if self.cover.excess(costs)[self.cover.hits(best[None])].any():
            return None
        return self._attained(costs, best)
