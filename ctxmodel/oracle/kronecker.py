"""Products by the incidence matrix and its transpose, without forming it."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ctxmodel.core.cover import Cover, grid
from ctxmodel.oracle.parties import parties
from ctxsolvers.program import Array

# Neighbouring factors are merged up to this side, since a product by a tiny one is all overhead.
_MERGED_SIDE = 20


def product_by(factors: Sequence[Array], kind: Any = float) -> Callable[[Array], Array]:
    """The function that multiplies a vector by a Kronecker product, one factor at a time."""
    merged = [factors[0]]
    for factor in factors[1:]:
        if max(merged[-1].shape) * max(factor.shape) <= _MERGED_SIDE:
            merged[-1] = np.kron(merged[-1], factor)
        else:
            merged.append(factor)
    transposes = [np.ascontiguousarray(factor.T, kind) for factor in merged]

    def times(vector: Array) -> Array:
        for transpose in transposes:  # each step contracts the first axis, and adds a last one
            vector = vector.reshape(len(transpose), -1).T @ transpose
        return vector.ravel()

    return times


class Kronecker:
    """A Kronecker product with a small factor per party, among whose rows is the incidence matrix.

    A factor has a column for each way in which the party can answer. It has a row for each of the
    party's events, and a row of ones if some context leaves the party out. ``size`` is the largest
    array that a product needs.
    """

    def __init__(self, cover: Cover) -> None:
        self._cover = cover
        self.parties = parties(cover)
        self.heights: list[int] = []
        widths = []
        for party in self.parties:
            height = sum(cover.sizes[x] for x in party)
            is_ever_absent = sum(len(cover.holders[x]) for x in party) < len(cover.members)
            self.heights.append(height + 1 if is_ever_absent else height)
            widths.append(math.prod(cover.sizes[x] for x in party))
        shapes = list(zip(self.heights, widths, strict=True))
        self.height, self.width = math.prod(self.heights), math.prod(widths)
        self.size = max(math.prod(map(max, shapes)), *map(math.prod, shapes))
        self._order = [x for party in self.parties for x in party]

    @cached_property
    def factors(self) -> list[Array]:
        factors = []
        for party, height in zip(self.parties, self.heights, strict=True):
            sizes = [self._cover.sizes[x] for x in party]
            answers = grid(sizes).T
            factor = np.ones((height, answers.shape[1]))
            factor[: sum(sizes)] = [
                own == o for own, size in zip(answers, sizes, strict=True) for o in range(size)
            ]
            factors.append(factor)
        return factors

    @cached_property
    def rows(self) -> Array:
        """Each event's row in the Kronecker product."""
        cover, steps = self._cover, {}
        stride = last = math.prod(self.heights)
        for party, height in zip(self.parties, self.heights, strict=True):
            stride //= height
            row = 1 - height  # counted from the party's last row, which stands for absence
            for x in party:
                steps[x] = stride * (row + np.arange(cover.sizes[x]))
                row += cover.sizes[x]
        rows = []
        for members in cover.members:
            index = np.array([last - 1])
            for x in reversed(members):
                index = (steps[x][:, None] + index).ravel()
            rows.append(index)
        return np.concatenate(rows)

    def times(self, weights: Array) -> Array:
        """The weight on every row."""
        return product_by(self.factors)(weights)

    def transposed(self, costs: Array) -> Array:
        """The total of every column, in the costs' own arithmetic."""
        return product_by([factor.T for factor in self.factors], costs.dtype)(costs)

    def least_in_column(self, values: Array) -> Array:
        """For every column, the least of some values over the rows in which it has a 1."""
        done = 1
        for party, height in zip(self.parties, self.heights, strict=True):
            rows = values.reshape(done, height, -1)
            ends = np.cumsum([0, *(self._cover.sizes[x] for x in party)])
            # What is left after the party's events is the row of ones, if there is one.
            least = rows[:, ends[-1] :] if ends[-1] < height else None
            for start, stop in itertools.pairwise(ends):
                own = rows[:, start:stop]
                least = own if least is None else np.minimum(least[:, :, None], own[:, None])
                least = least.reshape(done, -1, rows.shape[-1])
            assert least is not None
            values, done = least, done * least.shape[1]
        return values.ravel()

    def totals(self, costs: Array) -> Array:
        """``Mᵀ costs``: the cost of every assignment, in the costs' own arithmetic."""
        tensor = np.zeros(self.height, costs.dtype)
        np.add.at(tensor, self.rows, costs)
        return self.transposed(tensor)

    def marginals(self, weights: Array) -> Array:
        """``M weights``: the weight on every event."""
        return np.asarray(self.times(weights)[self.rows])

    def assignments(self, positions: Array) -> Array:
        """The assignments at these positions, one per row."""
        sizes = [self._cover.sizes[x] for x in self._order]
        return grid(sizes, positions)[:, np.argsort(self._order)]


class Listed:
    """The same products by the incidence matrix itself, which is smaller with very many parties."""

    def __init__(self, cover: Cover) -> None:
        self._cover, self.size = cover, cover.n_nonzeros

    @cached_property
    def _matrix(self) -> Any:
        return self._cover.incidence(self._cover.all_assignments())

    def totals(self, costs: Array) -> Array:
        return np.asarray(self._matrix.T.astype(costs.dtype, copy=False) @ costs)

    def marginals(self, weights: Array) -> Array:
        return np.asarray(self._matrix @ weights)

    def assignments(self, positions: Array) -> Array:
        return grid(self._cover.sizes, positions)


# The incidence matrix ``M`` as an operator, with assignments in an order of its own.
Incidence = Kronecker | Listed
