"""Branch and bound over one party's settings, while the other party gives its best response.

This is Russian-doll search (Verfaillie, Lemaître and Schiex, 1996), which Diviánszky, Bene and
Vértesi (arXiv:1707.04719) applied to Bell inequalities. The best response to the settings fixed so
far, plus the optimum of the remaining settings on their own, is a lower bound. Those optima are
found in the same way, shortest first.
"""

import math
from typing import Any

import numpy as np

from ctxmodel.core.cover import grid
from ctxmodel.core.errors import require_time
from ctxmodel.core.rounding import adds_exactly, relative_error
from ctxmodel.oracle.methods.base import Method, Minimum
from ctxmodel.oracle.parties import independent_set
from ctxsolvers.program import Array

# Nodes that are expanded at once: few enough to stay in the processor's cache.
_CHUNK = 1024
# Sums of this size, or of its reciprocal, are well within the exponents of float32.
_FLOAT32_RANGE = 1e20


class Branching(Method):
    name = "branching"
    is_shortcut = True

    def minimise(self, costs: Array, deadline: float) -> Minimum | None:
        cover = self.cover
        if max(map(len, cover.members)) > 2:
            return None
        free = {x: i for i, x in enumerate(independent_set(cover))}
        fixed = {x: i for i, x in enumerate(x for x in range(len(cover.sizes)) if x not in free)}
        bits = sum(math.log2(cover.sizes[x]) for x in fixed)
        is_dense = 4 * len(cover.members) > len(free) * len(fixed)
        if not fixed or bits > (62 if is_dense else 32):
            return None
        if any(len(row) == 2 and free.keys().isdisjoint(row) for row in cover.members):
            return None
        search = self.structure.search
        found, totals = search.descend(costs, search.random(512), deadline=deadline)
        best = found[totals.argmin()].astype(int)
        tables, own = self._tables(costs, fixed, free)
        best[list(fixed)] = _Dolls(tables, own, deadline).minimise(best[list(fixed)])
        scores = own + sum(table[best[x]] for x, table in zip(fixed, tables, strict=True))
        best[list(free)] = scores[:, :-1].argmin(axis=0) % np.array(cover.sizes)[list(free)]
        return self._attained(costs, best)

    def error(self, costs: Array, least: float) -> float:
        """The search subtracts costs, so its errors are a share of their sizes and not of the sum.

        A node's value is made of one entry for each context and response. Taking means and
        differences makes an entry at most four times the context's largest cost, and a value has at
        most two entries' worth from each context. It passes through one addition for each
        measurement, and a few more. Each shorter optimum that bounds it is itself such a value, so
        the errors can add up once for every measurement.
        """
        cover, depth = self.cover, len(self.cover.sizes) + max(self.cover.sizes)
        size = 8 * float(np.maximum.reduceat(costs, cover.starts).sum())
        return 2 * len(cover.sizes) * relative_error(depth) * size

    def _tables(
        self, costs: Array, fixed: dict[int, int], free: dict[int, int]
    ) -> tuple[list[Array], Array]:
        """Costs by a fixed measurement's outcome, a response and its measurement; and the rest.

        The last responder stands for no measurement. One with few outcomes repeats them.
        """
        cover = self.cover
        shape = max(2, *(cover.sizes[x] for x in free)), len(free) + 1
        tables = [np.zeros((cover.sizes[x], *shape), costs.dtype) for x in fixed]
        own = np.zeros(shape, costs.dtype)
        for members, sizes, row in zip(cover.members, cover.shapes, cover.rows(costs), strict=True):
            table = row.reshape(sizes).T if members[0] in free else row.reshape(sizes)
            x = next((fixed[x] for x in members if x in fixed), None)
            y = next((y for y in members if y in free), None)
            target = own if x is None else tables[x]
            if y is None:
                target[..., -1] += table[:, None]
            else:
                target[..., free[y]] += table[..., np.arange(shape[0]) % cover.sizes[y]]
        return tables, own


class _Dolls:
    """The search. A node has each response's cost less that of response 0, and then the total."""

    def __init__(self, tables: list[Array], own: Array, deadline: float) -> None:
        # The bound is tightest when what all of a setting's outcomes share is counted at the root.
        # Any share is valid. Doubling first makes the mean of two whole numbers whole.
        tables, own = [2 * table for table in tables], 2 * own
        shared = [_rough_mean(table) for table in tables]
        steps = [self._flat(table - mean) for table, mean in zip(tables, shared, strict=True)]
        root = self._flat((own + sum(shared))[None])
        self._order = _order(steps)
        every = np.concatenate([root, *steps])
        self._kind = _narrowest_type(every)
        self._steps = [steps[i].astype(self._kind) for i in self._order]
        self._root, self._deadline = root.astype(self._kind), deadline
        self._depth, self._width = len(own) - 1, own.shape[1] - 1
        self._ones = (np.arange(root.size) < self._width).astype(self._kind)
        self._zeros = np.zeros((max(map(len, steps)) * _CHUNK, root.size), self._kind)
        # By setting, the optimum of the settings from that one on, where it has been found.
        self._rest: dict[int, Any] = {len(steps): 0}

    @staticmethod
    def _flat(tables: Array) -> Array:
        differences = tables[:, 1:, :-1] - tables[:, :1, :-1]
        return np.column_stack([differences.reshape(len(tables), -1), tables[:, 0].sum(axis=1)])

    def _values(self, nodes: Array) -> Array:
        """Each node's cost under the best responses."""
        gains = np.minimum(nodes, self._zeros[: len(nodes)])  # whole arrays are quicker than parts
        for k in range(1, self._depth):
            first = gains[:, : self._width]
            np.minimum(first, gains[:, k * self._width : (k + 1) * self._width], out=first)
        return np.asarray(gains @ self._ones + nodes[:, -1])

    def minimise(self, guess: Array) -> Array:
        """The best outcomes of the fixed measurements."""
        size, nothing = len(self._steps), np.zeros_like(self._root)
        path = np.zeros(0, int)
        # Near the root nothing is pruned, so the largest dolls would not repay their cost.
        for first in range(size - 1, size // 6, -1):
            guesses = [np.r_[k, path] for k in range(len(self._steps[first]))]
            self._rest[first], path = self._search(first, nothing, guesses)
        best = np.empty(size, int)
        best[self._order] = self._search(0, self._root, [guess[self._order]])[1]
        return best

    def _search(self, first: int, root: Array, guesses: list[Array]) -> tuple[Any, Array]:
        """The optimum of the settings from ``first`` on, depth first and many nodes at a time."""
        steps = self._steps[first:]
        ends = [root + sum(step[k] for step, k in zip(steps, own, strict=True)) for own in guesses]
        values = self._values(np.concatenate(ends))
        least, best = values.min(), guesses[values.argmin()]
        skips_half = self._is_even(root, steps)
        # By level, the nodes that wait, and their paths as numbers.
        waiting: list[list[tuple[Array, Array]]] = [[] for _ in steps]
        waiting[0].append((root, np.zeros(1, np.int64)))
        counts, level = [1] + [0] * len(steps), 0
        while True:
            require_time(self._deadline)
            nodes, paths = _taken(waiting[level])
            counts[level] -= len(nodes)
            step = steps[level][:1] if skips_half and not level else steps[level]
            children = _added(step, nodes)
            values = self._values(children)
            if (rest := self._rest.get(first + level + 1)) is None:
                kept = np.arange(len(values))
            else:
                kept = np.flatnonzero(values < least - rest)
            if len(kept):
                paths = np.add.outer(np.arange(len(step)), paths * len(steps[level])).ravel()
                if level + 1 == len(steps):
                    least = values.min()
                    best = grid(list(map(len, steps)), paths[[values.argmin()]])[0].astype(int)
                else:
                    waiting[level + 1].append((children.take(kept, axis=0), paths[kept]))
                    counts[level + 1] += len(kept)
            # Take the deepest level that fills a chunk, or else the shallowest that has any.
            level += 1
            while level >= 0 and counts[level] < _CHUNK:
                level -= 1
            if level < 0 and (level := next((i for i, n in enumerate(counts) if n), -1)) < 0:
                return least, best

    def _is_even(self, root: Array, steps: list[Array]) -> bool:
        """Whether flipping every outcome changes nothing, as with correlators alone."""
        if self._depth > 1 or root[0, :-1].any() or any(len(step) != 2 for step in steps):
            return False
        return not any(np.ptp(2 * step[:, -1] + step[:, :-1].sum(axis=1)) for step in steps)


def _rough_mean(table: Array) -> Array:
    """The mean over a setting's outcomes, rounded to a whole number if the entries are whole."""
    if table.dtype.kind != "f":
        return np.asarray(table.sum(axis=0) // len(table))
    if len(table) > 2 and (table == np.rint(table)).all():
        return np.asarray(np.rint(table.mean(axis=0)))
    return np.asarray(table.mean(axis=0))


def _narrowest_type(entries: Array) -> type[np.number[Any]]:
    """32 bits, which are twice as quick as 64, if they hold all the search's sums exactly.

    A node is a sum of some entries, and a threshold is the difference of two nodes' values.
    """
    largest = 2 * float(abs(entries).sum(dtype=float))
    if entries.dtype.kind != "f":
        return np.int32 if largest < 2**30 else np.int64
    is_in_range = 1 / _FLOAT32_RANGE < largest < _FLOAT32_RANGE
    return np.float32 if is_in_range and adds_exactly(entries, largest, bits=24) else np.float64


def _order(steps: list[Array]) -> Array:
    """The settings, with the last ones as unlike each other as can be, so that they add little."""
    owners = np.repeat(np.arange(len(steps)), list(map(len, steps)))
    rows, alike = np.concatenate(steps)[:, :-1].astype(float), np.zeros((len(steps), len(steps)))
    rows /= abs(rows).max(initial=0) or 1
    np.add.at(alike, np.ix_(owners, owners), (rows @ rows.T) ** 2)
    order, totals = [], alike.diagonal() / 2
    for _ in steps:
        order.append(last := int(totals.argmin()))
        totals += alike[last]
        totals[last] = np.inf
    return np.array(order[::-1])


def _taken(waiting: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Take up to a chunk of the nodes that wait at one level."""
    nodes, paths = map(np.concatenate, zip(*waiting, strict=True)) if waiting[1:] else waiting[0]
    waiting.clear()
    if len(nodes) > _CHUNK:
        waiting.append((nodes[_CHUNK:], paths[_CHUNK:]))
    return nodes[:_CHUNK], paths[:_CHUNK]


def _added(step: Array, nodes: Array) -> Array:
    """Each row of ``step`` plus every node. numpy is quicker on fewer, longer rows."""
    group = math.gcd(len(nodes), 32)
    wide = np.tile(step, group)[:, None] + nodes.reshape(len(nodes) // group, -1)
    return np.asarray(wide.reshape(-1, nodes.shape[1]))
