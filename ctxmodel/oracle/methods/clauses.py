"""A shortcut for costs that count broken clauses, by the MaxSAT solver RC2 of python-sat."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import accumulate, combinations

import numpy as np

from ctxmodel.core.bounds import Evidence
from ctxmodel.core.cover import grid
from ctxmodel.core.errors import require_time
from ctxmodel.oracle.methods.base import Method, Minimum
from ctxsolvers.program import Array

# RC2 proves one more broken clause at a time, and each takes longer than the last.
_MOST_BROKEN = 25
# A ratio of costs this near to a whole number is taken as one.
_WHOLE = 1e-12


class Clauses(Method):
    """Each costly event is a clause that forbids it. That a clause must break is RC2's claim."""

    name = "clauses"
    evidence = Evidence.CLAIM
    is_shortcut = True

    def minimise(self, costs: Array, deadline: float) -> Minimum | None:
        cover, search, excess = self.cover, self.structure.search, self.cover.excess(costs)
        unit = excess[excess > 0].min(initial=math.inf)
        weights = (excess / unit).round()
        if abs(excess / unit - weights).max() > _WHOLE or weights.max() > 1000:
            return None
        found = search.descend(weights, search.random(64), deadline=deadline)[0]
        if np.count_nonzero(weights[cover.hits(found)], axis=1).min() > _MOST_BROKEN:
            return None
        best = self._attained(costs, self._solve(weights.astype(int), deadline))
        return (
            best._replace(evidence=self.evidence) if cover.total(weights, best.assignment) else best
        )

    def _solve(self, weights: Array, deadline: float) -> Array:
        from pysat.examples.rc2 import RC2
        from pysat.formula import WCNF

        cover, formula = self.cover, WCNF()
        # A bit is one variable. Any other measurement has a variable for each outcome.
        firsts = accumulate((1 if size == 2 else size for size in cover.sizes), initial=1)
        literals = [
            [-first, first] if size == 2 else list(range(first, first + size))
            for first, size in zip(firsts, cover.sizes, strict=False)
        ]
        for own in literals:
            formula.append(own)
            formula.extend([-a, -b] for a, b in combinations(own, 2) if a != -b)
        for members, shape, row in zip(
            cover.members, cover.shapes, cover.rows(weights), strict=True
        ):
            costly = np.flatnonzero(row)
            for values, weight in zip(
                grid(shape, costly).tolist(), row[costly].tolist(), strict=True
            ):
                formula.append(
                    [-literals[x][v] for x, v in zip(members, values, strict=True)], weight
                )
        with RC2(formula, solver="g4") as rc2, ThreadPoolExecutor(1) as thread:
            # In a thread, so that the clock and Ctrl-C can stop it.
            running = thread.submit(rc2.compute, expect_interrupt=True)
            try:
                while not wait([running], 0.05).done:
                    require_time(deadline)
            finally:
                while not running.done():
                    rc2.interrupt()
                    wait([running], 0.01)
        true = set(running.result())
        return np.array([np.argmax([each in true for each in own]) for own in literals])
