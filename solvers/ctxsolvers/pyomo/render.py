"""A Program as Pyomo components."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from scipy import sparse

import ctxsolvers.pyomo.registration  # noqa: F401
from ctxsolvers.program import Constraints, Program, Variables
from ctxsolvers.stopping import require_wanted

_AT_ONCE = 2**16


def to_pyomo(program: Program) -> Any:
    """A ConcreteModel with a component per block, and ``objective``."""
    model = pyo.ConcreteModel(program.name)
    sense = pyo.maximize if program.maximise else pyo.minimize
    model.objective = pyo.Objective(expr=render(program, model), sense=sense)
    return model


def render(
    program: Program,
    block: Any,
    given: Mapping[str, Sequence[Any]] | None = None,
    rhs: Mapping[str, Any] | None = None,
) -> Any:
    """Add the variables and constraints to ``block``, and return the objective's expression.

    ``given`` expressions replace variable blocks, and ``rhs`` entries replace constants.
    """
    given, rhs = given or {}, rhs or {}
    own = {v.name: _add_variables(block, v) for v in program.variables if v.name not in given}
    # Pyomo cannot hold a constraint without a variable, so an empty row gets a zero term.
    filler = [MonomialTermExpression((0, column[0])) for column in own.values() if column][:1]

    def sums(terms: Mapping[str, Any], count: int) -> list[Any]:
        linear: list[list[Any]] = [[] for _ in range(count)]
        other: list[list[Any]] = [[] for _ in range(count)]
        for name, matrix in terms.items():
            for i, j, a in _entries(matrix):
                if name not in own:
                    other[i].append(a * given[name][j])
                else:
                    x = own[name][j]
                    linear[i].append(x if a == 1 else MonomialTermExpression((a, x)))
        # Pyomo's check of units fails on a linear expression that has no term.
        bodies = [LinearExpression(row or list(filler)) if row or filler else 0.0 for row in linear]
        return [
            body + sum(rest) if rest else body for body, rest in zip(bodies, other, strict=True)
        ]

    for rows in program.constraints:
        limits = rhs[rows.name] if rows.name in rhs else rows.rhs.tolist()
        _add_constraints(block, rows, sums(rows.terms, len(rows.rhs)), limits)
    [objective] = sums({name: cost[None, :] for name, cost in program.objective.items()}, 1)
    return objective + program.offset


def _entries(matrix: Any) -> Iterator[tuple[int, int, float]]:
    """Each nonzero's row, column and value, for as long as someone is waiting for them."""
    entries = sparse.coo_array(matrix)
    for start in range(0, entries.nnz, _AT_ONCE):
        require_wanted()
        parts = (
            each[start : start + _AT_ONCE] for each in (entries.row, entries.col, entries.data)
        )
        yield from zip(*(part.tolist() for part in parts), strict=True)


def _add_variables(block: Any, variables: Variables) -> list[Any]:
    bounds = tuple(None if np.isinf(b) else b for b in (variables.lower, variables.upper))
    domain = pyo.Reals
    if variables.integer:
        domain = pyo.Binary if bounds == (0, 1) else pyo.Integers
    component = pyo.Var(range(variables.size), domain=domain, bounds=bounds)
    block.add_component(variables.name, component)
    return list(component.values())


def _add_constraints(block: Any, rows: Constraints, bodies: list[Any], limits: Any) -> None:
    # Filled in place: a component that kept a closure as its rule could not be pickled.
    component = pyo.Constraint(range(len(bodies)))
    block.add_component(rows.name, component)
    for i, body in enumerate(bodies):
        if rows.sense == "==":
            component[i] = body, limits[i]
        else:
            component[i] = (
                (None, body, limits[i]) if rows.sense == "<=" else (limits[i], body, None)
            )
