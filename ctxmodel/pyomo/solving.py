"""Solving a Pyomo model, and checking what its blocks say afterwards."""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from ctxmodel.core.errors import InvalidInputError
from ctxmodel.hosts import solving
from ctxmodel.pyomo.adapter import PyomoAdapter
from ctxmodel.support.solving import prepare
from ctxsolvers.pyomo import host
from ctxsolvers.pyomo.components import require_honoured


def solve(
    model: Any,
    solver: str = "highs",
    *,
    starts: int = 16,
    seed: int = 0,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> float | None:
    """Solve a Pyomo model, load the solution, and check each block's contextual fraction.

    Afterwards every active block's ``fraction`` is its behaviour's true contextual fraction,
    whereas a plain ``SolverFactory`` can leave an upper bound. If there is no optimum or a check
    fails, the variables keep the values that they had. With a ``witnessed_fraction`` the optimum
    is local. If the time limit ends that search or an exact form's, the error has bounds on the
    optimum, and the variables hold the best point found.

    Parameters
    ----------
    model : pyomo.environ.ConcreteModel
        The whole model, with any number of ContextualityBlocks.
    solver, time_limit, options
        The solver keywords, described in the manual's page on solvers.
    starts, seed : int, default 16 and 0
        How many witnesses a search for a large fraction starts from, and their random seed.

    Returns
    -------
    float or None
        The optimum, or None if the model has no objective.

    Raises
    ------
    InvalidInputError
        If the solution relies on a ``fraction`` above the true one, which calls for
        ``build(..., exact=True)``, if the solver would ignore a component such as a Disjunction,
        or if a block is not built or holds invalid data.
    SolverError
        If the model is infeasible or unbounded, or the solve is unfinished or inaccurate.

    Warns
    -----
    SignallingWarning
        If a block's behaviour signals.
    SolverNotice
        If the optimum is local.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> chsh = cm.read_inequality("examples/data/chsh.csv")
    >>> import pyomo.environ as pyo
    >>> from ctxmodel.pyomo import ContextualityBlock, solve
    >>> m = pyo.ConcreteModel()
    >>> m.box = ContextualityBlock()
    >>> m.box.build(chsh.scenario)
    >>> m.target = pyo.Constraint(expr=m.box.inequality_value(chsh) >= 3)
    >>> m.goal = pyo.Objective(expr=m.box.fraction)
    >>> round(solve(m), 6)
    0.5
    """
    if not isinstance(model, pyo.Model):
        raise InvalidInputError(f"solve takes a whole ConcreteModel, not {type(model).__name__}")
    if not model.is_constructed():
        raise InvalidInputError("this is an AbstractModel: solve model.create_instance() instead")
    backend = prepare(solver, "pyomo", time_limit=time_limit, options=options)
    require_honoured(model, backend.name, backend.ordered_sets)
    solving.solve(PyomoAdapter(model, backend), starts, seed)
    return host.objective_value(model)
