"""The oracle: minimise a linear function of events over global assignments, exactly."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ctxmodel.core.errors import TooLargeError, limits
from ctxmodel.core.layout import Layout, grid
from ctxmodel.formulations import milp, parities
from ctxmodel.formulations.junction import JunctionTree, junction_tree
from ctxmodel.formulations.kronecker import Incidence
from ctxmodel.formulations.responses import BestResponses
from ctxmodel.formulations.search import LocalSearch
from ctxsolvers.program import Array

# Up to this many nonzeros, listing everything takes less time than looking for structure.
TINY = 2_500
# Additions that enumeration may cost, about half a minute's worth, before a MILP is tried instead.
_MOST_WORK = 3 * 10**10


class Minimum(NamedTuple):
    """No assignment costs less than ``value``, and ``assignment`` costs that."""

    value: float
    assignment: Array


class Oracle:
    """Minimises over one layout's assignments, by whichever ``method`` costs least.

    It also keeps the structure that it finds, which the formulations share.
    """

    def __init__(self, layout: Layout, deadline: float = math.inf) -> None:
        self.layout, self.deadline = layout, deadline

    @cached_property
    def tree(self) -> JunctionTree | None:
        return junction_tree(self.layout, limits.nonzeros)

    @cached_property
    def incidence(self) -> Incidence | None:
        """Products by the incidence matrix, if they fit in memory."""
        if self.layout.n_assignments > limits.nonzeros:
            return None
        incidence = Incidence(self.layout)
        return incidence if incidence.size <= limits.nonzeros else None

    @cached_property
    def responses(self) -> BestResponses:
        return BestResponses(self.layout)

    @cached_property
    def search(self) -> LocalSearch:
        return LocalSearch(self.layout)

    @cached_property
    def _listing(self) -> tuple[Array, Array]:
        assignments = grid(self.layout.sizes)
        return assignments, self.layout.hits(assignments)

    @cached_property
    def method(self) -> str:
        layout = self.layout
        if layout.n_nonzeros <= TINY:
            return "listing"
        # In units of one vectorised addition. A step of a Python loop costs thousands.
        loop = 10_000 * len(layout.members)
        work = {"milp": _MOST_WORK}
        if self.incidence:
            work["products"] = 10 * self.incidence.size
        if min(work.values()) > loop and self.tree:
            work["elimination"] = 10 * self.tree.nonzeros + loop
        if min(work.values()) > 4 * loop:
            work["responses"] = self.responses.work + 2 * loop
        return min(work, key=work.__getitem__)

    @property
    def is_slow(self) -> bool:
        """Whether one minimisation may take seconds."""
        return self.method == "milp" or (
            self.method == "responses" and self.responses.work > 5 * 10**8
        )

    def minimise(self, costs: Array) -> Minimum:
        if self.method == "listing":
            assignments, events = self._listing
            totals = costs[events].sum(axis=1)
            best = totals.argmin()
            return Minimum(float(totals[best]), assignments[best])
        if self.method == "products" and self.incidence:
            assignment = self.incidence.assignments(
                self.incidence.totals(costs).argmin(0, keepdims=True)
            )[0]
        elif self.method == "elimination" and self.tree:
            assignment = self.tree.minimise(costs)
        else:
            return self._search(costs)
        return Minimum(self.cost(costs, assignment), assignment)

    def minimise_exactly(self, costs: Array) -> Array:
        """An assignment of least cost, for Python integers, with no rounding and no solver."""
        if abs(costs).max() * len(self.layout.members) < 2**53 and self.method != "milp":
            return self.minimise(costs.astype(float)).assignment
        if self.tree is None:
            raise TooLargeError(
                "an exact check of this scenario needs a tree decomposition past the limit: "
                "if memory allows, raise ctxmodel.limits.nonzeros"
            )
        return self.tree.minimise(costs)

    def _search(self, costs: Array) -> Minimum:
        if self.is_slow:
            if (decoded := parities.minimise(self.layout, costs)) is not None:
                return Minimum(self.cost(costs, decoded), decoded)
            # An assignment that is cheapest in every context at once needs no further proof.
            found, totals = self.search.descend(costs, self.search.random(64))
            best = found[totals.argmin()]
            floor = math.fsum(np.minimum.reduceat(costs, self.layout.starts))
            if self.cost(costs, best) <= floor:
                return Minimum(floor, best)
        if self.method == "milp":
            bound, assignment = milp.minimise(self.layout, costs, self.deadline)
        else:
            bound, assignment = math.inf, self.responses.minimise(costs, self.deadline)
        return Minimum(min(bound, self.cost(costs, assignment)), assignment)

    def cost(self, costs: Array, assignment: Array) -> float:
        """The cost of one assignment."""
        return math.fsum(costs[self.layout.hits(assignment[None])[0]])
