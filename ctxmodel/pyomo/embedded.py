"""What a built block is made of. Its parts are held directly, since transformations rename them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.model import EmpiricalModel, from_solution
from ctxmodel.core.scenario import Scenario
from ctxmodel.formulations.cone import Cone
from ctxmodel.hosts.adapter import Kind
from ctxmodel.hosts.forms import SLACK
from ctxsolvers.pyomo import host


@dataclass(eq=False)
class Part:
    """One fraction of a block: its ``expression``, and its own ``variables`` and ``rows``.

    ``witness`` is the Param that holds the present inequality of a witnessed fraction.
    """

    kind: Kind
    expression: Any
    variables: Mapping[str, Sequence[Any]]
    rows: Sequence[Any]
    cone: Cone | None = None
    witness: Any = None


@dataclass(eq=False)
class Embedded:
    """A block's behaviour, and its fractions by the names of their handles.

    ``dormant`` has the rows that were switched off because all their variables were fixed.
    """

    block: Any
    scenario: Scenario
    entries: Sequence[Any]
    dormant: Sequence[Any]
    parts: dict[str, Part] = field(default_factory=dict)

    def unscaled_entries(self) -> list[Any]:
        model = self.block.model()
        return [host.unscaled(model, entry) for entry in self.entries]

    def behaviour(self) -> EmpiricalModel:
        """The present values of the entries, cleaned of the solver's rounding."""
        values = [pyo.value(entry, exception=False) for entry in self.unscaled_entries()]
        if None in values:
            raise InvalidInputError(f"{self.block.name} has no values yet: solve the model first")
        try:
            return from_solution(self.scenario, np.array(values, float), SLACK)
        except InvalidInputError as error:
            raise InvalidInputError(f"the behaviour of {self.block.name}: {error}") from None


def embedded(block: Any) -> Embedded:
    """The parts of a block, if it has been built."""
    found: Embedded | None = getattr(block, "embedded", None)
    if found is None:
        raise InvalidInputError(f"{block.name} is not built yet: call its build(scenario) first")
    return found
