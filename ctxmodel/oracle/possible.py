"""Listing the assignments that avoid some events, without listing the others."""

import heapq

import numpy as np

from ctxmodel.core.cover import Cover
from ctxmodel.core.errors import limits, require_time
from ctxsolvers.program import Array

# The search gives up once it has looked up this many events, which takes about half a second.
_MOST_LOOKUPS = 5 * 10**7
# A measurement's own contexts count this little, so that they only break ties.
_TIE_BREAK = 1e-3


def possible_assignments(cover: Cover, allowed: Array, deadline: float) -> Array | None:
    """Every assignment that gives only ``allowed`` events, or None if they seem to be too many.

    Partial assignments grow by one measurement at a time. One is dropped as soon as some context
    has no allowed event that agrees with it.
    """
    most = limits.nonzeros // max(len(cover.members), len(cover.sizes))
    tables = [
        row.reshape(shape) for row, shape in zip(cover.rows(allowed), cover.shapes, strict=True)
    ]
    place: dict[int, int] = {}
    partial, lookups = np.zeros((0, 1), np.min_scalar_type(max(cover.sizes))), 0
    for x in _order(cover, 1 - cover.sums(allowed * cover.uniform)):
        fits = np.ones((partial.shape[1], cover.sizes[x]), bool)
        for c in cover.holders[x]:
            row = cover.members[c]
            known = [i for i, y in enumerate(row) if y in place]
            table = np.moveaxis(tables[c], [*known, row.index(x)], range(len(known) + 1))
            table = table.reshape(*table.shape[: len(known) + 1], -1).max(axis=-1)
            if not table.all():
                fits &= table[tuple(partial[place[row[i]]] for i in known)]
                lookups += fits.size
        kept, values = np.nonzero(fits)
        if not len(kept):
            return np.zeros((0, len(cover.sizes)), partial.dtype)
        if len(kept) > most or (lookups := lookups + len(kept) * len(place) // 4) > _MOST_LOOKUPS:
            return None
        require_time(deadline)
        place[x], partial = len(place), np.vstack([partial[:, kept], values.astype(partial.dtype)])
    return np.ascontiguousarray(partial[[place[x] for x in range(len(place))]].T)


def _order(cover: Cover, strictness: Array) -> list[int]:
    """Each measurement in turn is the one that those before it constrain most."""
    scores = [_TIE_BREAK * strictness[own].sum() for own in cover.holders]
    heap, order = [(-score, x) for x, score in enumerate(scores)], dict[int, None]()
    heapq.heapify(heap)
    while heap:
        if (x := heapq.heappop(heap)[1]) not in order:
            order[x] = None
            for c in cover.holders[x]:
                for y in set(cover.members[c]) - order.keys():
                    scores[y] += strictness[c] / len(cover.members[c])
                    heapq.heappush(heap, (-scores[y], y))
    return list(order)
