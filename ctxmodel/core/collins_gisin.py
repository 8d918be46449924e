"""Collins-Gisin tables.

An axis per party, holding 1 and then each setting's outcomes but the last.
"""

from typing import Any

import numpy as np

from ctxmodel.core import functionals
from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.moments import moment_basis
from ctxmodel.core.scenario import Scenario
from ctxmodel.core.tensors import bell_parties
from ctxsolvers.program import Array


def _axes(scenario: Scenario) -> list[list[dict[Any, Any]]]:
    """For each party, the outcome that each place on its axis asks for."""
    return [
        [{}, *({x: o} for x in party for o in scenario.outcomes[x][:-1])]
        for party in bell_parties(scenario)
    ]


def from_table(scenario: Scenario, table: Any) -> Array:
    """Event coefficients with the same value on every no-signalling behaviour."""
    axes = _axes(scenario)
    shape = tuple(map(len, axes))
    try:
        array = np.array(table, float)
    except (TypeError, ValueError):
        array = np.zeros(0)
    if array.shape != shape:
        raise InvalidInputError(
            f"this scenario's Collins-Gisin table must be numbers of shape {shape}"
        )
    terms = []
    for index in np.argwhere(array):
        outcome = {x: o for axis, i in zip(axes, index, strict=True) for x, o in axis[i].items()}
        terms.append((outcome, array[tuple(index)]))
    return functionals.from_moments(scenario, terms)


def to_table(scenario: Scenario, coefficients: Array) -> Array:
    axes = _axes(scenario)
    places = {
        (scenario.naming.position[x], scenario.outcomes[x].index(o)): (party, i)
        for party, axis in enumerate(axes)
        for i, asked in enumerate(axis)
        for x, o in asked.items()
    }
    moments, basis = moment_basis(scenario.cover)
    table = np.zeros(tuple(map(len, axes)))
    for moment, value in zip(moments, coefficients @ basis, strict=True):
        index = dict(places[letter] for letter in moment)
        table[tuple(index.get(party, 0) for party in range(len(axes)))] = value
    return table
