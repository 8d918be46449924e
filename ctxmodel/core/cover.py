"""Cover: a scenario with its names replaced by positions, and the index arithmetic on it."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from scipy import sparse

from ctxmodel.core.errors import count_text, require_size
from ctxsolvers.program import Array

Members = tuple[int, ...]


def grid(sizes: Sequence[int], positions: Array | None = None) -> Array:
    """Joint values in lexicographic order, one per row: all, or those at ``positions``."""
    rest = np.arange(math.prod(sizes)) if positions is None else positions
    values = np.empty((len(sizes), len(rest)), np.min_scalar_type(max(sizes, default=1)))
    for axis in reversed(range(len(sizes))):
        rest, values[axis] = np.divmod(rest, sizes[axis])
    return values.T


def _restriction(shape: tuple[int, ...], axes: tuple[int, ...]) -> Array:
    stride, index = 1, np.zeros(1, np.int32)
    strides = dict.fromkeys(range(len(shape)), 0)
    for axis in reversed(axes):
        strides[axis], stride = stride, stride * shape[axis]
    for axis in reversed(range(len(shape))):
        steps = np.arange(shape[axis], dtype=np.int32) * strides[axis]
        index = (steps[:, None] + index).ravel()
    index.flags.writeable = False
    return index


_small_restriction = lru_cache(1024)(_restriction)


class Cover:
    """Tables over sets of variables, laid end to end.

    ``sizes[x]`` is the number of values of variable ``x``, and ``members[c]`` lists the variables
    of table ``c``, slowest first. For a scenario these are measurements and contexts.
    """

    def __init__(self, sizes: Sequence[int], members: Sequence[Members]) -> None:
        self.sizes, self.members = tuple(sizes), tuple(members)
        self.shapes = [tuple([self.sizes[x] for x in row]) for row in self.members]
        self.lengths = [math.prod(shape) for shape in self.shapes]
        self.offsets = [0, *accumulate(self.lengths)]
        self.n_events = self.offsets[-1]

    @cached_property
    def n_assignments(self) -> int:
        return math.prod(size**count for size, count in Counter(self.sizes).items())

    @property
    def n_nonzeros(self) -> int:
        """The size of the whole incidence matrix."""
        return self.n_assignments * len(self.members)

    @property
    def uniform(self) -> Array:
        """The table in which each context's joint outcomes are equally likely."""
        return np.repeat(1 / np.array(self.lengths), self.lengths)

    @cached_property
    def starts(self) -> Array:
        """The first event of each context."""
        return np.array(self.offsets[:-1])

    @cached_property
    def context_of(self) -> Array:
        """The context of each event."""
        return np.repeat(np.arange(len(self.members)), self.lengths)

    @cached_property
    def holders(self) -> list[list[int]]:
        """The contexts that hold each measurement."""
        holders: list[list[int]] = [[] for _ in self.sizes]
        for c, row in enumerate(self.members):
            for x in row:
                holders[x].append(c)
        return holders

    @cached_property
    def neighbours(self) -> list[frozenset[int]]:
        """The measurements that share a context with each measurement."""
        return [
            frozenset().union(*(self.members[c] for c in contexts)) - {x}
            for x, contexts in enumerate(self.holders)
        ]

    @cached_property
    def strides(self) -> tuple[Array, Array]:
        """Each context's members and their strides, as two arrays padded with zeros."""
        width = max(map(len, self.members))
        members = np.array([(0,) * (width - len(row)) + row for row in self.members], np.intp)
        shapes = np.array([(1,) * (width - len(row)) + row for row in self.shapes], np.int32)
        strides = np.cumprod(shapes[:, ::-1], axis=1, dtype=np.int32)[:, ::-1] // shapes
        return members, np.where(shapes > 1, strides, 0)

    def rows(self, vector: Array) -> Iterator[Array]:
        """Views of a vector over events, one per context."""
        return (vector[start:stop] for start, stop in pairwise(self.offsets))

    def sums(self, vector: Array) -> Array:
        """The total of each context."""
        return np.add.reduceat(vector, self.starts)

    def restriction(self, context: int, subset: Sequence[int]) -> Array:
        """For each event of a context, the position of its restriction to ``subset``."""
        row = self.members[context]
        compute = _small_restriction if self.lengths[context] <= 4096 else _restriction
        return compute(self.shapes[context], tuple([row.index(x) for x in subset]))

    def marginal(self, vector: Array, context: int, subset: Sequence[int]) -> Array:
        """One context's row, summed down to ``subset``."""
        row = vector[self.offsets[context] : self.offsets[context + 1]]
        return np.bincount(self.restriction(context, subset), row)

    def hits(self, assignments: Array) -> Array:
        """The event that each assignment (a row) gives in each context (a column)."""
        members, strides = self.strides
        events = np.empty((len(assignments), len(members)), np.int32)
        events[:] = self.starts
        for place in range(members.shape[1]):
            events += assignments[:, members[:, place]] * strides[:, place]
        return events

    def total(self, costs: Array, assignment: Array) -> float:
        """The sum of ``costs`` over the events that one assignment gives, correctly rounded."""
        return math.fsum(costs[self.hits(assignment[None])[0]])

    def floor(self, costs: Array) -> float:
        """The sum of each context's least cost, which no assignment can go below."""
        return math.fsum(np.minimum.reduceat(costs, self.starts))

    def excess(self, costs: Array) -> Array:
        """By how much each event costs more than the cheapest in its context."""
        return np.asarray(costs - np.minimum.reduceat(costs, self.starts)[self.context_of])

    def all_assignments(self) -> Array:
        """Every global assignment, unless the incidence matrix would be past the limit."""
        require_size(
            self.n_nonzeros,
            "nonzeros",
            f"enumerating {count_text(self.n_assignments)} global assignments",
        )
        return grid(self.sizes)

    def incidence(self, assignments: Array) -> Any:
        """The incidence matrix's columns for these assignments."""
        events = self.hits(assignments)
        pointers = np.arange(len(events) + 1, dtype=np.int32) * events.shape[1]
        shape = self.n_events, len(events)
        return sparse.csc_array((np.ones(events.size), events.ravel(), pointers), shape=shape)

    @cached_property
    def overlaps(self) -> list[tuple[Members, list[int]]]:
        """Sets of measurements, each with all the contexts that hold it.

        If these marginals agree then all do. By induction: a context agrees with every earlier
        one once it agrees on its maximal intersections with them.
        """
        earlier: list[set[int]] = [set() for _ in self.sizes]
        shared: dict[Members, None] = {}
        for c in sorted(range(len(self.members)), key=lambda c: sorted(self.members[c])):
            row = sorted(self.members[c])
            uncovered = set().union(*(earlier[x] for x in row))
            while uncovered:
                witnesses = uncovered
                inside: list[int] = []
                outside: list[int] = []
                for x in row:
                    narrowed = witnesses & earlier[x]
                    witnesses = narrowed or witnesses
                    (inside if narrowed else outside).append(x)
                shared[tuple(inside)] = None
                uncovered = set().union(*(uncovered & earlier[x] for x in outside))
            for x in row:
                earlier[x].add(c)
        return [
            (subset, sorted(set.intersection(*(earlier[x] for x in subset)))) for subset in shared
        ]

    @cached_property
    def agreement(self) -> tuple[Array, Array, Array]:
        """Rows, events and signs of the equations that equate marginals, and contexts' totals."""
        groups = [*self.overlaps, ((), [contexts[0] for contexts in self.components])]
        links = [(subset, contexts[0], c) for subset, contexts in groups for c in contexts[1:]]
        size = sum(self.lengths[a] + self.lengths[b] for _, a, b in links)
        require_size(size, "nonzeros", "the no-signalling constraints")
        rows, events, signs = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size)
        height = start = 0
        for subset, *pair in links:
            for sign, c in zip((1, -1), pair, strict=True):
                span = slice(start, start := start + self.lengths[c])
                rows[span] = height + self.restriction(c, subset)
                events[span], signs[span] = np.arange(self.offsets[c], self.offsets[c + 1]), sign
            height = int(rows[start - 1]) + 1
        return rows, events, signs

    @cached_property
    def components(self) -> list[list[int]]:
        """The contexts of each connected part of the hypergraph."""
        seen, parts = [False] * len(self.sizes), []
        for first in range(len(self.sizes)):
            if seen[first]:
                continue
            seen[first] = True
            stack, contexts = [first], set()
            while stack:
                for c in self.holders[stack.pop()]:
                    if c not in contexts:
                        contexts.add(c)
                        for x in self.members[c]:
                            if not seen[x]:
                                seen[x] = True
                                stack.append(x)
            parts.append(sorted(contexts))
        return parts

    def part(self, contexts: Sequence[int]) -> tuple["Cover", list[int], Array]:
        """The cover of some contexts, with its measurements' and events' positions in this one."""
        variables = list(dict.fromkeys(x for c in contexts for x in self.members[c]))
        place = {x: i for i, x in enumerate(variables)}
        members = [tuple(place[x] for x in self.members[c]) for c in contexts]
        events = np.concatenate([np.arange(self.offsets[c], self.offsets[c + 1]) for c in contexts])
        return Cover([self.sizes[x] for x in variables], members), variables, events
