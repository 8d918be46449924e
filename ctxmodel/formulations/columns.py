"""Column generation: only the assignments, and the events, that turn out to matter.

The *master* is the paper's program on a pool of assignments and events. Its weights, trimmed to fit
every event, give an upper bound on CF. Its dual, scaled by the oracle's least cost, gives a lower
bound. The pool grows until the two are ``tol`` apart.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from ctxmodel.core.bounds import Evidence
from ctxmodel.core.signalling import disagreeing_overlaps
from ctxmodel.formulations.base import Formulation, Trace
from ctxmodel.formulations.check import FractionCheck
from ctxmodel.formulations.cone import Cone, ListedCone
from ctxmodel.formulations.no_signalling import NoSignallingCone
from ctxmodel.formulations.pool import Pool, Round
from ctxmodel.formulations.programs import primal_program
from ctxmodel.support.verdicts import converge
from ctxsolvers.backends.base import Solver
from ctxsolvers.backends.registry import DEFAULT
from ctxsolvers.program import Array
from ctxsolvers.session import Session
from ctxsolvers.solution import Solution

# How near to the optimum the columns of an exported program must come.
_EXPORT_TOL = 1e-8


class Columns(Formulation):
    name = "columns"
    cost = 24  # it takes several rounds
    needs_table = is_iterative = True

    def estimate(self, least_so_far: float | None) -> int | str:
        layout = self.layout
        return min(layout.n_events // 4 + 1, layout.n_assignments) * len(layout.members)

    def build(self) -> Cone:
        assert self.problem.table is not None
        check = FractionCheck(self.problem.oracle, self.problem.table, _EXPORT_TOL)
        return ListedCone(self.name, self.layout, self._generate(check, DEFAULT, Trace()))

    def solve(self, check: FractionCheck, solver: Solver, trace: Trace | None = None) -> None:
        self._generate(check, solver, trace or Trace())

    def _generate(self, check: FractionCheck, solver: Solver, trace: Trace) -> Array:
        """Run rounds until the bounds close, and return columns that suffice for the optimum."""
        if check.oracle.method.is_slow:
            _bound_by_signalling(check, solver)
        # A central dual, unlike a vertex, prices the missing columns well and saves many rounds.
        solver, pool = (
            replace(solver, method="centre"),
            Pool(check.oracle, check.bounds.tol, check.table),
        )
        totals = [-math.inf]
        while not check.bounds.closed:
            cone = pool.cone()
            trace.program, trace.rounds = primal_program(cone, check.table), trace.rounds + 1
            attempts = _completed(Session(trace.program, solver).attempts(trace.dual_first), trace)
            converge(attempts, partial(_advance, check, pool, cone, totals), solver)
        return pool.columns


def _advance(
    check: FractionCheck, pool: Pool, cone: Cone, totals: list[float], solution: Solution
) -> bool:
    """One round, given the master's solution. False if that is too rough to make progress.

    ``totals`` has the master's optimum in each round so far.
    """
    if solution.has_values:
        check.offer_mixture(cone.mixture(solution.values["b"], check.table))
    if check.bounds.closed or not (solution.has_values and solution.has_duals):
        return check.bounds.closed
    weights, dual = solution.values["b"], check.clipped(cone.spread(solution.duals["events"]))
    has_improved = weights.sum() > totals[-1] + check.bounds.tol
    has_grown = pool.grow(Round(weights, dual, check.table, 1.0, has_improved), check.offer_dual)
    if has_grown:
        totals.append(weights.sum())
    return has_grown or check.bounds.closed


def _completed(attempts: Iterable[Solution], trace: Trace) -> Iterator[Solution]:
    """Each attempt, with earlier values if it has none: some routes give one vector a solve."""
    values = {}
    for solution in attempts:
        trace.claims.append(replace(solution, values={}, duals={}))
        if solution.has_values:
            values = dict(solution.values)
        yield replace(solution, values=values)


def _bound_by_signalling(check: FractionCheck, solver: Solver) -> None:
    """The signalling fraction is a lower bound that needs no oracle, and may be the answer."""
    if next(disagreeing_overlaps(check.layout, check.table), None) is None:
        return
    cone = NoSignallingCone(check.layout)
    for solution in Session(primal_program(cone, check.table), solver).attempts():
        if solution.has_duals:
            dual = check.clipped(solution.duals["events"])
            least = cone.least(dual, solution.duals["gluing"])
            check.offer_bounded_dual(dual, least, Evidence.WITNESS)
            return
