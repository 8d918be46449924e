"""The oracle: minimise a linear function of events over global assignments, exactly."""

from functools import cached_property
from typing import NamedTuple

from ctxmodel.core.layout import Layout
from ctxsolvers.program import Array


class Minimum(NamedTuple):
    """The least cost, and an assignment that has it."""

    value: float
    assignment: Array


class Oracle:
    """Minimises over one layout's assignments."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    @cached_property
    def _listing(self) -> tuple[Array, Array]:
        assignments = self._layout.all_assignments()
        return assignments, self._layout.hits(assignments)

    def minimise(self, costs: Array) -> Minimum:
        assignments, events = self._listing
        totals = costs[events].sum(axis=1)
        best = totals.argmin()
        return Minimum(float(totals[best]), assignments[best])
