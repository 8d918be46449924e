"""The support of some costs: the contexts and measurements on which they depend."""

from collections.abc import Iterator

import numpy as np

from ctxmodel.core.cover import Cover
from ctxsolvers.program import Array


def supports(cover: Cover, costs: Array) -> Iterator[tuple[Cover, list[int], Array]]:
    """Each connected part of the support, with its measurements' positions and its costs.

    What is left out adds the same to every assignment.
    """
    members, rows = [], []
    for c in np.flatnonzero(np.maximum.reduceat(cover.excess(costs), cover.starts) > 0):
        table = costs[cover.offsets[c] : cover.offsets[c + 1]].reshape(cover.shapes[c])
        matters = [bool(np.diff(table, axis=axis).any()) for axis in range(table.ndim)]
        members.append(tuple(x for x, used in zip(cover.members[c], matters, strict=True) if used))
        rows.append(table[tuple(slice(None) if used else 0 for used in matters)].ravel())
    if members:
        whole, kept = Cover(cover.sizes, members), np.concatenate(rows)
        for contexts in filter(None, whole.components):
            part, variables, events = whole.part(contexts)
            yield part, variables, kept[events]
