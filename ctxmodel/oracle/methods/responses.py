"""Minimisation by enumerating some measurements, while the others give their best response."""

import math

import numpy as np

from ctxmodel.core.cover import grid
from ctxmodel.core.errors import require_time
from ctxmodel.oracle.methods.base import Method, Minimum, forbidding
from ctxmodel.oracle.parties import independent_set
from ctxmodel.oracle.structure import Structure
from ctxsolvers.program import Array

# Scores per chunk: few enough to stay in the processor's cache.
_CHUNK = 2**16


class BestResponses(Method):
    """Once the rest is fixed, measurements that share no context choose independently.

    The rest is split into ``inner`` measurements, whose joint outcomes make one vectorised chunk,
    and ``outer`` ones, which are looped over.
    """

    name = "responses"
    planning = 4

    def __init__(self, structure: Structure) -> None:
        super().__init__(structure)
        cover, sizes = self.cover, self.cover.sizes
        self._free = independent_set(cover)
        self._slot = {x: i for i, x in enumerate(self._free)}
        self._depth = max(sizes[x] for x in self._free)
        slots = self._depth * (len(self._free) + 1)
        self._outer = [x for x in range(len(sizes)) if x not in self._slot]
        self._inner: list[int] = []
        self._width = 1
        while self._outer and self._width * sizes[self._outer[-1]] * slots <= _CHUNK:
            self._inner.append(self._outer.pop())
            self._width *= sizes[self._inner[-1]]
        inner, outer = set(self._inner), set(self._outer)
        self._only_inner: list[int] = []
        self._only_outer: list[int] = []
        self._both: list[int] = []
        for c, row in enumerate(cover.members):
            if outer.isdisjoint(row):
                self._only_inner.append(c)
            else:
                (self._only_outer if inner.isdisjoint(row) else self._both).append(c)
        self._chunks = math.prod(sizes[x] for x in self._outer)
        per_chunk = self._width * (slots + 4 * self._depth * len(self._both))
        self._additions = self._chunks * (per_chunk + 5_000 * (2 + len(self._both)))

    def work(self) -> float:
        return min(self._additions, 10**100) + 2 * self.loop

    @property
    def is_slow(self) -> bool:
        return self._additions > 5 * 10**8

    def _steps(self, variables: list[int], values: Array, contexts: list[int]) -> dict[int, Array]:
        """How far each row of ``values`` moves the event in each of these contexts."""
        members, strides = self.cover.strides
        column = {x: i for i, x in enumerate(variables)}
        steps = {c: np.zeros(len(values), np.intp) for c in contexts}
        for c, step in steps.items():
            for x, stride in zip(members[c].tolist(), strides[c].tolist(), strict=True):
                if stride and x in column:
                    step += values[:, column[x]].astype(np.intp) * stride
        return steps

    def _responder(self, context: int) -> tuple[int, Array]:
        """The slot of a context's free measurement (the last for none), and its events."""
        cover = self.cover
        for place, x in enumerate(cover.members[context]):
            if x in self._slot:
                stride = math.prod(cover.shapes[context][place + 1 :])
                return self._slot[x], cover.offsets[context] + stride * np.arange(cover.sizes[x])[
                    :, None
                ]
        return -1, np.array([[cover.offsets[context]]])

    def minimise(self, costs: Array, deadline: float) -> Minimum:
        sizes = self.cover.sizes
        responders = [self._responder(c) for c in range(len(self.cover.members))]

        def add(scores: Array, steps: dict[int, Array]) -> Array:
            for c, step in steps.items():
                slot, events = responders[c]
                scores[: len(events), slot] += costs[events + step]
            return scores

        inner = grid([sizes[x] for x in self._inner])
        base = np.zeros((self._depth, len(self._free) + 1, self._width), costs.dtype)
        for slot, size in enumerate([*(sizes[x] for x in self._free), 1]):
            base[size:, slot] = forbidding(costs)
        add(base, self._steps(self._inner, inner, self._only_inner))
        inner_steps = self._steps(self._inner, inner, self._both)

        least, best, scores = math.inf, np.zeros(len(sizes), int), np.empty_like(base)
        block = max(1, _CHUNK // (self._depth * (len(self._free) + 1)))
        for start in range(0, self._chunks, block):
            outer = grid(
                [sizes[x] for x in self._outer], np.arange(start, min(start + block, self._chunks))
            )
            shifts = add(
                np.zeros((*base.shape[:2], len(outer)), costs.dtype),
                self._steps(self._outer, outer, self._only_outer),
            )
            outer_steps = self._steps(self._outer, outer, self._both)
            for i in range(len(outer)):
                require_time(deadline)
                np.add(base, shifts[:, :, i : i + 1], out=scores)
                add(scores, {c: inner_steps[c] + outer_steps[c][i] for c in self._both})
                totals = scores.min(axis=0).sum(axis=0)
                j = totals.argmin()
                if totals[j] < least:
                    least = totals[j]
                    best[self._outer], best[self._inner] = outer[i], inner[j]
                    best[self._free] = scores[:, :-1, j].argmin(axis=0)
        return self._attained(costs, best)
