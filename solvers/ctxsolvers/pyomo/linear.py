"""A user's linear Pyomo model as a Program."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.repn import generate_standard_repn
from scipy import sparse

from ctxsolvers.errors import NotLinearError
from ctxsolvers.program import Array, Constraints, Program, Variables
from ctxsolvers.pyomo import host


class LinearModel:
    """``program`` minimises over one block ``x``, in which each free variable has a ``place``."""

    def __init__(self, model: Any) -> None:
        free = [x for x in host.used_variables(model) if not x.fixed]
        self.place = ComponentMap((x, i) for i, x in enumerate(free))
        if whole := next((x.name for x in free if not x.is_continuous()), None):
            raise NotLinearError(f"{whole} is an integer")
        for ordered in model.component_data_objects(pyo.SOSConstraint, active=True):
            raise NotLinearError(f"{ordered.name} is a special ordered set")
        rules = list(model.component_data_objects(pyo.Constraint, active=True))
        matrix, offset = self.affine([rule.body for rule in rules], rules)
        matrix = sparse.vstack([matrix, sparse.eye_array(len(free))], "csr")
        limits = np.array([(each.lb, each.ub) for each in [*rules, *free]], float)
        lower, upper = limits.T - np.r_[offset, np.zeros(len(free))]
        is_equal = lower == upper
        below, above = np.isfinite(lower) & ~is_equal, np.isfinite(upper) & ~is_equal
        rows = [
            Constraints("equal", {"x": matrix[is_equal]}, "==", lower[is_equal]),
            Constraints("lower", {"x": matrix[below]}, ">=", lower[below]),
            Constraints("upper", {"x": matrix[above]}, "<=", upper[above]),
        ]
        goals = host.objectives(model)
        cost = host.sign(model) * self.affine([goal.expr for goal in goals], goals)[0].sum(axis=0)
        self.program = Program([Variables("x", len(free), -np.inf)], rows, {"x": cost})

    def affine(self, expressions: Sequence[Any], owners: Sequence[Any]) -> tuple[Any, Array]:
        """A matrix and an offset that give some expressions from ``x``."""
        pointers, columns, values, offset = [0], [], [], []
        for expression, owner in zip(expressions, owners, strict=True):
            terms = generate_standard_repn(expression, quadratic=False)
            if not terms.is_linear():
                raise NotLinearError(f"{owner.name} is not linear")
            columns += [self.place[x] for x in terms.linear_vars]
            values += terms.linear_coefs
            pointers.append(len(columns))
            offset.append(terms.constant)
        shape = len(offset), len(self.place)
        return sparse.csr_array((values, columns, pointers), shape, float), np.array(offset, float)
