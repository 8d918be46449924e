"""Reading a behaviour from whatever holds it in a Pyomo model."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from pyomo.core.base.indexed_component import IndexedComponent
from pyomo.core.expr import identify_variables, replace_expressions, value

from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.model import EmpiricalModel, require_model
from ctxmodel.core.numbers import finite
from ctxmodel.core.scenario import Scenario
from ctxmodel.core.tensors import event_orders

# How near to 1 a formula that is always 1 must evaluate.
_ROUNDING = 1e-12


def is_variable(entry: Any) -> bool:
    return hasattr(entry, "is_variable_type") and bool(entry.is_variable_type())


def is_always_one(formula: Any) -> bool:
    """Whether a formula is 1 at several random points, as the sum of a Born rule's row is."""
    random, variables = np.random.default_rng(0), list(identify_variables(formula))
    for _ in range(3):
        point = {id(x): random.uniform(0.1, 0.9) for x in variables}
        try:
            if abs(value(replace_expressions(formula, point), exception=False) - 1) > _ROUNDING:
                return False
        except (ArithmeticError, TypeError, ValueError):
            return False
    return True


def read_behaviour(
    scenario: Scenario, behaviour: Any, order: str | None
) -> tuple[Sequence[Any], EmpiricalModel | None]:
    """An entry per event, and their model if they are all plain numbers."""
    if not isinstance(behaviour, EmpiricalModel):
        entries = _in_event_order(scenario, *_flatten(behaviour, scenario), order)
        if any(map(_is_pyomo, entries)):
            return [e if _is_pyomo(e) else finite(e, "each entry") for e in entries], None
        behaviour = EmpiricalModel(scenario, entries)
    require_model(behaviour, scenario)
    return behaviour.vector.tolist(), behaviour


def _is_pyomo(entry: Any) -> bool:
    return hasattr(entry, "is_expression_type")


def _in_event_order(
    scenario: Scenario, entries: list[Any], shape: Sequence[int], order: str | None
) -> list[Any]:
    cover = scenario.cover
    if len(entries) != cover.n_events:
        raise InvalidInputError(
            f"the behaviour has {len(entries)} entries, but needs one for each of the scenario's "
            f"{cover.n_events} events"
        )
    orders = event_orders(scenario, shape)
    if order is None and len(orders) > 1:
        raise InvalidInputError(
            f'a behaviour of shape {tuple(shape)} can be read in two ways. Give order="tensor" '
            'if its outcomes come first, as in q[a, b, x, y], or order="events" if its settings do.'
        )
    if not orders or (order is not None and order not in orders):
        raise InvalidInputError(
            f"a behaviour of shape {tuple(shape)} does not fit the scenario"
            f"{f' with order={order!r}' if order else ''}: give its entries flat, in a row per "
            "context, or as a tensor q[a, b, x, y]"
        )
    return [entries[i] for i in orders[order or next(iter(orders))]]


def _flatten(behaviour: Any, scenario: Scenario) -> tuple[list[Any], Any]:
    """The entries, last index fastest, and their shape."""
    if isinstance(behaviour, IndexedComponent) and behaviour.is_indexed():
        return _by_index({i: behaviour[i] for i in behaviour.index_set()}, scenario)
    if isinstance(behaviour, Mapping):
        if set(behaviour) == set(range(len(behaviour))):  # a dict's own order says nothing
            return _flatten([behaviour[i] for i in range(len(behaviour))], scenario)
        return _by_index(behaviour, scenario)
    if isinstance(behaviour, str | IndexedComponent) or not isinstance(behaviour, Iterable):
        return [behaviour], ()
    parts = [_flatten(part, scenario) for part in behaviour]
    entries, shapes = [e for own, _ in parts for e in own], [shape for _, shape in parts]
    if all(shape == shapes[0] for shape in shapes):
        return entries, (len(parts), *shapes[0]) if parts else (0,)
    # Rows may differ in length. Parts of any other sizes are simply laid end to end.
    return entries, (len(entries),)


def _by_index(entries: Mapping[Any, Any], scenario: Scenario) -> tuple[list[Any], Any]:
    """The same for entries by event, by context, or by one or more indices."""
    by_key = {_flat(key): entry for key, entry in entries.items()}
    if len(by_key) == scenario.cover.n_events:
        events = [_flat(event) for event in scenario.events]
        if set(events) == by_key.keys():
            return [by_key[event] for event in events], (len(events),)
    if rows := _by_context(by_key, scenario):
        return _flatten([row.get((), row) for row in rows], scenario)
    if len(set(map(len, by_key))) != 1:
        raise InvalidInputError("the behaviour's keys are not its events, contexts or indices")
    axes = [list(dict.fromkeys(column)) for column in zip(*by_key, strict=True)]
    if len(by_key) == math.prod(map(len, axes)):
        for axis in axes:
            _require_one_order(axis, scenario)
        flat, shape = _flatten([by_key[key] for key in itertools.product(*axes)], scenario)
        return flat, (*map(len, axes), *shape[1:]) if shape[0] == len(by_key) else shape
    lengths = [len(list(row)) for _, row in itertools.groupby(by_key, key=lambda key: key[0])]
    if lengths != scenario.cover.lengths:
        raise InvalidInputError(
            "the behaviour's indices are neither every event, nor every combination, nor a row per "
            "context: give its entries as a list, in the order of scenario.events"
        )
    return list(by_key.values()), (len(by_key),)


def _flat(key: Any) -> tuple[Any, ...]:
    """A key as Pyomo would store it, with no tuples inside."""
    return tuple(x for part in key for x in _flat(part)) if isinstance(key, tuple) else (key,)


def _by_context(by_key: Mapping[Any, Any], scenario: Scenario) -> list[dict[Any, Any]] | None:
    """If every key starts with a context's names, each context's entries by the rest of it."""
    rows: dict[tuple[Any, ...], dict[Any, Any]] = {_flat(c): {} for c in scenario.contexts}
    sizes = sorted(set(map(len, rows)), reverse=True)
    for key, entry in by_key.items():
        if (size := next((n for n in sizes if key[:n] in rows), None)) is None:
            return None
        rows[key[:size]][key[size:]] = entry
    is_whole = all(rows.values()) and len(rows) == len(scenario.contexts)
    return list(rows.values()) if is_whole else None


def _require_one_order(axis: list[Any], scenario: Scenario) -> None:
    """An index is read by position. Refuse it if its values suggest another order."""
    orders = [list(own) for own in set(scenario.outcomes.values()) if set(own) == set(axis)]
    if not orders and all(x in scenario.outcomes for x in axis):
        orders = [sorted(axis, key=scenario.naming.position.__getitem__)]
    if not orders and all(isinstance(x, Integral) for x in axis):
        orders = [sorted(axis)]
    if orders and axis not in orders:
        raise InvalidInputError(
            f"an index of the behaviour runs {axis[:8]}, where its values suggest the order "
            f"{orders[0][:8]}: put it in that order, or give a list in that of scenario.events"
        )
