"""Naming: from positions in a cover back to the user's names."""

import itertools
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ctxmodel.core.cover import Cover
from ctxmodel.core.display import (
    MOST_COLUMNS,
    MOST_ROWS,
    ending_early,
    names_text,
    outcome_text,
    plural,
)
from ctxmodel.core.errors import count_text

Names = tuple[Hashable, ...]


class Event(NamedTuple):
    """One entry of a table: a context, and an outcome for each of its measurements."""

    context: Names
    outcome: Names


class Naming:
    """A scenario's names for measurements, events and assignments, and its words in messages."""

    def __init__(
        self, contexts: tuple[Names, ...], outcomes: Mapping[Hashable, Names], cover: Cover
    ) -> None:
        self._contexts, self._outcomes, self._cover = contexts, outcomes, cover
        self.position = {x: i for i, x in enumerate(outcomes)}

    def joint_outcomes(self, names: Iterable[Hashable]) -> Iterable[Names]:
        return itertools.product(*(self._outcomes[x] for x in names))

    def event(self, index: int) -> Event:
        """One event, without listing them all."""
        c = int(self._cover.context_of[index])
        context = self._contexts[c]
        values = np.unravel_index(index - self._cover.offsets[c], self._cover.shapes[c])
        return Event(
            context, tuple(self._outcomes[x][v] for x, v in zip(context, values, strict=True))
        )

    def labelled(self, assignment: Iterable[int]) -> Names:
        """A global assignment's outcome labels, in the order of ``measurements``."""
        return tuple([own[v] for own, v in zip(self._outcomes.values(), assignment, strict=True)])

    def named(self, assignment: Iterable[int]) -> dict[Hashable, Hashable]:
        """A global assignment as each measurement's outcome label."""
        return dict(zip(self._outcomes, self.labelled(assignment), strict=True))

    def asked(self, moment: Iterable[tuple[int, int]]) -> dict[Hashable, Hashable]:
        """Some measurements' outcomes by name, from their positions."""
        names = list(self._outcomes)
        return {names[x]: self._outcomes[names[x]][outcome] for x, outcome in moment}

    def where(self, context: int) -> str:
        return f"context {context} ({names_text(self._contexts[context])})"

    def summary(self) -> str:
        sizes = self._cover.sizes
        spread = str(min(sizes)) if min(sizes) == max(sizes) else f"{min(sizes)} to {max(sizes)}"
        return (
            f"{plural(len(sizes), 'measurement')} with {spread} outcomes, "
            f"{plural(len(self._contexts), 'context')}, "
            f"{count_text(self._cover.n_assignments)} global assignments"
        )

    def rows(self, cell: Callable[[int], str]) -> list[list[str]]:
        """A table over events as text, cut short, with a header wherever the outcomes change."""
        rows, previous = [], None
        for c, context in enumerate(self._contexts[:MOST_ROWS]):
            shown = list(itertools.islice(self.joint_outcomes(context), MOST_COLUMNS))
            more = ["..."] if self._cover.lengths[c] > MOST_COLUMNS else []
            if shown != previous:
                rows.append(["", *map(outcome_text, shown), *more])
            start, previous = self._cover.offsets[c], shown
            rows.append([names_text(context), *(cell(start + i) for i in range(len(shown))), *more])
        return ending_early(rows, len(self._contexts))
