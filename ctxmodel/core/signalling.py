"""Where and by how much marginals disagree between contexts."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ctxmodel.core.cover import Cover, Members
from ctxmodel.core.display import names_text
from ctxmodel.core.errors import SignallingWarning, warn
from ctxmodel.core.model import EmpiricalModel
from ctxmodel.core.naming import Names
from ctxsolvers.program import Array

# Below this, a disagreement is rounding or a solver's tolerance.
NEGLIGIBLE = 1e-7
# Below this, it is the rounding of a sum alone.
ROUNDED_MARGINAL = 1e-14


class Disagreement(NamedTuple):
    """A probability of ``measurements`` differs by ``size`` between two ``contexts``."""

    size: float
    measurements: Names
    contexts: tuple[Names, Names]

    def __str__(self) -> str:
        first, second = map(names_text, self.contexts)
        return (
            f"the marginal of {names_text(self.measurements)} differs by {self.size:.3g} "
            f"between contexts ({first}) and ({second})"
        )


def disagreeing_overlaps(
    cover: Cover, vector: Array, floor: float = NEGLIGIBLE
) -> Iterator[tuple[float, Members, list[int]]]:
    """For each overlap whose marginals differ, by how much at most and between which contexts."""
    if cover.n_events <= 1024:  # on a small table, one product settles the usual case
        rows, events, signs = cover.agreement
        if abs(np.bincount(rows, signs * vector[events], 1)).max() <= floor / 2:
            return
    for subset, contexts in cover.overlaps:
        marginals = np.array([cover.marginal(vector, c, subset) for c in contexts])
        if abs(marginals - marginals[0]).max() > floor / 2:
            widest = marginals[:, np.ptp(marginals, axis=0).argmax()]
            if np.ptp(widest) > floor:
                yield (
                    float(np.ptp(widest)),
                    subset,
                    sorted([contexts[widest.argmin()], contexts[widest.argmax()]]),
                )


def disagreements(model: EmpiricalModel, floor: float = NEGLIGIBLE) -> list[Disagreement]:
    """Where marginals differ, worst first."""
    names, contexts = model.scenario.measurements, model.scenario.contexts
    found = [
        Disagreement(size, tuple(names[x] for x in subset), (contexts[c], contexts[d]))
        for size, subset, (c, d) in disagreeing_overlaps(model.scenario.cover, model.vector, floor)
    ]
    return sorted(found, key=lambda disagreement: -disagreement.size)


def worst_disagreement(model: EmpiricalModel, floor: float = NEGLIGIBLE) -> Disagreement | None:
    """The largest disagreement, or None for a no-signalling model."""
    return next(iter(disagreements(model, floor)), None)


def warn_if_signalling(model: EmpiricalModel, floor: float = NEGLIGIBLE) -> None:
    if worst := worst_disagreement(model, floor):
        warn(
            f"the data is signalling: {worst}. Signalling alone raises the contextual fraction; "
            "compare it with signalling_fraction.",
            SignallingWarning,
        )


def agreement_matrix(cover: Cover) -> Any:
    """``N`` such that ``N p = 0`` exactly when marginals agree and all rows have one total."""
    rows, events, signs = cover.agreement
    return sparse.csr_array(
        (signs, (rows, events)), shape=(rows.max(initial=-1) + 1, cover.n_events)
    )


def totals_matrix(cover: Cover) -> Any:
    """The matrix that sums each context's row."""
    entries = np.ones(cover.n_events), np.arange(cover.n_events), cover.offsets
    return sparse.csr_array(entries, shape=(len(cover.members), cover.n_events))
