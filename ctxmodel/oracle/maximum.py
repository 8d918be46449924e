"""Maximising over global assignments, in the user's names."""

import time

from ctxmodel.core.scenario import Scenario
from ctxmodel.oracle.choice import Oracle
from ctxmodel.oracle.methods.base import Minimum
from ctxmodel.support.errors import PartialResult, reporting
from ctxmodel.support.progress import progress
from ctxsolvers.program import Array

# When a search is stopped, local search may take this many seconds to find a good assignment.
_LAST_SEARCH = 0.3


def maximise(scenario: Scenario, gains: Array, deadline: float, what: str) -> Minimum:
    """The least of ``-gains``. A search that is cut short says what it reached of the maximum."""
    cover, oracle = scenario.cover, Oracle(scenario.cover, deadline)

    def reached() -> PartialResult:
        search = oracle.structure.search
        starts = search.random(min(256, 1 + 10**6 // len(cover.members)))
        if oracle.method.incumbent is not None:
            starts[0] = oracle.method.incumbent
        found, totals = search.descend(
            cover.excess(-gains), starts, deadline=time.monotonic() + _LAST_SEARCH
        )
        best = found[totals.argmin()]
        lower, upper = cover.total(gains, best), -cover.floor(-gains)
        return PartialResult(what, lower, upper, assignment=scenario.naming.named(best))

    with progress(what), reporting(reached):
        return oracle.minimise(-gains)
