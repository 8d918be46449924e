"""One measure of many tables on one scenario, with whatever can be shared built once."""

from functools import cached_property, partial, reduce

import numpy as np

from ctxmodel.core.bounds import ROUNDING, Bounds, Evidence, weakest
from ctxmodel.core.scenario import Scenario
from ctxmodel.core.signalling import ROUNDED_MARGINAL
from ctxmodel.formulations.builders import cone_for
from ctxmodel.formulations.check import FractionCheck
from ctxmodel.formulations.choice import FORMULATIONS, small_cone
from ctxmodel.formulations.components import FractionProblem
from ctxmodel.formulations.cone import Cone
from ctxmodel.formulations.no_signalling import NoSignallingCone
from ctxmodel.formulations.programs import primal_program
from ctxmodel.measures.fraction import reached
from ctxmodel.measures.signalling import bound_signalling
from ctxmodel.oracle.choice import Oracle
from ctxmodel.support.errors import reporting
from ctxmodel.support.verdicts import converge
from ctxsolvers.backends.base import Solver
from ctxsolvers.program import Array
from ctxsolvers.session import Session
from ctxsolvers.tableaux import Tableaux

# Past this size, a formulation fitted to each table gains more than a warm start does.
_MOST_NONZEROS = 20_000
# Past this many entries, HiGHS's sparse pivots are quicker than dense ones.
_MOST_DENSE = 10_000
# How far the two witnesses of a small table may cross through rounding.
_CROSSING = 1e-12


class Repeated:
    """A solver model whose right-hand side alone changes from table to table.

    Its methods give rows of a value and its two bounds. The solver's time limit is for each table.
    """

    def __init__(self, scenario: Scenario, solver: Solver, formulation: str = "auto") -> None:
        self._scenario, self._cover = scenario, scenario.cover
        self._solver, self._formulation = solver, formulation
        self.evidence = Evidence.WITNESS, Evidence.WITNESS

    def at_once(self, tables: Array) -> Array:
        """What can be had for all the tables together, with NaN for the rest."""
        return np.full((len(tables), 3), np.nan)

    def alone(self, table: Array) -> tuple[float, float, float]:
        solver = self._solver.started() if self._solver.time_limit else self._solver
        bounds = self._bounds(table, solver)
        lower, upper = self.evidence
        self.evidence = weakest(lower, bounds.lower.evidence), weakest(upper, bounds.upper.evidence)
        return bounds.value, bounds.lower.value, bounds.upper.value

    def _bounds(self, table: Array, solver: Solver) -> Bounds:
        raise NotImplementedError

    @cached_property
    def _cone(self) -> Cone | None:
        raise NotImplementedError

    @cached_property
    def _session(self) -> Session:
        assert self._cone
        return Session(primal_program(self._cone, self._cover.uniform), self._solver, "events")

    def _loaded(self, table: Array, solver: Solver) -> Session:
        self._session.solver = solver
        self._session.set_rhs(table)
        return self._session


class RepeatedSignalling(Repeated):
    @cached_property
    def _cone(self) -> NoSignallingCone:
        return NoSignallingCone(self._cover)

    def _bounds(self, table: Array, solver: Solver) -> Bounds:
        if abs(self._cone.consistency @ table).max(initial=0) <= ROUNDED_MARGINAL:
            return Bounds("the signalling fraction", solver.tol, 0.0, 0.0)
        return bound_signalling(self._cover, self._cone, table, self._loaded(table, solver))


class RepeatedFraction(Repeated):
    @cached_property
    def _oracle(self) -> Oracle:
        return Oracle(self._cover)

    @cached_property
    def _cone(self) -> Cone | None:
        """A cone for every table, unless it is large or the formulation needs the table."""
        if self._formulation == "auto":
            return small_cone(self._oracle, _MOST_NONZEROS)
        if FORMULATIONS[self._formulation].needs_table:
            return None
        return cone_for(self._scenario, self._formulation, None)

    def _bounds(self, table: Array, solver: Solver) -> Bounds:
        if self._cone is None:
            problem = FractionProblem(self._cover, table, self._formulation, solver)
            with reporting(lambda: reached(self._scenario, problem.check())):
                return problem.solve().bounds
        self._oracle.deadline = solver.deadline
        check, session = FractionCheck(self._oracle, table, solver.tol), self._loaded(table, solver)
        with reporting(partial(reached, self._scenario, check)):
            converge(session.attempts(), partial(check.offer_solution, self._cone), solver)
        return check.bounds

    def at_once(self, tables: Array) -> Array:
        """Pivot them together, if they are small and the caller has asked for no other way."""
        cover, solver = self._cover, self._solver
        is_plain = (
            solver.interface == "direct" and not solver.options and self._formulation == "auto"
        )
        is_small = cover.n_events * cover.n_assignments <= _MOST_DENSE
        if not (is_plain and is_small and len(tables) > 8) or (solver.time_limit or 1) < 0.01:
            return super().at_once(tables)
        assignments = cover.all_assignments()
        matrix = cover.incidence(assignments).toarray()
        tableaux = Tableaux(matrix, range(cover.lengths[0]), tables.mean(axis=0))
        lower, upper = _checked(matrix, cover.hits(assignments), tables, *tableaux.solve(tables))
        values = np.where(lower == 0, 0, np.where(upper == 1, 1, (lower + upper) / 2))
        is_closed = (upper - lower <= solver.tol) & (lower <= upper + _CROSSING)
        found = np.column_stack([values, np.minimum(lower, upper), upper])
        return np.where(is_closed[:, None], found, np.nan)


def _checked(
    matrix: Array, hits: Array, tables: Array, weights: Array, duals: Array
) -> tuple[Array, Array]:
    """What ``FractionCheck`` proves of one table, for many."""
    weights = np.maximum(weights, 0)
    loads = weights @ matrix.T
    fitting = np.divide(tables, loads, out=np.ones(loads.shape), where=loads > tables)
    upper = 1 - (weights * reduce(np.minimum, (fitting[:, events] for events in hits.T))).sum(
        axis=1
    )
    duals = np.where(tables > 0, np.clip(duals, 0, 1), 1)
    least = (duals @ matrix).min(axis=1)
    lower = np.where(least > 0.5, 1 - (duals * tables).sum(axis=1) / np.maximum(least, 0.5), 0)
    return np.where(lower > ROUNDING, lower, 0), np.where(
        upper < 1 - ROUNDING, np.maximum(upper, 0), 1
    )
