"""The contextual fraction of one model after another, on one solver model."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ctxmodel.core.errors import SolverError
from ctxmodel.core.model import EmpiricalModel
from ctxmodel.core.scenario import Scenario
from ctxmodel.formulations.builders import cone_for
from ctxmodel.formulations.check import Bracket, converge, prepare
from ctxmodel.formulations.oracle import Oracle
from ctxmodel.formulations.programs import primal_program
from ctxmodel.measures.fraction import with_bounds
from ctxsolvers.discovery import deadline_after
from ctxsolvers.session import Session


class RepeatedFraction:
    """While the scenario stays the same, only the program's right-hand side changes."""

    def __init__(
        self,
        solver: str,
        interface: str,
        formulation: str,
        tol: float,
        time_limit: float | None,
        options: Mapping[str, Any] | None,
    ) -> None:
        self._solver = prepare(solver, interface, tol, time_limit, options)
        self._formulation, self._tol, self._time_limit = formulation, tol, time_limit
        self._scenario: Scenario | None = None

    def solve(self, model: EmpiricalModel) -> Bracket:
        """Closed bounds on the model's contextual fraction."""
        if self._time_limit is not None:
            self._solver = replace(self._solver, deadline=deadline_after(self._time_limit))
        if model.scenario != self._scenario:
            self._scenario, self._oracle = model.scenario, Oracle(model.scenario._layout)
            self._cone = cone_for(model, self._formulation)
            self._session = Session(
                primal_program(self._cone, model.vector), self._solver, "events"
            )
        self._oracle.deadline, self._session.solver = self._solver.deadline, self._solver
        bracket = Bracket(self._oracle.layout, model.vector, self._oracle, self._tol)
        self._session.set_rhs(model.vector)
        try:
            converge(self._session.attempts(), partial(bracket.absorb, self._cone), self._solver)
        except SolverError as error:
            raise with_bounds(error, model.scenario, bracket) from None
        return bracket
