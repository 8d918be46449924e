"""Pool: the assignments and events of a restricted master program, and how they change.

Likely events seldom bind, and good columns seldom hit unlikely ones, so leaving rows out makes the
master both shorter and much sparser. After each solve of the master, ``grow`` does this:

1. Look for columns that cost less than their worth under its dual, by local search.
2. Ask the oracle for the cheapest column of all. A slow oracle is asked only if the master would
   otherwise stay as it is.
3. If the weights exceed the table at an event, add the rows of all events that are nearly full.
4. Add the columns found. If the master's optimum has improved, drop the dearest unused ones.

This ends, because rows are never dropped, and while the rows stay the same, columns are dropped
only when the optimum has improved. So no master comes round again.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ctxmodel.core.errors import limits, require_size
from ctxmodel.formulations.cone import ListedCone, Restricted
from ctxmodel.oracle.choice import Oracle
from ctxmodel.oracle.methods.base import Minimum
from ctxsolvers.program import Array

# An event gets its row once this share of its probability is used.
_NEARLY_FULL = 0.9
# For choosing the first columns, an impossible event counts as this likely.
_RAREST = 1e-9


class Round(NamedTuple):
    """A solution of the master: a weight for each column, and a dual for each event.

    ``worth`` is what a unit of weight earns, and ``has_improved`` compares it with the last one.
    """

    weights: Array
    dual: Array
    table: Array
    worth: float
    has_improved: bool


class Pool:
    """``columns`` has an assignment in each row, and ``rows`` is a mask of events."""

    def __init__(self, oracle: Oracle, tol: float, table: Array | None = None) -> None:
        """Start from assignments of likely events, on the least likely events of any ``table``."""
        self._oracle, self._tol, cover = oracle, tol, oracle.cover
        self._cover, self._search = cover, oracle.structure.search
        # How many local searches start in a round.
        self._batch = max(64, min(cover.n_events, limits.nonzeros // (8 * len(cover.members))))
        # One whole context keeps the total weight bounded.
        self.rows = cover.context_of == np.argmin(cover.lengths)
        if table is None:
            self.columns = np.unique(self._search.random(8), axis=0)
            return
        rarity = 1 / (table + _RAREST)
        likely, _ = self._search.descend(
            rarity, self._search.random(self._batch), deadline=oracle.deadline
        )
        self.columns = np.unique(likely[(table > 0)[cover.hits(likely)].all(axis=1)], axis=0)
        self.rows |= table <= np.quantile(table, np.clip(450 / len(table), 0.08, 0.25))

    def cone(self) -> Restricted:
        require_size(len(self.columns) * len(self._cover.members), "nonzeros", "column generation")
        return Restricted(ListedCone("columns", self._cover, self.columns), self.rows)

    def grow(self, found: Round, cheapest: Callable[[Array], Minimum]) -> bool:
        """Add the rows that a solution breaks and the columns that improve it. Were there any?

        ``cheapest`` asks the oracle, and may take note of the answer.
        """
        matrix = self._cover.incidence(self.columns)
        load = matrix @ found.weights
        overflows = bool((load > found.table)[~self.rows].any())
        new = self._by_local_search(found)
        if not self._oracle.method.is_slow or not (overflows or len(new)):
            new = np.concatenate([new, self._by_oracle(found, cheapest)])
        if not (overflows or len(new)):
            return False
        if overflows:
            self.rows = self.rows | (load > _NEARLY_FULL * found.table)
        kept = np.ones(len(self.columns), bool)
        if found.has_improved:
            kept = found.weights > self._dust
            kept[np.argsort(matrix.T @ found.dual)[: 2 * self.rows.sum()]] = True
        self.columns = np.unique(np.concatenate([self.columns[kept], new]), axis=0)
        return True

    @property
    def _dust(self) -> float:
        """What an interior point method leaves in place of a zero."""
        return self._tol / 100

    def _by_local_search(self, found: Round) -> Array:
        """Improving assignments, from the heaviest columns and from random starts."""
        heaviest = self.columns[np.argsort(-found.weights)[: self._batch // 4]]
        starts = np.concatenate([heaviest, self._search.random(self._batch)])
        minima, costs = self._search.descend(found.dual, starts, deadline=self._oracle.deadline)
        minima, first = np.unique(minima, axis=0, return_index=True)
        best = np.argsort(costs[first])[: self._batch // 2]
        return self._improving(minima[best], costs[first][best], found.worth)

    def _by_oracle(self, found: Round, cheapest: Callable[[Array], Minimum]) -> Array:
        # Without the dust, the oracle sees how few events the dual needs.
        least, best, _ = cheapest(np.where(found.dual < self._dust, 0, found.dual))
        return self._improving(
            best[None].astype(self.columns.dtype), np.array([least]), found.worth
        )

    def _improving(self, assignments: Array, costs: Array, worth: float) -> Array:
        """Those assignments that cost less than their worth and are not columns yet."""
        known = {row.tobytes() for row in self.columns}
        is_new = np.array([row.tobytes() not in known for row in assignments], bool)
        return np.asarray(assignments[is_new & (costs < worth - self._tol / 10)])
