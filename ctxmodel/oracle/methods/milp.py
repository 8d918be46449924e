"""Minimisation over global assignments as a mixed-integer program."""

from dataclasses import replace
from itertools import accumulate

import numpy as np
from scipy import sparse

from ctxmodel.core.bounds import Evidence
from ctxmodel.core.cover import Cover
from ctxmodel.core.errors import SolverError, out_of_time, require_size
from ctxmodel.core.signalling import totals_matrix
from ctxmodel.oracle.methods.base import Method, Minimum
from ctxsolvers.backends.registry import DEFAULT
from ctxsolvers.program import Array, Constraints, Program, Variables
from ctxsolvers.session import solve
from ctxsolvers.solution import Status


class Milp(Method):
    """The last resort. That no assignment is cheaper rests on HiGHS's branch and bound."""

    name = "milp"
    evidence = Evidence.CLAIM
    is_slow = True

    def work(self) -> float:
        return 3e10  # it cannot be known, so any search of up to half a minute is preferred

    def minimise(self, costs: Array, deadline: float) -> Minimum:
        cover = self.cover
        # HiGHS's tolerances are absolute, so large costs make them negligible.
        scale = 1e4 / (abs(costs).max() or 1)
        answers = Cover(cover.sizes, [(x,) for x in range(len(cover.sizes))])
        found = solve(_program(cover, answers, scale * costs), replace(DEFAULT, deadline=deadline))
        values = answers.rows(found.values["x"]) if found.has_values else ()
        best = np.array([row.argmax() for row in values])
        if found.status == Status.TIME_LIMIT:
            self.incumbent = best if len(best) else None
            raise out_of_time()
        if found.status != Status.OPTIMAL or found.bound is None:
            raise SolverError(
                f"the search over global assignments failed: {found.message}", found.status
            )
        return Minimum(min(found.bound / scale, cover.total(costs, best)), best, self.evidence)


def _program(cover: Cover, answers: Cover, costs: Array) -> Program:
    """A binary ``x`` per outcome of a measurement, and a table ``q`` with those marginals."""
    pairs = [(c, x) for c, row in enumerate(cover.members) for x in row]
    require_size(
        sum(cover.lengths[c] for c, _ in pairs), "nonzeros", "the oracle's mixed-integer program"
    )
    *tops, height = 0, *accumulate(cover.sizes[x] for _, x in pairs)
    rows = np.concatenate(
        [top + cover.restriction(c, [x]) for top, (c, x) in zip(tops, pairs, strict=True)]
    )
    events = np.concatenate([cover.offsets[c] + np.arange(cover.lengths[c]) for c, _ in pairs])
    chosen = np.concatenate([answers.offsets[x] + np.arange(cover.sizes[x]) for _, x in pairs])
    terms = {
        "q": sparse.csr_array((np.ones(len(rows)), (rows, events))),
        "x": sparse.csr_array((-np.ones(height), (np.arange(height), chosen))),
    }
    return Program(
        [Variables("x", answers.n_events, upper=1, integer=True), Variables("q", cover.n_events)],
        [
            Constraints("marginals", terms, "==", np.zeros(height)),
            Constraints("one", {"x": totals_matrix(answers)}, "==", np.ones(len(cover.sizes))),
        ],
        {"q": costs},
    )
