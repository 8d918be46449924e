"""Solving a user's own CVXPY problem, so that it ends either solved or without values."""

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
from ctxsolvers.errors import InvalidInputError, SolverUnavailableError
from ctxsolvers.solution import Solution, Status
from ctxsolvers.verdicts import confirm_status, first_optimum, require_integer_support

# The share of its sides' size by which a constraint may be broken.
_FEASIBILITY = 1e-5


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


@np.errstate(invalid="ignore", divide="ignore")
def violated(problem: Any, constraints: Sequence[Any]) -> str | None:
    """Which of some constraints the present values break, or that the objective has no value."""
    if problem.objective.value is None:
        return "the objective"
    for rule in constraints:
        if any(x.value is None for x in rule.variables()) or _is_broken(rule):
            return f"the constraint {str(rule)[:80]}"
    return None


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


def record(problem: Any, status: str, value: float | None) -> None:
    """Give a problem a status and a value, with the variables' present values and no duals."""
    values = {x.id: x.value for x in problem.variables()}
    # ``unpack`` takes only some statuses, and would evaluate the objective once more.
    vars(problem).update(
        _status=status, _value=value, _solution=Answer(status, value, values, {}, {})
    )
    for rule in problem.constraints:
        for dual in rule.dual_variables:
            dual.save_value(None)


def solve_host(problem: Any, solvers: Sequence[Solver]) -> Solution:
    """Solve by the first solver that can. If the status is optimal, we find the point feasible."""
    integer, solver = problem.is_mixed_integer(), solvers[0]
    if integer:
        require_integer_support(solver)
    claim = first_optimum(solvers, partial(_attempt, problem))
    if claim.status == Status.ERROR and not _takes(problem, solver.cvxpy_arguments(integer)[0]):
        raise InvalidInputError(
            f"{solver.name} lacks a cone that this problem needs, such as the semidefinite "
            'one: use solver="auto", scs or clarabel'
        )
    return claim


def optimum(problem: Any) -> float:
    """A solved problem's value."""
    with np.errstate(invalid="ignore", divide="ignore"):
        value = problem.objective.value
    # An entry of -1e-10 under a logarithm or a root is still an optimum, within tolerance.
    return float(value if np.isfinite(value) else problem.solution.opt_val)


def _attempt(problem: Any, solver: Solver) -> Solution:
    def feasibility() -> Status:
        # The objective stays as a constraint, since its domain can be what is empty.
        rules = [*problem.constraints, sign(problem) * problem.objective.expr <= cp.Variable()]
        return solve_problem(cp.Problem(cp.Minimize(0), rules), solver).status

    with np.errstate(invalid="ignore", divide="ignore"):
        claim = confirm_status(solve_problem(problem, solver), solver, feasibility)
        if claim.status != Status.OPTIMAL:
            return claim
        rules = list(problem.constraints)
        if not np.isfinite(problem.objective.value):
            rules += _domain(problem.objective)
        if not np.isfinite(optimum(problem)) or any(map(_is_broken, rules)):
            return Solution(Status.INACCURATE, message="its solution breaks a constraint")
    return claim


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
    return bool(violation > _FEASIBILITY * np.nan_to_num(max(1, *sizes), posinf=1))
