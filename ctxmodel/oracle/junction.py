"""A tree decomposition of the compatibility graph, and minimisation along it."""

import heapq
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import count

import numpy as np

from ctxmodel.core.cover import Cover, Members
from ctxmodel.core.errors import require_time
from ctxsolvers.program import Array

Elimination = list[tuple[int, Members]]


class JunctionTree:
    """Bags of measurements on a tree, parents first, such that every context lies in one.

    A bag lists its ``separator``, which it shares with its parent, before its own measurements.
    ``homes[c]`` is the bag of context ``c``. Disconnected parts hang from the root by nothing.
    """

    def __init__(self, cover: Cover, elimination: Elimination) -> None:
        self.cover = cover
        self.parents: list[int] = []
        self.separators: list[Members] = []
        rank = {x: i for i, (x, _) in enumerate(elimination)}
        bags: list[list[int]] = []
        bag_of: dict[int, int] = {}
        for x, later in reversed(elimination):
            parent = bag_of[min(later, key=rank.__getitem__)] if later else 0
            if later and len(later) == len(bags[parent]):  # the new bag would contain its parent
                bags[parent].append(x)
                bag_of[x] = parent
            else:
                bag_of[x] = len(bags)
                bags.append([*later, x])
                self.parents.append(parent)
                self.separators.append(later)
        self.bags = Cover(cover.sizes, [tuple(bag) for bag in bags])
        self.homes = [bag_of[min(row, key=rank.__getitem__)] for row in cover.members]

    @cached_property
    def heights(self) -> list[int]:
        """The number of joint outcomes of each separator."""
        return [math.prod([self.cover.sizes[x] for x in own]) for own in self.separators]

    @cached_property
    def nonzeros(self) -> int:
        """The size of the tree formulation's matrix, and about the work of one minimisation."""
        cells = self.bags.lengths
        return sum(cells[bag] for bag in [*self.homes, *self.parents[1:]]) + sum(cells[1:])

    def events(self, context: int) -> Array:
        """The event that each cell of a context's home gives in it."""
        inside = self.bags.restriction(self.homes[context], self.cover.members[context])
        return inside + self.cover.offsets[context]

    def link(self, bag: int) -> Array:
        """The separator's joint outcome in each cell of a bag's parent."""
        return self.bags.restriction(self.parents[bag], self.separators[bag])

    def minimise(self, costs: Array, deadline: float = math.inf) -> Array:
        """An assignment of least cost. Exact on an array of Python integers."""
        tables = list(self.bags.rows(np.zeros(self.bags.n_events, costs.dtype)))
        for context, home in enumerate(self.homes):
            require_time(deadline)
            tables[home] += costs[self.events(context)]
        for bag in range(len(tables) - 1, 0, -1):
            message = tables[bag].reshape(self.heights[bag], -1).min(axis=1)
            tables[self.parents[bag]] += message[self.link(bag)]
        sizes, assignment = self.cover.sizes, [0] * len(self.cover.sizes)
        for bag, separator in enumerate(self.separators):
            given = 0
            for x in separator:
                given = given * sizes[x] + assignment[x]
            cell = int(tables[bag].reshape(self.heights[bag], -1)[given].argmin())
            for x in reversed(self.bags.members[bag][len(separator) :]):
                cell, assignment[x] = divmod(cell, sizes[x])
        return np.array(assignment)


def junction_tree(cover: Cover, most_cells: int) -> JunctionTree | None:
    """A small tree decomposition, or None if none was found with at most ``most_cells`` cells."""

    def cells(x: int, graph: Sequence[set[int]]) -> float:
        # A hub is not next whatever its exact size, and sizing it each time would be quadratic.
        return math.inf if len(graph[x]) > 200 else _cells(cover, x, graph[x])

    def fill(x: int, graph: Sequence[set[int]]) -> float:
        return sum(len(graph[x] - graph[y]) - 1 for y in graph[x])

    trees = []
    for score in (cells, fill):
        if elimination := _eliminate(cover, score, most_cells):
            trees.append(JunctionTree(cover, elimination))
            if max(trees[0].bags.lengths) <= 4 * max(cover.lengths):
                break
        if len(cover.sizes) > 300:  # too slow for the better heuristic
            break
    return min(
        (t for t in trees if t.bags.n_events <= most_cells), key=lambda t: t.nonzeros, default=None
    )


def _cells(cover: Cover, x: int, neighbours: set[int]) -> int:
    return cover.sizes[x] * math.prod([cover.sizes[y] for y in neighbours])


def _eliminate(
    cover: Cover, score: Callable[[int, Sequence[set[int]]], float], most_cells: int
) -> Elimination | None:
    """Greedy elimination. networkx's ignores outcome counts and is quadratic on long cycles."""
    graph = [set(own) for own in cover.neighbours]
    stamps = count(len(graph))
    # Ties go to whoever has waited longest, starting in walking order. That takes every other
    # measurement of a ring in turn, however they are named, and so keeps the tree shallow.
    rank = _walking_order(cover)
    latest = [rank[x] for x in range(len(graph))]
    heap = [(score(x, graph), stamp, x) for x, stamp in enumerate(latest)]
    heapq.heapify(heap)
    order: Elimination = []
    while heap:
        _, stamp, x = heapq.heappop(heap)
        if stamp != latest[x]:
            continue
        later = graph[x]
        if _cells(cover, x, later) > most_cells:
            return None
        order.append((x, tuple(sorted(later))))
        for y in later:
            graph[y] |= later
            graph[y] -= {x, y}
        for y in sorted(later, key=rank.__getitem__):
            latest[y] = next(stamps)
            heapq.heappush(heap, (score(y, graph), latest[y], y))
    return order


def _walking_order(cover: Cover) -> dict[int, int]:
    """Each measurement's position in a depth-first walk."""
    rank: dict[int, int] = {}
    stack = list(reversed(range(len(cover.sizes))))
    while stack:
        if (x := stack.pop()) not in rank:
            rank[x] = len(rank)
            stack += cover.neighbours[x]
    return rank
