"""Choosing a method for the visibility, one connected component of the hypergraph at a time."""

import math
import time

import numpy as np

from ctxmodel.core.bounds import Bounds, Evidence, weakest
from ctxmodel.core.cover import Cover
from ctxmodel.core.errors import SolverError, TooLargeError, limits
from ctxmodel.formulations.base import Problem
from ctxmodel.formulations.choice import choose
from ctxmodel.formulations.components import ROUGH_SECONDS, WORTH_BOUNDING, what_ran
from ctxmodel.formulations.parts import random_contexts
from ctxmodel.formulations.pooled_master import coordinates_if_fitting
from ctxmodel.formulations.splitting import Splitting
from ctxmodel.measures.gauge import direct, newton, pooled
from ctxmodel.measures.gauge.check import VisibilityCheck
from ctxmodel.oracle.choice import Oracle
from ctxmodel.oracle.structure import TINY
from ctxmodel.splitting.schedule import for_at_most
from ctxsolvers.backends.base import Solver
from ctxsolvers.program import Array

# At this visibility, two events are equally likely only if they are so in the signal and the noise.
_GENERIC = 1 / math.sqrt(math.pi)
# With less white noise than this in the noise, splitting's lower bound would rise too slowly.
_LEAST_MARGIN = 0.02


class VisibilityProblem:
    """A signal and its noise, split into components. The visibility is the least of theirs."""

    def __init__(
        self,
        cover: Cover,
        signal: Array,
        noise: Array,
        margin: float,
        formulation: str,
        solver: Solver,
        is_reciprocal: bool = False,
    ) -> None:
        self._cover, self._asked, self._solver = cover, formulation, solver
        self._parts: list[tuple[Cover, Array]] = [(cover, np.arange(cover.n_events))]
        if formulation == "auto" and cover.n_nonzeros > TINY and len(cover.components) > 1:
            self._parts = [(part, events) for part, _, events in map(cover.part, cover.components)]
        most_events = limits.search if solver.deadline == math.inf else math.inf
        self._checks = [
            VisibilityCheck(
                Oracle(part, solver.deadline, most_events),
                signal[events],
                noise[events],
                margin,
                solver.tol,
                is_reciprocal,
            )
            for part, events in self._parts
        ]
        self._used: dict[str, None] = {}
        self._has_split = self._has_called_solver = False

    @property
    def formulation(self) -> str:
        return "+".join(self._used)

    @property
    def solvers(self) -> str:
        return what_ran(self._solver, self._has_called_solver, self._has_split)

    def solve(self) -> None:
        start = time.monotonic()
        try:
            for check in self._checks:
                self._solve(check)
        except (SolverError, TooLargeError, KeyboardInterrupt):
            if time.monotonic() - start > WORTH_BOUNDING:
                _bound_roughly(check)
            raise

    def _solve(self, check: VisibilityCheck) -> None:
        solver = self._solver
        if check.margin:  # without one, only a fraction that is 0 tells anything
            problem = Problem(check.oracle, check.mixed(_GENERIC), fold_trees=True, solver=solver)
            chosen = choose(problem, self._asked).formulation
            if not chosen.is_iterative:
                self._has_called_solver = True
                direct.solve_on_cone(check, chosen.build(), solver)
            elif not solver.is_named and check.margin >= _LEAST_MARGIN:
                if isinstance(chosen, Splitting) and direct.can_split(check):
                    self._has_split = True
                    direct.split(check)
                elif not isinstance(chosen, Splitting) and coordinates_if_fitting(check.cover):
                    self._has_split = True
                    pooled.split_on_pool(check)
            if check.bounds.closed:
                self._used[chosen.name] = None
                return
        last = newton.descend(check, self._asked, solver)
        self._used[last.formulation] = None
        self._has_split |= last.has_split
        self._has_called_solver |= last.has_called_solver

    def bounds(self, given: Evidence = Evidence.WITNESS) -> Bounds:
        """The bounds so far on the whole table, for tables that are known with some evidence."""
        whole = Bounds("the visibility", self._solver.tol, 0.0, 1.0)
        lowers = [check.bounds.lower for check in self._checks]
        evidence = weakest(given, *(side.evidence for side in lowers))
        whole.at_least(min(side.value for side in lowers), evidence)
        worst = int(np.argmin([check.bounds.upper.value for check in self._checks]))
        upper = self._checks[worst].bounds.upper
        if upper.witness is not None:
            dual = np.zeros(self._cover.n_events)
            dual[self._parts[worst][1]] = upper.witness
            whole.at_most(upper.value, weakest(given, upper.evidence), dual)
        return whole


def _bound_roughly(check: VisibilityCheck) -> None:
    """If the upper bound is still 1, try small parts of the table for a moment."""
    if check.bounds.upper.value < 1:
        return
    check.oracle.deadline, end = math.inf, time.monotonic() + ROUGH_SECONDS
    with for_at_most(ROUGH_SECONDS, check.oracle):
        for contexts in random_contexts(check.cover, np.random.default_rng(0)):
            if time.monotonic() > end:
                break
            direct.bound_by_part(check, contexts)
