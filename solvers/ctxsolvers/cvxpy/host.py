"""Solving a user's own CVXPY problem, so that it ends either solved or without values."""

import math
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import partial
from typing import Any

import numpy as np
from cvxpy.reductions.solution import Solution as Answer

import cvxpy as cp
from ctxsolvers.backends.base import Solver
from ctxsolvers.backends.registry import DEFAULT, semidefinite_solvers
from ctxsolvers.cvxpy.solve import compiled, solve_problem
from ctxsolvers.errors import InvalidInputError, SolverError, SolverUnavailableError
from ctxsolvers.solution import Status
from ctxsolvers.verdicts import first_success, require_integer_support, require_optimum, settle


def _takes(problem: Any, name: str) -> bool:
    """Whether an installed solver has the problem's cones. What CVXPY compiles, it keeps."""
    try:
        compiled(problem, name)
    except cp.SolverError:
        return False
    return True


def suitable_solvers(problem: Any) -> list[str]:
    """Solvers that take a problem, in the order to try them."""
    if _takes(problem, DEFAULT.name.upper()):
        return [DEFAULT.name]
    if not problem.is_mixed_integer():
        squares = [part for part in [*problem.variables(), *problem.constraints] if part.ndim == 2]
        is_semidefinite = any(isinstance(rule, cp.PSD) for rule in problem.constraints)
        return semidefinite_solvers(
            max(min(part.shape) for part in squares) if is_semidefinite else 0
        )
    if name := next((name for name in cp.installed_solvers() if _takes(problem, name)), None):
        return [name.lower()]
    raise SolverUnavailableError(
        "no installed solver takes this problem's cones together with integer variables. SCIP "
        "(pip install pyscipopt) takes second-order cones, and MOSEK exponential ones too."
    )


def sign(problem: Any) -> int:
    """1 if the objective is minimised, and -1 if it is maximised."""
    return 1 if isinstance(problem.objective, cp.Minimize) else -1


def cost(problem: Any) -> float:
    """The objective's value, signed so that less is better. Infinite if it has none."""
    value = problem.objective.value
    return math.inf if value is None or np.isnan(value) else sign(problem) * float(value)


def is_feasible(problem: Any) -> bool:
    """Whether the variables have values, and those meet the constraints."""
    if any(x.value is None for x in problem.variables()):
        return False
    return cost(problem) < math.inf and not any(map(_is_broken, problem.constraints))


def snapshot(leaves: Sequence[Any]) -> Callable[[], None]:
    """A function that puts back the present values of some variables and Parameters."""
    before = [(leaf, copy(leaf.value)) for leaf in leaves]

    def restore() -> None:
        for leaf, value in before:
            leaf.save_value(value)

    return restore


def substituted(problem: Any, swaps: Mapping[int, Any]) -> Any:
    """A copy of a problem, with some of its expressions replaced. They are given by ``id``."""
    rules = [rule.tree_copy(swaps) for rule in problem.constraints]
    return cp.Problem(problem.objective.tree_copy(swaps), rules)


def record_optimum(problem: Any) -> float:
    """Give a problem the status and value of the point that its variables hold, and no duals."""
    values = {x.id: x.value for x in problem.variables()}
    problem.unpack(Answer(cp.OPTIMAL, problem.objective.value, values, {}, {}))
    for rule in problem.constraints:
        for dual in rule.dual_variables:
            dual.save_value(None)
    return float(problem.value)


def solve_host(problem: Any, solvers: Sequence[Solver]) -> float:
    """The optimum of a user's own problem, from the first of the solvers to reach it, or raise."""
    integer, solver = problem.is_mixed_integer(), solvers[0]
    if integer:
        require_integer_support(solver)
    try:
        return first_success(solvers, partial(_attempt, problem))
    except SolverError as error:
        for variable in problem.variables():
            variable.value = None
        if error.status == Status.ERROR and not _takes(problem, solver.cvxpy_arguments(integer)[0]):
            raise InvalidInputError(
                f"{solver.name} lacks a cone that this problem needs, such as the semidefinite "
                'one: use solver="auto", scs or clarabel'
            ) from None
        raise


def _attempt(problem: Any, solver: Solver) -> float:
    def feasibility() -> Status:
        # The objective stays as a constraint, since its domain can be what is empty.
        rules = [*problem.constraints, sign(problem) * problem.objective.expr <= cp.Variable()]
        return solve_problem(cp.Problem(cp.Minimize(0), rules), solver).status

    with np.errstate(invalid="ignore", divide="ignore"):
        require_optimum(settle(solve_problem(problem, solver), solver, feasibility), solver)
        optimum, rules = problem.objective.value, list(problem.constraints)
        if not np.isfinite(optimum):
            # An entry of -1e-10 under a logarithm or a root is still an optimum, within tolerance.
            optimum, rules = problem.solution.opt_val, rules + _domain(problem.objective)
        if not np.isfinite(optimum) or any(map(_is_broken, rules)):
            raise SolverError(
                f"the solution from {solver} breaks a constraint: try another solver",
                Status.INACCURATE,
            )
    return float(optimum)


def _domain(part: Any) -> list[Any]:
    """The constraints under which an objective's or a constraint's expressions are defined."""
    return [rule for side in part.args for rule in side.domain]


def _is_broken(constraint: Any) -> bool:
    if not constraint.size:
        return False
    violation = np.max(constraint.violation())
    if not np.isfinite(violation):  # the point is outside a domain, if only by rounding
        domain = _domain(constraint)
        return not any(np.max(rule.violation()) > 0 for rule in domain) or any(
            map(_is_broken, domain)
        )
    sizes = [
        abs(side.value).max() if side.size > 1 else abs(side.value) for side in constraint.args
    ]
    return bool(violation > 1e-5 * np.nan_to_num(max(1, *sizes), posinf=1))
