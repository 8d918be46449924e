"""Weights on global assignments, spelt out only as they are asked for."""

from collections.abc import Iterator, Mapping, ValuesView
from functools import cached_property
from typing import Any

import numpy as np

from ctxmodel.core.display import (
    MOST_ROWS,
    Displayed,
    TextTable,
    ending_early,
    names_text,
    number_text,
    outcome_text,
)
from ctxmodel.core.naming import Names
from ctxmodel.core.scenario import Scenario
from ctxsolvers.program import Array


class Assignments(Displayed, Mapping[Names, Any]):
    """A mapping from an outcome per measurement, in the scenario's order, to a weight."""

    def __init__(self, scenario: Scenario, rows: Array, weights: Array) -> None:
        self._scenario, self._rows, self._weights = scenario, rows, weights.tolist()

    @cached_property
    def _places(self) -> dict[bytes, int]:
        return {row.tobytes(): i for i, row in enumerate(self._rows)}

    def __len__(self) -> int:
        return len(self._weights)

    def __iter__(self) -> Iterator[Names]:
        return (self._scenario.naming.labelled(row.tolist()) for row in self._rows)

    def __getitem__(self, key: Names) -> Any:
        try:
            row = [
                own.index(o) for own, o in zip(self._scenario.outcomes.values(), key, strict=True)
            ]
            return self._weights[self._places[np.array(row, self._rows.dtype).tobytes()]]
        except (KeyError, TypeError, ValueError):
            raise KeyError(key) from None

    def values(self) -> ValuesView[Any]:
        return dict(enumerate(self._weights)).values()  # without spelling out the keys

    def _table(self) -> TextTable:
        shown = zip(self, self._weights[:MOST_ROWS], strict=False)
        rows = [[outcome_text(key[:60]), number_text(weight)] for key, weight in shown]
        names = names_text(self._scenario.measurements[:60])
        title = f"Weights on {len(self):,} assignments to {names}"
        return TextTable(title, ending_early(rows, len(self)))
