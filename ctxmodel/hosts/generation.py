"""Column generation inside a user's linear model.

The model comes as a program in one block of variables ``x``, in which each behaviour and its
fraction are affine. The columns of the behaviour's pool must make up the weight 1 - fraction. Any
shortfall is allowed at a penalty, so the master is feasible from the start.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
from scipy import sparse

from ctxmodel.core.cover import Cover
from ctxmodel.core.errors import SolverError
from ctxmodel.formulations.pool import Pool, Round
from ctxmodel.hosts import ties
from ctxmodel.hosts.adapter import Affine
from ctxmodel.oracle.choice import Oracle
from ctxmodel.oracle.methods.base import Minimum
from ctxmodel.support.progress import progress
from ctxmodel.support.verdicts import require_optimum
from ctxsolvers.backends.base import Solver
from ctxsolvers.backends.registry import DEFAULT
from ctxsolvers.program import Array, Constraints, Program, Variables
from ctxsolvers.session import Session
from ctxsolvers.solution import Solution, Status

# How near to the optimum the columns must bring a cost whose largest coefficient is 1.
_TOL = 1e-7
_MASTER_ACCURACY = 1e-10
_PENALTIES = (10, 1e3, 1e5, 1e7)


class _Part:
    """One behaviour's rows and columns in the master."""

    def __init__(self, cover: Cover, affine: Affine, name: str, deadline: float) -> None:
        self._cover, self._affine, self._name = cover, affine, name
        self._oracle = Oracle(cover, deadline)
        self.pool, self.shortfall = Pool(self._oracle, _TOL), f"{name}_shortfall"

    def blocks(self) -> tuple[list[Variables], list[Constraints]]:
        (matrix, offset), name, cone = self._affine, self._name, self.pool.cone()
        rows = np.flatnonzero(self.pool.rows)
        events = {name: cone.marginals, "x": -matrix[rows]}
        total = {
            "x": matrix[[-1]],
            name: sparse.csr_array(cone.weight[None]),
            self.shortfall: sparse.csr_array([[1.0]]),
        }
        return [Variables(name, len(cone.weight)), Variables(self.shortfall, 1)], [
            Constraints(f"{name}_events", events, "<=", offset[rows]),
            Constraints(f"{name}_total", total, ">=", 1 - offset[-1:]),
        ]

    def grow(self, solution: Solution, has_improved: bool) -> bool:
        (matrix, offset), name = self._affine, self._name
        table = (matrix @ solution.values["x"] + offset)[:-1] + ties.ROOM / 10
        worth, dual = float(solution.duals[f"{name}_total"][0]), np.zeros(len(table))
        dual[self.pool.rows] = np.maximum(-solution.duals[f"{name}_events"], 0)
        least = worth

        def cheapest(costs: Array) -> Minimum:
            nonlocal least
            found = self._oracle.minimise(costs)
            least = found.value
            return found

        if self.pool.grow(Round(solution.values[name], dual, table, worth, has_improved), cheapest):
            return True
        if least < worth - 10 * _TOL:  # a column that the master has already would improve it
            raise SolverError("the duals are too rough to prove an optimum", Status.INACCURATE)
        return False

    def tie(self, solution: Solution) -> Program:
        """Rows that let the user's model draw on the mixture found."""
        weights = np.maximum(solution.values[self._name], 0)
        marginals = self._cover.incidence(self.pool.columns) @ weights
        return ties.to_mixture(marginals, float(weights.sum()))


def generate(
    host: Program, behaviours: Sequence[tuple[Cover, Affine]], deadline: float
) -> list[Program]:
    """A tie for each behaviour, with which the host reaches the optimum that the oracle proves.

    The host is minimised. If it has no optimum, it has none with these ties either. The rounds are
    solved by HiGHS, whose central duals price the missing columns best.
    """
    solver = replace(DEFAULT, deadline=deadline, method="centre", accuracy=_MASTER_ACCURACY)
    parts = [_Part(*each, f"b{i}", deadline) for i, each in enumerate(behaviours)]
    cost = host.objective["x"] / (abs(host.objective["x"]).max() or 1)

    def is_short(solution: Solution) -> bool:
        return any(solution.values[part.shortfall][0] > ties.ROOM / 2 for part in parts)

    def status() -> str:
        return f"{sum(len(part.pool.columns) for part in parts):,} columns"

    with progress("column generation", status=status):
        for penalty in _PENALTIES:
            solution = _solve_master(host, parts, cost, penalty, solver)
            if solution is not None and not is_short(solution):
                return [part.tie(solution) for part in parts]
            # Either the penalty is too low, or no behaviour is noncontextual enough.
            nearest = _solve_master(host, parts, 0 * cost, 1, solver)
            assert nearest
            if is_short(nearest):
                require_optimum(Solution(Status.INFEASIBLE), solver)
            if solution is None:  # unbounded, which the user's own solver will confirm
                return [part.tie(nearest) for part in parts]
    raise SolverError(
        "the objective is too sensitive to the fraction for column generation", Status.INACCURATE
    )


def _solve_master(
    host: Program, parts: list[_Part], cost: Array, penalty: float, solver: Solver
) -> Solution | None:
    """The master's solution once no pool grows, or None if it is unbounded."""
    previous = np.inf
    while True:
        variables, rows = zip(*(part.blocks() for part in parts), strict=True)
        objective = {"x": cost} | {part.shortfall: np.array([penalty]) for part in parts}
        master = Program(
            [*host.variables, *chain(*variables)], [*host.constraints, *chain(*rows)], objective
        )
        solution = Session(master, solver).solve()
        if solution.status not in (Status.OPTIMAL, Status.TIME_LIMIT):
            solution = Session(master, replace(solver, method="simplex")).solve()
        if solution.status == Status.UNBOUNDED:
            return None
        require_optimum(solution, solver)
        value = master.value(solution.values)
        grown = [part.grow(solution, value < previous - _TOL) for part in parts]
        if not any(grown):
            return solution
        previous = value
