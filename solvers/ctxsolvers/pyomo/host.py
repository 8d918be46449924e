"""Solving a user's own Pyomo model, so that it ends either solved or untouched."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.common.modeling import unique_component_name
from pyomo.core.expr import identify_variables, replace_expressions
from pyomo.repn import generate_standard_repn
from pyomo.util.vars_from_expressions import get_vars_from_components

from ctxsolvers.backends.base import Solver
from ctxsolvers.errors import InvalidInputError
from ctxsolvers.pyomo.components import (
    clear_import_suffixes,
    require_honoured,
    without_suffixes,
)
from ctxsolvers.pyomo.solve import solve_model
from ctxsolvers.solution import Solution, Status
from ctxsolvers.verdicts import confirm_status, first_optimum, require_integer_support

# A bound this near to a whole number is that number, and a constraint may be broken by this much.
_WHOLE = 1e-9
_FEASIBILITY = 5e-6


def objectives(model: Any) -> list[Any]:
    return list(model.component_data_objects(pyo.Objective, active=True))


def objective_value(model: Any) -> float | None:
    return next((float(pyo.value(objective)) for objective in objectives(model)), None)


def sign(model: Any) -> int:
    """1 if the objective is minimised, and -1 if it is maximised."""
    return next((int(objective.sense) for objective in objectives(model)), 1)


def cost(model: Any) -> float:
    """The objective's value, signed so that less is better."""
    return sum(
        int(objective.sense) * float(pyo.value(objective)) for objective in objectives(model)
    )


def used_variables(model: Any) -> ComponentSet:
    """The variables that a solver would see, wherever they were declared."""
    kinds = pyo.Constraint, pyo.Objective
    # Through a list, since the set that Pyomo returns does not know its own members.
    found = ComponentSet([*get_vars_from_components(model, kinds, include_fixed=True, active=True)])
    for ordered in model.component_data_objects(pyo.SOSConstraint, active=True):
        found.update(ordered.get_variables())
    return found


def scale_of(model: Any, variable: Any) -> float:
    """The factor by which ``core.scale_model`` has multiplied a variable."""
    return float(getattr(model, "component_scaling_factor_map", ComponentMap()).get(variable, 1))


def unscaled(model: Any, expression: Any) -> Any:
    """A named expression with its meaning restored, since ``core.scale_model`` passes over it."""
    if not hasattr(model, "component_scaling_factor_map"):
        return expression
    originals = {id(x): x / scale_of(model, x) for x in identify_variables(expression)}
    return replace_expressions(expression, originals, remove_named_expressions=True)


def violated(model: Any, tolerance: float = _FEASIBILITY) -> str | None:
    """The name of a constraint that the current values break."""
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        body = pyo.value(constraint.body, exception=False)
        if body is None:
            continue
        lower, upper = constraint.lb, constraint.ub
        excess = max(0 if lower is None else lower - body, 0 if upper is None else body - upper)
        if excess > tolerance:  # large terms may cancel, so judge by their size
            terms = generate_standard_repn(constraint.body)
            pairs = zip(terms.linear_coefs, terms.linear_vars, strict=True)
            if excess > tolerance * sum(abs(a * (x.value or 0)) for a, x in pairs):
                return str(constraint.name)
    for ordered in model.component_data_objects(pyo.SOSConstraint, active=True):
        members = sorted(ordered.get_items(), key=lambda item: item[1])
        used = [i for i, (x, _) in enumerate(members) if abs(x.value or 0) > tolerance]
        if used and used[-1] - used[0] >= ordered.level:
            return str(ordered.name)
    return None


def out_of_range(variables: Iterable[Any]) -> str | None:
    """The name of a variable that has no value, or one that its bounds or its domain forbid."""
    for x in variables:
        if x.value is None:
            return str(x.name)
        if x.fixed:  # a solver ignores its bounds
            continue
        lower, upper = -math.inf if x.lb is None else x.lb, math.inf if x.ub is None else x.ub
        excess = max(lower - x.value, x.value - upper) / max(1, abs(x.value))
        if excess > _FEASIBILITY or (
            x.is_integer() and abs(x.value - round(x.value)) > 2 * _FEASIBILITY
        ):
            return str(x.name)
    return None


def snapshot(variables: Iterable[Any]) -> Callable[[], None]:
    """A function that puts the variables' present values back."""
    before = [(x, x.value) for x in variables]

    def restore() -> None:
        for x, value in before:
            x.set_value(value, skip_validation=True)

    return restore


@contextmanager
def deactivated(components: Iterable[Any]) -> Iterator[None]:
    active = [component for component in components if component.active]
    for component in active:
        component.deactivate()
    try:
        yield
    finally:
        for component in active:
            component.activate()


@contextmanager
def activated(components: Sequence[Any]) -> Iterator[None]:
    for component in components:
        component.activate()
    try:
        yield
    finally:
        for component in components:
            component.deactivate()


@contextmanager
def added(model: Any, component: Any) -> Iterator[Any]:
    """Give a model one more component for a while."""
    model.add_component(unique_component_name(model, "temporary"), component)
    try:
        yield component
    finally:
        model.del_component(component)
        model.solutions.clear()  # a solution that refers to the component could not be cloned


@contextmanager
def _whole_bounds(variables: Iterable[Any]) -> Iterator[None]:
    """Round integer variables' bounds inwards for a while, or GLPK calls the model infeasible."""
    rough = [x for x in variables if x.is_integer() and any((b or 0) % 1 for b in x.bounds)]
    # The public ``bounds`` mix a variable's own bounds with those of its domain.
    before = [(x._lb, x._ub) for x in rough]  # noqa: SLF001
    try:
        for x in rough:
            if x.lb is not None:
                x.setlb(math.ceil(x.lb - _WHOLE))
            if x.ub is not None:
                x.setub(math.floor(x.ub + _WHOLE))
        yield
    finally:
        for x, bounds in zip(rough, before, strict=True):
            x.bounds = bounds


@contextmanager
def fixed(variables: Iterable[Any]) -> Iterator[None]:
    free = [x for x in variables if not x.fixed]
    for x in free:
        x.fix()
    try:
        yield
    finally:
        for x in free:
            x.unfix()


def solve_host(model: Any, solver: Solver) -> Solution:
    """Solve a model. If the status is optimal, the point is loaded and we find it feasible."""
    require_honoured(model, solver.name, solver.ordered_sets)
    if (count := len(objectives(model))) > 1:
        raise InvalidInputError(f"the model has {count} active objectives: deactivate all but one")
    free = [x for x in used_variables(model) if not x.fixed]
    if not free:  # HiGHS's plugin would report this as a failure
        clear_import_suffixes(model)
        return Solution(Status.INFEASIBLE if violated(model) else Status.OPTIMAL)
    ordered = next(model.component_data_objects(pyo.SOSConstraint, active=True), None)
    integer = ordered is not None or not all(x.is_continuous() for x in free)
    if integer:
        require_integer_support(solver)
        clear_import_suffixes(model)
    with without_suffixes(model) if integer else nullcontext(), _whole_bounds(free):
        return first_optimum([solver], partial(_attempt, model, integer))


def _attempt(model: Any, integer: bool, solver: Solver) -> Solution:
    def without_objective() -> Solution:
        with minimising(model, 0):
            return solve_model(model, solver, integer)

    claim = solve_model(model, solver, integer) if objectives(model) else without_objective()
    if claim.status == Status.TIME_LIMIT:
        return claim if solver.tells_bound else replace(claim, bound=None)
    claim = confirm_status(claim, solver, lambda: without_objective().status)
    if claim.status == Status.OPTIMAL and (name := violated(model)):
        return Solution(Status.INACCURATE, message=f"its solution breaks the constraint {name}")
    return claim


@contextmanager
def minimising(model: Any, expression: Any) -> Iterator[None]:
    """Give a model another objective for a while."""
    with deactivated(objectives(model)), added(model, pyo.Objective(expr=expression)):
        yield
