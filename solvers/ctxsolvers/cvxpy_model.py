"""A LinearProgram as CVXPY objects, and solving through CVXPY."""

import operator
import threading
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np

from ctxsolvers.errors import InvalidInputError, SolverError
from ctxsolvers.program import Array, Constraints, LinearProgram, Variables
from ctxsolvers.session import require_integer_support, require_optimum, settle
from ctxsolvers.solution import Solution, Status
from ctxsolvers.solver import Solver

_RELATIONS = {"<=": operator.le, "==": operator.eq, ">=": operator.ge}
_STATUS = {
    cp.OPTIMAL: Status.OPTIMAL,
    cp.OPTIMAL_INACCURATE: Status.INACCURATE,
    cp.USER_LIMIT: Status.INACCURATE,
    cp.INFEASIBLE: Status.INFEASIBLE,
    cp.UNBOUNDED: Status.UNBOUNDED,
    cp.settings.INFEASIBLE_OR_UNBOUNDED: Status.UNBOUNDED,
}
_SCS_INTERRUPTED = -5
# CVXOPT's options and Python's warning filters are global.
_LOCK = threading.Lock()


@dataclass(frozen=True)
class Rendering:
    """The CVXPY objects for a program's blocks, by name."""

    variables: dict[str, Any]
    constraints: dict[str, Any]
    objective: Any

    def problem(self, maximise: bool) -> Any:
        goal = cp.Maximize if maximise else cp.Minimize
        return cp.Problem(goal(self.objective), list(self.constraints.values()))


def _variable(block: Variables) -> Any:
    if block.integer and (block.lower, block.upper) == (0, 1):
        return cp.Variable(block.size, block.name, boolean=True)
    if (block.lower, block.upper) == (0, np.inf) and not block.integer:
        return cp.Variable(block.size, block.name, nonneg=True)
    bounded = np.isfinite([block.lower, block.upper]).any()
    bounds = [block.lower, block.upper] if bounded else None
    return cp.Variable(block.size, block.name, integer=block.integer, bounds=bounds)


def render(
    program: LinearProgram,
    given: Mapping[str, Any] | None = None,
    rhs: Mapping[str, Any] | None = None,
) -> Rendering:
    """Make the objects. ``given`` expressions replace variable blocks, and ``rhs`` constants."""
    given, rhs = given or {}, rhs or {}
    variables = {
        v.name: given[v.name] if v.name in given else _variable(v)
        for v in program.variables
        if v.size
    }

    def combine(terms: Mapping[str, Any], zero: Any) -> Any:
        parts = [term @ variables[name] for name, term in terms.items() if name in variables]
        return sum(parts[1:], parts[0]) if parts else cp.Constant(zero)

    constraints = {
        c.name: _RELATIONS[c.sense](
            combine(c.terms, np.zeros(len(c.rhs))), rhs.get(c.name, c.rhs)
        ).set_label(c.name)
        for c in program.constraints
        if len(c.rhs)
    }
    objective = combine(program.objective, 0.0)
    return Rendering(
        variables, constraints, objective + program.offset if program.offset else objective
    )


def solve_problem(problem: Any, solver: Solver) -> Solution:
    """Solve any CVXPY problem in place. The returned Solution holds no vectors."""
    if solver.name != "cbc" or solver.remaining == np.inf or problem.is_mixed_integer():
        return _solve_once(problem, solver)
    # On an LP, CyLP's CBC obeys no clock and cannot be interrupted, but it does count iterations.
    budget = 200
    while True:
        before = solver.remaining
        claim = _solve_once(
            problem, replace(solver, options={"maxNumIteration": budget, **solver.options})
        )
        if "stopped on iterations" not in claim.message or "maxNumIteration" in solver.options:
            return claim
        growth = min(4.0, solver.remaining / max(before - solver.remaining, 1e-6))
        if growth <= 1:
            return Solution(Status.TIME_LIMIT, message="stopped at the time limit")
        budget = min(int(budget * growth) + 1, 2**31 - 1)


def _solve_once(problem: Any, solver: Solver) -> Solution:
    if solver.name == "scs" and not any(rule.variables() for rule in problem.constraints):
        # SCS needs at least one row.
        problem = cp.Problem(problem.objective, [*problem.constraints, cp.Variable() >= 0])
    integer = problem.is_mixed_integer()
    name = "GLPK_MI" if integer and solver.name == "glpk" else solver.name.upper()
    options = solver.native_options(integer)
    if name == "HIGHS":
        options = {"highs_options": options}  # "solver" would clash with CVXPY's own argument
    with _LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the status carries the same news
        try:
            # In three steps, because CVXPY reports an interrupted SCS as a failed one.
            data, chain, inverse = problem.get_problem_data(name, solver_opts=options)
            raw = chain.solve_via_data(problem, data, warm_start=True, solver_opts=options)
            if name == "SCS" and raw["info"]["status_val"] == _SCS_INTERRUPTED:
                raise KeyboardInterrupt
            problem.unpack_results(raw, chain, inverse)
        except (cp.SolverError, KeyError) as error:  # KeyError: a status that CVXPY does not know
            return Solution(Status.ERROR, message=str(error))
        except (TypeError, ValueError, AttributeError) as error:
            if solver.options:
                raise InvalidInputError(f"{solver} refuses the options given: {error}") from error
            return Solution(Status.ERROR, message=str(error))
    stats = problem.solver_stats
    return Solution(
        _STATUS.get(problem.status, Status.ERROR),
        message=problem.status,
        solver_seconds=stats.solve_time if stats else None,
        iterations=stats.num_iters if stats else None,
    )


def solve_host(problem: Any, solver: Solver) -> None:
    """Solve a user's own problem to an optimum, or raise."""
    if problem.is_mixed_integer():
        require_integer_support(solver)
    elif solver.name in ("highs", "glpk", "cbc") and any(
        isinstance(c, cp.constraints.PSD) for c in problem.constraints
    ):
        raise InvalidInputError(
            f"{solver.name} cannot solve a semidefinite problem: use scs or clarabel"
        )

    def feasibility() -> Status:
        # The objective stays as a constraint, since its domain can be what is empty.
        cost = problem.objective.expr * (1 if isinstance(problem.objective, cp.Minimize) else -1)
        rules = [*problem.constraints, cost <= cp.Variable()]
        return solve_problem(cp.Problem(cp.Minimize(0), rules), solver).status

    try:
        require_optimum(settle(solve_problem(problem, solver), solver, feasibility), solver)
        if any(map(_is_broken, problem.constraints)):
            raise SolverError(f"the solution from {solver} breaks a constraint", Status.INACCURATE)
    except SolverError:
        for variable in problem.variables():
            variable.value = None
        raise


def _is_broken(constraint: Any) -> bool:
    if not constraint.size:
        return False
    sizes = [
        abs(side.value).max() if side.size > 1 else abs(side.value) for side in constraint.args
    ]
    return bool(np.max(constraint.violation()) > 1e-5 * np.nan_to_num(max(1, *sizes), posinf=1))


class CvxpyModel:
    """A rendered program. A varying right-hand side is a Parameter, so it compiles once."""

    def __init__(self, program: LinearProgram, varying: Constraints | None) -> None:
        self._program = program
        self._rhs = cp.Parameter(len(varying.rhs), value=varying.rhs) if varying else None
        self._parts = render(program, rhs={varying.name: self._rhs} if varying else None)
        self._problem = self._parts.problem(program.maximise)

    def set_rhs(self, rhs: Array) -> None:
        assert self._rhs is not None
        self._rhs.value = rhs

    def solve(self, solver: Solver) -> Solution:
        claim, program = solve_problem(self._problem, solver), self._program
        if claim.status not in (Status.OPTIMAL, Status.INACCURATE):
            return claim
        values = {}
        for v in program.variables:
            value = self._parts.variables[v.name].value if v.size else None
            values[v.name] = (
                np.full(v.size, np.clip(0, v.lower, v.upper)) if value is None else value
            )
        return replace(
            claim, values=values, duals={} if program.is_mixed_integer else self._duals()
        )

    def _duals(self) -> dict[str, Array]:
        duals = {}
        for c in self._program.constraints:
            value = self._parts.constraints[c.name].dual_value if len(c.rhs) else np.zeros(0)
            if value is None:
                return {}
            # CVXPY's multipliers are those of "lhs - rhs <= 0" or "== 0" in a minimisation.
            sign = (-1 if c.sense == ">=" else 1) * (1 if self._program.maximise else -1)
            duals[c.name] = sign * np.atleast_1d(value)
        return duals
