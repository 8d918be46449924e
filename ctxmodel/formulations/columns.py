"""Column generation: only the assignments, and the events, that turn out to matter.

The *master* is the paper's program on a pool of assignments and events. Its weights, trimmed to fit
every event, give an upper bound on CF. Its dual, scaled by the oracle's least cost, gives a lower
bound. The pool grows until the two are ``tol`` apart.

A master stays small if few events bind, as when the fraction is large. Otherwise it soon becomes a
dense program, and our own splitting takes over, unless the caller has named a solver.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from ctxmodel.core.bounds import Evidence
from ctxmodel.core.errors import limits
from ctxmodel.core.signalling import disagreeing_overlaps
from ctxmodel.formulations.base import Formulation, Trace, lp_seconds
from ctxmodel.formulations.check import FractionCheck
from ctxmodel.formulations.cone import Cone, ListedCone
from ctxmodel.formulations.no_signalling import NoSignallingCone
from ctxmodel.formulations.pool import Pool, Round
from ctxmodel.formulations.pooled_master import coordinates_if_fitting, split_on_pool
from ctxmodel.formulations.programs import primal_program
from ctxmodel.support.verdicts import converge
from ctxsolvers.backends.base import Solver
from ctxsolvers.backends.registry import DEFAULT
from ctxsolvers.program import Array
from ctxsolvers.session import Session
from ctxsolvers.solution import Solution

# How near to the optimum the columns of an exported program must come.
_EXPORT_TOL = 1e-8
_FEW_COLUMNS = 256
# When the master LP gives way to splitting, as fitted to benchmarks/choice.py.
_SMALL_MASTER = 20_000
# The first few masters may be larger, since sparse counts often need no more.
_FIRST_ROUNDS = 3
_FIRST_MASTER = 150_000
_OUTGROWN = 0.05


class Columns(Formulation):
    name = "columns"
    needs_table = is_iterative = True

    def estimate(self, least_so_far: float | None) -> int | str:
        """The smaller of the two masters. Either is refused midway if it outgrows the limit."""
        cover, solver = self.cover, self.problem.solver
        size = min(cover.n_events // 4 + 1, cover.n_assignments) * len(cover.members)
        may_split = not solver.is_named and size > limits.nonzeros
        if may_split and (side := coordinates_if_fitting(cover)):
            size = side**2
        if size > limits.nonzeros and solver.deadline < math.inf:
            # With a time limit, the bounds from a small master are worth having.
            return min(size, _FEW_COLUMNS * len(cover.members))
        return size

    def seconds(self, size: int) -> float:
        cover = self.cover
        columns = min(cover.n_events // 4 + 1, cover.n_assignments)
        # It takes several rounds, and more of them with more outcomes.
        by_lp = 0.03 + lp_seconds(6 * max(cover.sizes) * columns * len(cover.members))
        if self.problem.solver.is_named or by_lp < 0.1:
            return by_lp
        side = coordinates_if_fitting(cover)
        return by_lp if side is None else min(by_lp, 0.1 + 4e-6 * side**2)

    def build(self) -> Cone:
        assert self.problem.table is not None
        check = FractionCheck(self.problem.oracle, self.problem.table, _EXPORT_TOL)
        # The program must reach the optimum on these columns alone, which a master LP shows.
        named = replace(DEFAULT, is_named=True)
        return ListedCone(self.name, self.cover, self._generate(check, named, Trace()))

    def solve(self, check: FractionCheck, solver: Solver, trace: Trace | None = None) -> None:
        self._generate(check, solver, trace or Trace())

    def _first_pool(self, check: FractionCheck) -> Pool:
        return Pool(check.oracle, check.bounds.tol, check.table)

    def _generate(self, check: FractionCheck, solver: Solver, trace: Trace) -> Array:
        """Run rounds until the bounds close, and return the last columns."""
        if check.oracle.method.is_slow:
            self.has_called_solver = _bound_by_signalling(check, solver)
        pool, totals = self._first_pool(check), [-math.inf]
        may_split = not solver.is_named and not self.has_split
        # A central dual, unlike a vertex, prices the missing columns well and saves many rounds.
        solver = replace(solver, method="centre")
        while not check.bounds.closed:
            cone = pool.cone()
            if may_split and self._is_outgrown(cone, trace.rounds):
                may_split, self.has_split = False, True
                pool.columns = split_on_pool(check, pool.columns)
                continue
            self.has_called_solver = True
            trace.program, trace.rounds = primal_program(cone, check.table), trace.rounds + 1
            attempts = _completed(Session(trace.program, solver).attempts(trace.dual_first), trace)
            converge(attempts, partial(_advance, check, pool, cone, totals), solver)
        return pool.columns

    def _is_outgrown(self, cone: Cone, rounds: int) -> bool:
        """Whether a solve of this master would take longer than several rounds of splitting."""
        rows = cone.marginals.shape[0]
        if cone.marginals.nnz < (_FIRST_MASTER if rounds < _FIRST_ROUNDS else _SMALL_MASTER):
            return False
        side = coordinates_if_fitting(self.cover)
        return side is not None and rows * cone.marginals.nnz > _OUTGROWN * side**3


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


def _bound_by_signalling(check: FractionCheck, solver: Solver) -> bool:
    """The signalling fraction is a lower bound that needs no oracle. Was there one to solve for?"""
    if next(disagreeing_overlaps(check.cover, check.table), None) is None:
        return False
    cone = NoSignallingCone(check.cover)
    for solution in Session(primal_program(cone, check.table), solver).attempts():
        if solution.has_duals:
            dual = check.clipped(solution.duals["events"])
            least = cone.least(dual, solution.duals["gluing"])
            check.offer_bounded_dual(dual, least, Evidence.WITNESS)
            break
    return True
