"""InequalityBlock: an inequality whose coefficients are variables of a Pyomo model."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData, declare_custom_block

from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.inequality import Inequality
from ctxmodel.core.model import EmpiricalModel, require_model
from ctxmodel.core.scenario import Scenario, require_scenario
from ctxmodel.formulations import embedding
from ctxmodel.formulations.builders import cone_for
from ctxmodel.hosts.forms import SLACK
from ctxmodel.oracle.choice import Oracle
from ctxsolvers.pyomo.render import render

InequalityBlock: Any  # the decorator defines it, from the class of its data


@declare_custom_block(name="InequalityBlock")
class InequalityBlockData(BlockData):  # type: ignore[misc]
    """A Pyomo block that holds an inequality which every noncontextual model obeys.

    Add an ``InequalityBlock()`` to a model and call its ``build`` once. An inequality can be scaled
    at will, so bound the coefficients or fix the scale in some other way.

    Attributes
    ----------
    coefficients : pyomo.environ.Var
        ``coefficients[i]`` is that of ``scenario.events[i]``. Their domain and bounds are yours.
    bound : pyomo.environ.Var
        At least the noncontextual maximum, and equal to it when it is minimised.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> import pyomo.environ as pyo
    >>> from ctxmodel.pyomo import InequalityBlock, solve
    >>> data, m = cm.catalog.tsirelson(), pyo.ConcreteModel()
    >>> m.w = InequalityBlock()
    >>> m.w.build(data.scenario)
    >>> m.w.coefficients.setlb(-1)
    >>> m.w.coefficients.setub(1)
    >>> m.goal = pyo.Objective(expr=m.w.value(data) - m.w.bound, sense=pyo.maximize)
    >>> round(solve(m), 6)
    0.828427
    """

    def build(self, scenario: Scenario, *, formulation: str = "auto") -> None:
        """Add the block's variables and constraints.

        Parameters
        ----------
        scenario : Scenario
            The measurements, outcomes and contexts.
        formulation : {"auto", "enumerated", "tree"}, default "auto"
            A constraint per global assignment, or per cell of a tree decomposition, which is
            compact on a sparse scenario.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> import pyomo.environ as pyo
        >>> from ctxmodel.pyomo import InequalityBlock
        >>> m = pyo.ConcreteModel()
        >>> m.w = InequalityBlock()
        >>> m.w.build(cm.Scenario.cycle(100))
        >>> len(m.w.coefficients), len(m.w.assignments) < 1000
        (400, True)
        """
        if hasattr(self, "_scenario"):
            raise InvalidInputError(f"{self.name} is already built: make another block")
        require_scenario(scenario)
        self._scenario, self._formulation = scenario, formulation
        if self.parent_component().is_constructed():
            self._fulfil()
        else:  # in an AbstractModel, nothing can be indexed until there is an instance
            self.deferred = pyo.BuildAction(rule=InequalityBlockData._fulfil)

    def _fulfil(self) -> None:
        cover = self._scenario.cover
        program = embedding.bound_program(cover, cone_for(self._scenario, self._formulation, None))
        self.coefficients, self.bound = pyo.Var(range(cover.n_events)), pyo.Var()
        render(program, self, {"a": list(self.coefficients.values()), "bound": [self.bound]})

    def _built_on(self) -> Scenario:
        if not hasattr(self, "coefficients"):
            raise InvalidInputError(f"{self.name} is not built yet: call its build(scenario) first")
        return self._scenario

    def value(self, model: EmpiricalModel) -> Any:
        """Give the left-hand side on some data.

        Parameters
        ----------
        model : EmpiricalModel
            Data on the block's scenario.

        Returns
        -------
        Pyomo expression
            A linear function of the coefficients.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> import pyomo.environ as pyo
        >>> from ctxmodel.pyomo import InequalityBlock
        >>> m = pyo.ConcreteModel()
        >>> m.w = InequalityBlock()
        >>> m.w.build(cm.Scenario.bell())
        >>> m.w.coefficients.fix(1)
        >>> pyo.value(m.w.value(cm.catalog.pr_box()))
        4.0
        """
        require_model(model, self._built_on())
        return pyo.quicksum(p * self.coefficients[i] for i, p in enumerate(model.vector.tolist()))

    def inequality(self) -> Inequality:
        """Read the inequality after a solve.

        Returns
        -------
        Inequality
            The coefficients, rounded where they are integers. Its bound is the block's, or the
            noncontextual maximum from the oracle if that is larger or all but equal.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> import pyomo.environ as pyo
        >>> from ctxmodel.pyomo import InequalityBlock, solve
        >>> m = pyo.ConcreteModel()
        >>> m.w = InequalityBlock()
        >>> m.w.build(cm.Scenario.bell())
        >>> m.w.coefficients.fix(1)
        >>> m.goal = pyo.Objective(expr=m.w.bound)
        >>> solve(m), m.w.inequality().bound
        (4.0, 4.0)
        """
        scenario, variables = self._built_on(), list(self.coefficients.values())
        if any(x.value is None for x in [self.bound, *variables]):
            raise InvalidInputError(f"{self.name} has no values yet: solve the model first")
        values = np.array([round(x.value) if x.is_integer() else x.value for x in variables], float)
        most = 0.0 - Oracle(scenario.cover).minimise(-values).value
        is_slack = self.bound.value > most + SLACK * max(1, abs(values).max())
        return Inequality(scenario, values, self.bound.value if is_slack else most)


InequalityBlock.__doc__ = InequalityBlockData.__doc__  # noqa: F821
