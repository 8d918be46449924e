"""A shortcut for costs that all but forbid many events: list the assignments that avoid them."""

from ctxmodel.oracle.methods.base import Method, Minimum
from ctxmodel.oracle.possible import possible_assignments
from ctxsolvers.program import Array


class Avoiding(Method):
    name = "avoiding"
    is_shortcut = True

    def minimise(self, costs: Array, deadline: float) -> Minimum | None:
        cover, excess = self.cover, self.cover.excess(costs)
        allowed = excess < 0.5 * excess.max()
        listed = None if allowed.all() else possible_assignments(cover, allowed, deadline)
        if listed is None or not len(listed):
            return None
        totals = excess[cover.hits(listed)].sum(axis=1)
        if totals.min() > excess[~allowed].min(initial=totals.min()):
            return None  # an assignment that was left out could be cheaper
        return self._attained(costs, listed[totals.argmin()])
