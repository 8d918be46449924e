"""Every yes-or-no question about each measurement's outcome, as a binary measurement of its own."""

from collections.abc import Hashable
from itertools import combinations

import numpy as np

from ctxmodel.core.cover import grid
from ctxmodel.core.errors import InvalidInputError, TooLargeError, require_size
from ctxmodel.core.scenario import Scenario
from ctxsolvers.program import Array

# A context's table has an entry for each way to answer all of its questions.
MOST_IN_CONTEXT = 16


def dichotomised(scenario: Scenario) -> tuple[Scenario, Array]:
    """The binary scenario, and the position in its table of each of the given scenario's events.

    A measurement ``x`` with more than two outcomes becomes ``(x, some outcomes)``, for each way to
    split its outcomes in two. The first outcome is among those named, and the answer 0 means yes.
    """
    cover = scenario.cover
    if max(cover.sizes) <= 2:
        return scenario, np.arange(cover.n_events)
    counts = [sum(max(1, 2 ** (n - 1) - 1) for n in shape) for shape in cover.shapes]
    if max(counts) > MOST_IN_CONTEXT:
        raise TooLargeError(
            "Contextuality-by-Default takes every way to split a measurement's outcomes in two. "
            f"The limit is {MOST_IN_CONTEXT} in a context, enough for two with four outcomes, "
            f"and {scenario.naming.where(counts.index(max(counts)))} has more. Merging outcomes "
            "with coarse_grain gives only a lower bound, which may be 0."
        )
    require_size(sum(2**count for count in counts), "events", "the dichotomised table")
    questions = {x: _questions(x, labels) for x, labels in scenario.outcomes.items()}
    outcomes: dict[Hashable, tuple[Hashable, ...]] = {}
    for x, labels in scenario.outcomes.items():
        outcomes |= dict.fromkeys(questions[x], labels if len(labels) <= 2 else (0, 1))
    if len(outcomes) < sum(map(len, questions.values())):
        raise InvalidInputError("a measurement is named like another's dichotomisation: rename it")
    contexts = [[name for x in names for name in questions[x]] for names in scenario.contexts]
    binary, positions = Scenario(contexts, outcomes), []
    for c, names in enumerate(scenario.contexts):
        values = grid(cover.shapes[c]).T
        answers = [
            a[own] for x, own in zip(names, values, strict=True) for a in questions[x].values()
        ]
        within = np.ravel_multi_index(answers, binary.cover.shapes[c])
        positions.append(binary.cover.offsets[c] + within)
    return binary, np.concatenate(positions)


def _questions(x: Hashable, labels: tuple[Hashable, ...]) -> dict[Hashable, Array]:
    """Each question's name, and its answer for each outcome."""
    if len(labels) <= 2:
        return {x: np.arange(len(labels))}
    first, *others = labels
    subsets = [(first, *some) for k in range(len(others)) for some in combinations(others, k)]
    return {(x, own): np.array([int(label not in own) for label in labels]) for own in subsets}
