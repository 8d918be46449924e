"""Bell scenarios as tensors ``p[a, b, …, x, y, …]``."""

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.naming import Names
from ctxmodel.core.scenario import Scenario
from ctxsolvers.program import Array


def bell_parties(scenario: Scenario) -> list[Names]:
    """Each party's measurements, if the contexts are every choice of one per party."""
    contexts = scenario.contexts
    if len({len(context) for context in contexts}) == 1:
        parties = [tuple(dict.fromkeys(column)) for column in zip(*contexts, strict=True)]
        disjoint = sum(map(len, parties)) == len(scenario.measurements)
        if disjoint and math.prod(map(len, parties)) == len(set(contexts)) == len(contexts):
            return parties
    raise InvalidInputError(
        "this needs a Bell scenario, whose contexts are every choice of one measurement per "
        "party, with the parties in the same order throughout"
    )


def from_bell_tensor(tensor: Any) -> tuple[Scenario, Array]:
    """The scenario of a tensor, and its entries with a row per context."""
    try:
        array = np.asarray(tensor)
    except ValueError:
        raise InvalidInputError("the tensor is ragged: every axis needs one length") from None
    n = array.ndim // 2
    if array.ndim % 2 or not array.size or not n:
        raise InvalidInputError(
            "a tensor p[a, b, ..., x, y, ...] has two axes per party, but its shape is "
            f"{array.shape}"
        )
    scenario = Scenario.bell(n, array.shape[n:], array.shape[:n])
    return scenario, array.reshape(-1, len(scenario.contexts)).T


def to_bell_tensor(scenario: Scenario, vector: Array) -> Array:
    """A new tensor of a vector over events."""
    parties = bell_parties(scenario)
    shapes = set(scenario.cover.shapes)
    if len(shapes) > 1:
        raise InvalidInputError(
            "a tensor needs all of a party's settings to have equally many outcomes"
        )
    row = {context: i for i, context in enumerate(scenario.contexts)}
    table = vector.reshape(len(row), -1)[[row[c] for c in itertools.product(*parties)]]
    return table.T.reshape(*shapes.pop(), *map(len, parties))


def event_orders(scenario: Scenario, shape: Sequence[int]) -> dict[str, Array]:
    """The ways to read an array of this shape as an entry per event.

    ``"events"`` has the context first, and ``"tensor"`` is ``p[a, b, …, x, y, …]``. Each gives
    the position of every event in the flattened array.
    """
    cover, orders = scenario.cover, {}
    flat, axes = np.arange(cover.n_events), [n for n in shape if n > 1]
    if math.prod(shape) != cover.n_events:
        return {}
    if len(axes) <= 1:
        return {"events": flat}
    rows = [[len(cover.members)]]
    columns = [[cover.lengths[0]]] if len(set(cover.lengths)) == 1 else []
    if len(set(cover.shapes)) == 1:
        columns.append(list(cover.shapes[0]))
        with suppress(InvalidInputError):
            positions = to_bell_tensor(scenario, flat)
            settings = list(positions.shape[positions.ndim // 2 :])
            if list(itertools.product(*bell_parties(scenario))) == list(scenario.contexts):
                rows.append(settings)
            if tuple(shape) == positions.shape and len(settings) > 1:
                orders["tensor"] = np.argsort(positions, axis=None)
    if any([n for n in [*row, *column] if n > 1] == axes for row in rows for column in columns):
        orders["events"] = flat
    return orders
