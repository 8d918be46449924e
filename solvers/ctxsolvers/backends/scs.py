"""SCS: a first-order conic solver. Pyomo reaches it through our own plugin."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

from ctxsolvers.backends.base import Route, Solver
from ctxsolvers.solution import Solution

_INTERRUPTED = -5
_LEAST_TIME = 1e-6


class Scs(Solver):
    routes = (Route("cvxpy", "scs"), Route("pyomo", "scs"))
    integers = False

    def own_options(self, integer: bool) -> dict[str, Any]:
        limit = max(self.remaining, _LEAST_TIME)  # to SCS, a time limit of zero means none
        return {"eps_abs": self.accuracy, "eps_rel": self.accuracy, "time_limit_secs": limit}

    def briefly(self) -> Self | None:
        # It either converges in a few thousand iterations, or stalls for a hundred thousand.
        return self._preferring(max_iters=5000) if self.interface == "cvxpy" else None

    def cautiously(self) -> Self:
        # On a degenerate problem its acceleration can circle the optimum without reaching it.
        plain = self._preferring(acceleration_lookback=0, adaptive_scale=False)
        return replace(plain, accuracy=100 * self.accuracy)

    def cvxpy_solve(self, problem: Any, run: Callable[[Any, Solver], Solution]) -> Solution:
        if not any(rule.variables() for rule in problem.constraints):  # SCS needs at least one row
            import cvxpy as cp

            problem = cp.Problem(problem.objective, [*problem.constraints, cp.Variable() >= 0])
        return run(problem, self)

    def was_interrupted(self, answer: Any) -> bool:
        return bool(answer["info"]["status_val"] == _INTERRUPTED)
