"""Local search for cheap assignments, many at a time. It proves nothing."""

import math
import time

import numpy as np

from ctxmodel.core.cover import Cover
from ctxmodel.oracle import see_saw
from ctxmodel.oracle.kronecker import Kronecker
from ctxsolvers.program import Array

# Sums that differ by less than this share of the largest cost count as equal.
_TIE = 1e-12


class LocalSearch:
    """Changes one measurement's outcome at a time, in a whole batch of assignments at once."""

    def __init__(self, cover: Cover) -> None:
        self._cover = cover
        self._rng = np.random.default_rng(0)
        kronecker = Kronecker(cover)
        is_bell = see_saw.suits(cover, kronecker)
        self._see_saw = see_saw.SeeSawSearch(cover, kronecker) if is_bell else None
        members, strides = cover.strides
        self._moves = []
        for x, holders in enumerate(cover.holders):
            own = np.where(members[holders] == x, strides[holders], 0).sum(axis=1, dtype=np.int32)
            self._moves.append((np.array(holders), own[:, None]))

    def random(self, count: int) -> Array:
        """Uniformly random assignments."""
        sizes = self._cover.sizes
        return self._rng.integers(sizes, size=(count, len(sizes))).astype(
            np.min_scalar_type(max(sizes))
        )

    def descend(
        self, costs: Array, starts: Array, sweeps: int = 20, deadline: float = math.inf
    ) -> tuple[Array, Array]:
        """A local minimum near each start, and its cost. At the deadline, wherever each has got."""
        costs = costs.astype(float, copy=False)
        if self._see_saw:
            return self._see_saw.descend(costs, starts, sweeps, deadline)
        margin = _TIE * abs(costs).max()
        values = starts.T.astype(np.int32, order="C")
        events = np.ascontiguousarray(self._cover.hits(starts).T)
        batch = np.arange(len(starts))
        for _ in range(sweeps):
            moved = 0
            for x in self._rng.permutation(len(values)):
                if time.monotonic() > deadline:
                    break
                holders, strides = self._moves[x]
                base = events[holders] - strides * values[x]
                scores = np.array(
                    [
                        costs.take(base + strides * o).sum(axis=0)
                        for o in range(self._cover.sizes[x])
                    ]
                )
                scores[values[x], batch] -= margin  # a tie is no reason to move
                choice = scores.argmin(axis=0).astype(np.int32)
                moved += int(np.count_nonzero(choice != values[x]))
                values[x], events[holders] = choice, base + strides * choice
            if moved <= len(starts) // 20:
                break
        return values.T.astype(starts.dtype), costs.take(events).sum(axis=0)
