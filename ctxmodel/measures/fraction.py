"""The contextual fraction."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any

from ctxmodel.core.errors import SolverError
from ctxmodel.core.inequality import Inequality
from ctxmodel.core.model import EmpiricalModel, normalised, require_model
from ctxmodel.core.scenario import Names, Scenario
from ctxmodel.core.signalling import warn_if_signalling
from ctxmodel.formulations.builders import cone_for
from ctxmodel.formulations.check import Bracket, converge, prepare
from ctxmodel.formulations.cone import Mixture
from ctxmodel.formulations.oracle import Oracle
from ctxmodel.formulations.programs import primal_program
from ctxmodel.measures.result import Result
from ctxsolvers.program import Array
from ctxsolvers.session import Session


@dataclass(frozen=True, repr=False, eq=False)
class FractionResult(Result):
    """The contextual fraction, with ``lower <= CF <= upper``.

    ``inequality`` proves the lower bound and ``assignments`` prove the upper.
    """

    formulation: str
    inequality: Inequality
    model: EmpiricalModel
    _mixture: Mixture

    _title = "Contextual fraction"

    @cached_property
    def assignments(self) -> Mapping[Names, float]:
        """Weights summing to 1 - CF.

        A key has an outcome per measurement, in the scenario's order.
        """
        weights: dict[Names, float] = {}
        for row, weight in zip(*self._mixture.atoms(), strict=True):
            key = self.model.scenario._labelled(row.tolist())
            weights[key] = weights.get(key, 0.0) + float(weight)
        return MappingProxyType(weights)

    @cached_property
    def noncontextual_part(self) -> EmpiricalModel | None:
        """The model that ``assignments`` explain, or None if CF is 1."""
        if self.value == 1 or not self._mixture.weight:
            return None
        return normalised(self.model.scenario, self._mixture.marginals)

    @cached_property
    def contextual_part(self) -> EmpiricalModel | None:
        """The strongly contextual remainder, or None if CF is 0."""
        if self.value == 0:
            return None
        rest = self.model.vector - self._mixture.marginals
        # What rounding leaves of an exhausted event would make it look possible.
        rest[rest <= 1e-12 * self.upper + 4e-16 * self.model.vector] = 0
        return normalised(self.model.scenario, rest)

    def _details(self) -> list[list[str]]:
        witness = self.inequality._table().rows if self.value else []
        return [
            ["formulation", self.formulation],
            *([f"inequality {a}".rstrip(":"), b] for a, b in witness[:1]),
        ]


def contextual_fraction(
    model: EmpiricalModel,
    *,
    solver: str = "highs",
    interface: str = "auto",
    formulation: str = "auto",
    tol: float = 1e-7,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> FractionResult:
    """The contextual fraction of a model, with the Bell inequality that witnesses it.

    The checked bounds are at most ``tol`` apart. Otherwise SolverError carries those reached.
    ``time_limit`` is in seconds, and ``options`` go to the solver as they are.
    """
    require_model(model)
    backend = prepare(solver, interface, tol, time_limit, options)
    cone = cone_for(model, formulation)
    warn_if_signalling(model)
    layout = model.scenario._layout
    bracket = Bracket(layout, model.vector, Oracle(layout, backend.deadline), tol)
    try:
        session = Session(primal_program(cone, model.vector), backend)
        converge(session.attempts(), partial(bracket.absorb, cone), backend)
    except SolverError as error:
        raise with_bounds(error, model.scenario, bracket) from None
    inequality = witness(model.scenario, bracket.prices)
    return FractionResult(
        bracket.value,
        bracket.lower,
        bracket.upper,
        backend.name,
        backend.interface,
        cone.name,
        inequality,
        model,
        bracket.mixture,
    )


def witness(scenario: Scenario, prices: Array) -> Inequality:
    """The paper's inequality ``a = 1/|contexts| - y``, whose bound is 0."""
    return Inequality(scenario, 1 / len(scenario.contexts) - prices, 0)


def with_bounds(error: SolverError, scenario: Scenario, bracket: Bracket) -> SolverError:
    """The same failure, carrying what was proved before it."""
    message = f"{error}. Proved so far: {bracket.lower:.10g} <= CF <= {bracket.upper:.10g}"
    return SolverError(
        message, error.status, bracket.lower, bracket.upper, witness(scenario, bracket.prices)
    )


def quiet_fraction(model: EmpiricalModel) -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return float(contextual_fraction(model).value)
