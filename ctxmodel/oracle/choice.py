"""Oracle: the methods, and the choice among them."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ctxmodel.core.bounds import Evidence, weakest
from ctxmodel.core.cover import Cover
from ctxmodel.core.errors import TooLargeError
from ctxmodel.core.rounding import UNIT, adds_exactly, sum_at_most
from ctxmodel.oracle.methods import (
    avoiding,
    branching,
    clauses,
    elimination,
    floor,
    listing,
    milp,
    parities,
    products,
    responses,
)
from ctxmodel.oracle.methods.base import LARGEST_WHOLE, Method, Minimum
from ctxmodel.oracle.structure import Structure
from ctxmodel.oracle.support import supports
from ctxsolvers.program import Array

# In the order in which they are considered.
METHODS: list[type[Method]] = [
    listing.Listing,
    milp.Milp,
    products.Products,
    elimination.Elimination,
    responses.BestResponses,
    parities.Parities,
    floor.Floor,
    avoiding.Avoiding,
    branching.Branching,
    clauses.Clauses,
]


class Oracle:
    """Minimises over one cover's global assignments, by whichever method costs least.

    It refuses a mixed-integer program on more than ``most_events`` events.
    """

    def __init__(
        self, cover: Cover, deadline: float = math.inf, most_events: float = math.inf
    ) -> None:
        self.cover, self.deadline, self.structure = cover, deadline, Structure(cover)
        self._most_events = most_events

    @cached_property
    def method(self) -> Method:
        """The quickest general method."""
        best, *others = (kind for kind in METHODS if not kind.is_shortcut)
        chosen = best(self.structure)
        for kind in others:
            if chosen.work() > kind.planning * chosen.loop:
                chosen = min(chosen, kind(self.structure), key=lambda method: method.work())
        return chosen

    def minimise(self, costs: Array) -> Minimum:
        """The least total of ``costs``, which has an entry per event, over all assignments.

        Each context's least cost is taken out first, so a constant changes nothing in the search.
        The value is lowered by whatever rounding could have hidden.
        """
        costs = costs.astype(float, copy=False)
        assignment, unproved, evidence = np.zeros(len(self.cover.sizes), int), 0.0, []
        floors = np.minimum.reduceat(costs, self.cover.starts)[self.cover.context_of]
        excess = costs - floors
        for oracle, variables, own in self._parts(excess):
            least, assignment[variables], kind = oracle.search(own)
            unproved += oracle.cover.total(own, assignment[variables]) - least
            evidence.append(kind)
        events = self.cover.hits(assignment[None])[0]
        if (excess + floors != costs).any() or (costs - excess != floors).any():  # it was rounded
            unproved += 3 * UNIT * float(excess[events].sum())
        value = 0.0 - sum_at_most([*(-costs[events]).tolist(), unproved])
        return Minimum(value, assignment, weakest(Evidence.WITNESS, *evidence))

    def _parts(self, costs: Array) -> list[tuple["Oracle", Any, Array]]:
        """Oracles to ask, each with its measurements' positions and its costs.

        The costs of a large problem often leave most of it out, and the rest may be easy.
        """
        if self.method.is_slow:
            parts = list(supports(self.cover, costs))
            if len(parts) != 1 or parts[0][0].n_events < self.cover.n_events:
                return [
                    (Oracle(part, self.deadline, self._most_events), variables, own)
                    for part, variables, own in parts
                ]
        return [(self, slice(None), costs)]

    def search(self, costs: Array) -> Minimum:
        """``minimise`` on the cover as it is, for costs whose least in each context is 0."""
        if answer := self._by_shortcut(costs, self.method.evidence):
            method, found = answer
        else:
            method, found = self.method, self._by_general_method(costs)
        # No sum that a method forms is more than this many times the largest total.
        largest = 64 * float(np.maximum.reduceat(costs, self.cover.starts).sum())
        if adds_exactly(costs, largest):
            return found
        return found._replace(value=max(0.0, found.value - method.error(costs, found.value)))

    def _by_shortcut(self, costs: Array, allowed: Evidence) -> tuple[Method, Minimum] | None:
        """The first shortcut that applies and whose evidence is no weaker than ``allowed``."""
        if not self.method.is_slow:
            return None
        for kind in METHODS:
            if kind.is_shortcut and weakest(kind.evidence, allowed) == allowed:
                method = kind(self.structure)
                if found := method.minimise(costs, self.deadline):
                    return method, found
        return None

    def _by_general_method(self, costs: Array) -> Minimum:
        if self.method.evidence != Evidence.WITNESS and self.cover.n_events > self._most_events:
            raise TooLargeError(
                f"the proof needs a MILP on more than {self._most_events:,} events: give a "
                "time_limit, or raise ctxmodel.limits.search"
            )
        found = self.method.minimise(costs, self.deadline)
        assert found
        return found

    def minimise_exactly(self, costs: Array) -> Array:
        """An assignment of least cost, for Python integers, with no float and no solver.

        Sums are in int64 where they cannot overflow, and otherwise in Python's integers.
        """
        assignment = np.zeros(len(self.cover.sizes), int)
        for oracle, variables, own in self._parts(self.cover.excess(costs)):
            found = oracle.search_exactly(own)
            if found is None:
                return self._by_tree(costs)
            assignment[variables] = found
        return assignment

    def search_exactly(self, costs: Array) -> Array | None:
        """As ``search``, for Python integers. None if no exact method applies."""
        if np.maximum.reduceat(costs, self.cover.starts).sum() <= LARGEST_WHOLE:
            whole = costs.astype(np.int64)
            if answer := self._by_shortcut(whole, Evidence.WITNESS):
                return answer[1].assignment
            if self.method.evidence == Evidence.WITNESS:
                return self._by_general_method(whole).assignment
        assignment = np.zeros(len(self.cover.sizes), int)
        for part, variables, own in supports(self.cover, costs):
            if not (tree := Structure(part).tree):
                return None
            assignment[variables] = tree.minimise(own, self.deadline)
        return assignment

    def _by_tree(self, costs: Array) -> Array:
        """A part's decomposition is nearly always smaller, but each is found by a heuristic."""
        if not self.structure.tree:
            raise TooLargeError(
                "an exact check of this scenario needs a tree decomposition past the limit: "
                "if memory allows, raise ctxmodel.limits.nonzeros"
            )
        return self.structure.tree.minimise(costs, self.deadline)
