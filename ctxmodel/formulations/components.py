"""Solving for the contextual fraction one connected component of the hypergraph at a time."""

import math
import time

import numpy as np

from ctxmodel.core.cover import Cover
from ctxmodel.core.errors import SolverError, TooLargeError, limits
from ctxmodel.formulations.base import Problem
from ctxmodel.formulations.check import FractionCheck
from ctxmodel.formulations.choice import choose
from ctxmodel.formulations.coupling import JoinedMixture, Part
from ctxmodel.formulations.rough import bound_roughly
from ctxmodel.oracle.choice import Oracle
from ctxmodel.oracle.structure import TINY
from ctxsolvers.backends.base import Solver
from ctxsolvers.program import Array

# A solve that is stopped after this many seconds is given so many more, if a bound is trivial.
WORTH_BOUNDING = 0.5
ROUGH_SECONDS = 0.6


def what_ran(solver: Solver, has_called_solver: bool, has_split: bool) -> str:
    """A result's ``solver``. Our own splitting goes by the name of this package."""
    if not has_split:
        return solver.name
    return f"ctxmodel+{solver.name}" if has_called_solver else "ctxmodel"


class Component:
    """A table with its formulation chosen, and the check that holds the bounds so far."""

    def __init__(self, cover: Cover, table: Array, formulation: str, solver: Solver) -> None:
        # A time limit ends a hopeless search, and leaves bounds worth having.
        oracle = Oracle(
            cover, solver.deadline, limits.search if solver.deadline == math.inf else math.inf
        )
        self.choice = choose(
            Problem(oracle, table, drop_zeros=True, fold_trees=True, solver=solver), formulation
        )
        self.formulation = self.choice.formulation
        self.check = FractionCheck(oracle, table, solver.tol)


class FractionProblem:
    """A table split into components. Its fraction is the largest of theirs."""

    def __init__(self, cover: Cover, table: Array, formulation: str, solver: Solver) -> None:
        self._cover, self._table, self._solver = cover, table, solver
        whole = formulation != "auto" or cover.n_nonzeros <= TINY or len(cover.components) == 1
        self._parts = [] if whole else [cover.part(contexts) for contexts in cover.components]
        tables = [(part, table[events]) for part, _, events in self._parts] or [(cover, table)]
        self.components = [Component(*each, formulation, solver) for each in tables]

    @property
    def formulation(self) -> str:
        return "+".join(dict.fromkeys(each.formulation.name for each in self.components))

    def solve(self) -> FractionCheck:
        start = time.monotonic()
        try:
            for each in self.components:
                each.formulation.solve(each.check, self._solver)
        except (SolverError, TooLargeError, KeyboardInterrupt):
            if time.monotonic() - start > WORTH_BOUNDING:
                self._bound_roughly()
            raise
        return self.check()

    def _bound_roughly(self) -> None:
        checks = [each.check for each in self.components if not each.check.bounds.closed]
        trivial = [c for c in checks if c.bounds.lower.value == 0 or c.bounds.upper.value == 1]
        for check in trivial:
            bound_roughly(check, ROUGH_SECONDS / len(trivial))

    @property
    def has_split(self) -> bool:
        return any(each.formulation.has_split for each in self.components)

    @property
    def has_called_solver(self) -> bool:
        return any(each.formulation.has_called_solver for each in self.components)

    @property
    def solvers(self) -> str:
        """What ran: the solver, our own splitting, or both."""
        return what_ran(self._solver, self.has_called_solver, self.has_split)

    def status(self) -> str:
        """The bounds of the most contextual component so far, for a progress bar."""
        every = (each.check.bounds for each in self.components)
        return max(every, key=lambda bounds: bounds.upper.value).status()

    def check(self) -> FractionCheck:
        """The bounds so far on the whole table, with their witnesses."""
        checks = [each.check for each in self.components]
        if not self._parts:
            return checks[0]
        whole = FractionCheck(Oracle(self._cover), self._table, self._solver.tol)
        parts = [
            Part(check.mixture, variables, events)
            for check, (_, variables, events) in zip(checks, self._parts, strict=True)
        ]
        whole.offer_mixture(JoinedMixture(self._cover, parts))
        worst = int(np.argmax([check.bounds.lower.value for check in checks]))
        dual = np.zeros(len(self._table))
        dual[parts[worst].events] = checks[worst].dual
        whole.offer_bounded_dual(dual, 1.0, checks[worst].bounds.lower.evidence)
        return whole
