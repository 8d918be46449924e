"""Probabilities and correlators as linear functions of a table."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from ctxmodel.core.display import first_few
from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.naming import Names
from ctxmodel.core.scenario import Scenario
from ctxsolvers.program import Array

# Positions of events, and a coefficient for each.
Functional = tuple[Array, Array]

_SIGNS: dict[Hashable, int] = {1: 1, -1: -1, "+": 1, "-": -1, "+1": 1, "1": 1, "-1": -1}
# A correlator below this share of the largest coefficient is left over from rounding.
_ROUNDING = 1e-12


def signs(scenario: Scenario, name: Hashable) -> Array:
    """A binary measurement's values. Labels +1 and -1 are their own; otherwise the first is +1."""
    labels = scenario.outcomes[name]
    if len(labels) != 2:
        raise InvalidInputError(f"a correlator needs two outcomes, and {name!r} has {len(labels)}")
    return np.array([-1, 1] if [_SIGNS.get(label) for label in labels] == [-1, 1] else [1, -1])


def holding(scenario: Scenario, names: Sequence[Hashable]) -> list[int]:
    """The contexts that hold all these measurements. There is at least one."""
    for x in names:
        if not isinstance(x, Hashable) or x not in scenario.naming.position:
            known = first_few(list(map(repr, scenario.measurements[:13])), 12)
            raise InvalidInputError(f"unknown measurement {x!r}: the scenario has {known}")
    if len(set(names)) < len(names):
        raise InvalidInputError(f"a measurement appears twice in {tuple(names)}")
    if not names:
        return [0]
    contexts = set.intersection(
        *(set(scenario.cover.holders[scenario.naming.position[x]]) for x in names)
    )
    if not contexts:
        raise InvalidInputError(f"no context holds {tuple(names)}, so they have no joint outcome")
    return sorted(contexts)


def spread(
    scenario: Scenario, names: Sequence[Hashable], values: Array, copy: int | None = None
) -> Functional:
    """The mean of ``values``, a table over the names' outcomes, in the first context with them.

    With ``copy``, a context of just those names is preferred: the first, the second, and so on.
    """
    cover, homes = scenario.cover, holding(scenario, names)
    c = homes[0]
    if copy is not None:
        copies = [c for c in homes if scenario.contexts[c] == tuple(names)] or homes[:1]
        if not 1 <= copy <= len(copies):
            raise InvalidInputError(f"{tuple(names)} is not a context {copy} times")
        c = copies[copy - 1]
    coefficients = np.ravel(values)[
        cover.restriction(c, [scenario.naming.position[x] for x in names])
    ]
    used = np.flatnonzero(coefficients)
    return cover.offsets[c] + used, coefficients[used]


def probability(
    scenario: Scenario, outcome: Mapping[Any, Hashable], copy: int | None = None
) -> Functional:
    """The probability that some measurements of one context have these outcomes."""
    if not isinstance(outcome, Mapping):
        raise InvalidInputError(f"give outcomes by measurement, as in {{'a1': 0}}, not {outcome!r}")
    holding(scenario, list(outcome))
    factors = []
    for x, label in outcome.items():
        if label not in scenario.outcomes[x]:
            raise InvalidInputError(f"unknown outcome {label!r}: {x!r} has {scenario.outcomes[x]}")
        factors.append(np.array([int(own == label) for own in scenario.outcomes[x]]))
    return spread(scenario, list(outcome), reduce(np.kron, factors, np.ones(1, int)), copy)


def correlator(scenario: Scenario, names: Sequence[Hashable]) -> Functional:
    """The mean product of some binary measurements of one context."""
    holding(scenario, names)
    return spread(
        scenario, names, reduce(np.kron, [signs(scenario, x) for x in names], np.ones(1, int))
    )


def expand_in_correlators(scenario: Scenario, coefficients: Array) -> dict[Names, dict[int, float]]:
    """A linear function of binary events as correlator terms, a coefficient for each context.

    The empty tuple is the constant term.
    """
    terms: dict[Names, dict[int, float]] = {}
    spelling: dict[frozenset[Hashable], Names] = {}
    noise = _ROUNDING * abs(coefficients).max()
    for c, row in enumerate(scenario.cover.rows(coefficients)):
        context = scenario.contexts[c]
        for x in context:  # a Walsh transform, one measurement at a time
            row = (row.reshape(2, -1).T @ np.column_stack([[1, 1], signs(scenario, x)])).ravel() / 2
        for index in np.flatnonzero(abs(row) > noise).tolist():
            names = tuple(x for i, x in enumerate(context) if index >> (len(context) - 1 - i) & 1)
            key = spelling.setdefault(frozenset(names), names)
            terms.setdefault(key, {})[c] = float(row[index])
    return terms


def correlator_terms(scenario: Scenario, coefficients: Array) -> dict[Names, float]:
    """The same with each correlator's coefficients added up, which assumes no signalling."""
    terms, noise = (
        expand_in_correlators(scenario, coefficients),
        _ROUNDING * abs(coefficients).max(),
    )
    totals = {names: math.fsum(parts.values()) for names, parts in terms.items()}
    return {names: total for names, total in totals.items() if abs(total) > noise}


def restated(old: Scenario, coefficients: Array, new: Scenario) -> Array:
    """A linear function of one scenario's events, as one of another's with its measurements."""
    result, same = np.zeros(new.cover.n_events), old.contexts == new.contexts
    for c, (context, row) in enumerate(
        zip(old.contexts, old.cover.rows(coefficients), strict=True)
    ):
        if not row.any():
            continue
        try:
            homes = holding(new, context)
        except InvalidInputError as error:
            raise InvalidInputError(
                f"the inequality is on another scenario: {error}. See relabel and translate."
            ) from None
        home = c if same else min(homes, key=lambda d: len(new.contexts[d]))
        table = row.reshape(old.cover.shapes[c])[np.ix_(*(_matching(old, new, x) for x in context))]
        positions = new.cover.restriction(home, [new.naming.position[x] for x in context])
        result[new.cover.offsets[home] : new.cover.offsets[home + 1]] += table.ravel()[positions]
    return result


def _matching(old: Scenario, new: Scenario, name: Hashable) -> list[int]:
    """For each outcome of a measurement in ``new``, the position of its match in ``old``."""
    ours, theirs = old.outcomes[name], new.outcomes[name]
    if set(ours) == set(theirs):
        return [ours.index(label) for label in theirs]
    if len(ours) == len(theirs) == 2:
        return [0, 1] if signs(old, name)[0] == signs(new, name)[0] else [1, 0]
    if len(ours) == len(theirs) and tuple(range(len(ours))) in (ours, theirs):
        return list(range(len(ours)))
    raise InvalidInputError(
        f"the inequality is on another scenario: its {name!r} has outcomes {ours}, not {theirs}. "
        "See relabel and coarse_grain."
    )


def from_moments(
    scenario: Scenario, terms: Iterable[tuple[Mapping[Any, Hashable], float]]
) -> Array:
    """Event coefficients for a sum of multiples of probabilities, each given by its outcomes."""
    coefficients = np.zeros(scenario.cover.n_events)
    for outcome, size in terms:
        coefficients[probability(scenario, outcome)[0]] += size
    return coefficients
