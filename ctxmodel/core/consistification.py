"""A signalling model as a no-signalling one, with a copy of each measurement for each context."""

from collections.abc import Hashable
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from ctxmodel.core.dichotomies import dichotomised
from ctxmodel.core.errors import require_size
from ctxmodel.core.model import EmpiricalModel, require_model
from ctxmodel.core.scenario import Scenario
from ctxsolvers.program import Array


def consistify(model: EmpiricalModel) -> EmpiricalModel:
    """Make the no-signalling model that is contextual if a model is contextual by default.

    Measurement ``x`` in context number ``c`` becomes a measurement ``(x, c)`` of its own. The old
    contexts come first. New ones join the copies of each measurement in a chain, in the order of
    their marginals, and make neighbours agree as often as those marginals allow. For binary
    outcomes that fixes the multimaximal coupling of them all [1]_.

    A measurement with more outcomes is first replaced by all its dichotomisations [2]_. Each is
    named ``(x, some outcomes)``, and gives 0 if the outcome is one of those.

    Parameters
    ----------
    model : EmpiricalModel
        A model, which may signal.

    Returns
    -------
    EmpiricalModel
        An ordinary model, which is exact if the given one is.

    Raises
    ------
    TooLargeError
        If a context has more than 16 dichotomisations. Two measurements of four outcomes have 14.

    References
    ----------
    .. [1] J. V. Kujala and E. N. Dzhafarov, arXiv:1903.07170.
    .. [2] E. N. Dzhafarov, V. H. Cervantes and J. V. Kujala, arXiv:1703.01252.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> cm.consistify(cm.catalog.pr_box()).scenario.contexts[3:5]
    ((('a2', 3), ('b2', 3)), (('a1', 0), ('a1', 1)))
    """
    return coupled(model)


def coupled(model: EmpiricalModel, every_pair: bool = False, lone: bool = False) -> EmpiricalModel:
    """``consistify``. On request, all pairs of copies get a context, and so does a lone copy."""
    require_model(model)
    if max(model.scenario.cover.sizes) > 2:
        binary, positions = dichotomised(model.scenario)
        spread = np.zeros(binary.cover.n_events, model.entries.dtype)
        spread[positions] = model.entries
        model = EmpiricalModel(binary, spread)
    scenario, cover = model.scenario, model.scenario.cover
    if every_pair:
        require_size(sum(2 * len(own) ** 2 for own in cover.holders), "events", "the couplings")
    contexts = [[(x, c) for x in names] for c, names in enumerate(scenario.contexts)]
    rows: list[Any] = list(model.table)
    marginals: dict[Hashable, Any] = {}
    for copies, row, shape in zip(contexts, rows, cover.shapes, strict=True):
        for axis, copy in enumerate(copies):
            marginals[copy] = (
                np.moveaxis(row.reshape(shape), axis, 0).reshape(shape[axis], -1).sum(1)
            )
    for x, holders in zip(scenario.measurements, cover.holders, strict=True):
        copies = sorted(((x, c) for c in holders), key=lambda copy: marginals[copy][0])
        for pair in combinations(copies, 2) if every_pair else pairwise(copies):
            low, high = (marginals[copy] for copy in pair)
            contexts.append(list(pair))
            rows.append([low[0], 0, high[0] - low[0], high[1]] if len(low) == 2 else low)
        if lone and len(copies) == 1:
            contexts.append(copies)
            rows.append(marginals[copies[0]])
    outcomes = {copy: scenario.outcomes[copy[0]] for context in contexts for copy in context}
    entries = np.array([p for row in rows for p in row], model.entries.dtype)
    return EmpiricalModel(Scenario(contexts, outcomes), entries)


def coupled_tables(scenario: Scenario, tables: Array) -> tuple[Scenario, Array]:
    """``coupled`` for many tables at once. All pairs are joined, so that one scenario serves."""
    scenario, positions = dichotomised(scenario)
    cover, given = scenario.cover, tables
    tables = np.zeros((len(given), cover.n_events))
    tables[:, positions] = given
    whole = coupled(EmpiricalModel(scenario, cover.uniform), every_pair=True).scenario
    first: dict[Hashable, Array] = {}
    for c, members in enumerate(cover.members):
        rows = tables[:, cover.offsets[c] : cover.offsets[c + 1]]
        for name, x in zip(scenario.contexts[c], members, strict=True):
            first[name, c] = np.minimum(rows @ (cover.restriction(c, [x]) == 0), 1)
    columns = [tables]
    for pair in whole.contexts[len(cover.members) :]:
        p, q = (first[copy] for copy in pair)
        both = np.minimum(p, q)
        joint = np.column_stack([both, p - both, q - both, 1 - np.maximum(p, q)])
        columns.append(joint if len(whole.outcomes[pair[0]]) == 2 else joint[:, :1])
    return whole, np.hstack(columns)
