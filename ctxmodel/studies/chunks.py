"""A stream of tables as arrays of a bounded size, with each bad table named."""

import time
from collections.abc import Iterable, Iterator
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.model import EmpiricalModel, require_model
from ctxmodel.core.numbers import event_vector
from ctxmodel.core.scenario import Scenario
from ctxsolvers.program import Array

# How near to 1 a row of probabilities must sum.
_NORMALISED = 1e-9


class Chunk(NamedTuple):
    """A row of probabilities per table. The bad ones are NaN, and have their ``faults`` by row."""

    tables: Array
    faults: dict[int, str]


def chunks(
    scenario: Scenario, tables: Iterable[Any], size: int, deadline: float
) -> Iterator[Chunk]:
    if isinstance(tables, np.ndarray):
        for start in range(0, len(tables), size):
            yield _chunk(scenario, tables[start : start + size])
        return
    part = []
    for table in tables:
        part.append(_held(table))
        if len(part) == size or time.monotonic() > deadline:
            yield _chunk(scenario, part)
            part = []
    if part:
        yield _chunk(scenario, part)


def _held(table: Any) -> Any:
    """A copy, since a generator may fill one buffer again and again."""
    if isinstance(table, list | tuple):
        return [_held(row) for row in table]
    return table if isinstance(table, float | int | EmpiricalModel) else copy(table)


def _chunk(scenario: Scenario, part: Any) -> Chunk:
    """Plainly good tables are taken all at once, and the others are looked at one by one."""
    cover = scenario.cover
    tables, is_good = np.full((len(part), cover.n_events), np.nan), np.zeros(len(part), bool)
    if (array := _as_array(scenario, part)) is not None:
        with np.errstate(all="ignore"):
            totals = np.add.reduceat(array, cover.starts, axis=1)
            are_counts = ((array % 1 == 0) & (array <= 2**53)).all(axis=1) & (totals > 0).all(
                axis=1
            )
            is_good = (array >= 0).all(axis=1) & (
                are_counts | (abs(totals - 1) < _NORMALISED).all(axis=1)
            )
            tables[is_good] = (array / totals[:, cover.context_of])[is_good]
    faults = {}
    for i in np.flatnonzero(~is_good).tolist():
        try:
            tables[i] = _model(scenario, part[i]).vector
        except InvalidInputError as error:
            faults[i] = str(error)
    return Chunk(tables, faults)


def _as_array(scenario: Scenario, part: Any) -> Array | None:
    cover = scenario.cover
    try:
        array = np.asarray(part)
    except ValueError:
        return None
    is_shaped = array.shape[1:] in [(cover.n_events,), (len(cover.lengths), *set(cover.lengths))]
    if not is_shaped or array.dtype.kind not in "fiu" or np.ma.is_masked(part):
        return None
    return array.reshape(len(array), -1).astype(float)


def _model(scenario: Scenario, table: Any) -> EmpiricalModel:
    if isinstance(table, EmpiricalModel):
        require_model(table, scenario)
        return table
    if np.ma.is_masked(table):
        raise InvalidInputError("some of its entries are masked")
    entries = event_vector(scenario, table, "the table")
    make = EmpiricalModel if (entries % 1).any() else EmpiricalModel.from_counts
    return make(scenario, entries)
