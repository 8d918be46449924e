"""Products by the incidence matrix and its transpose, without forming it."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ctxmodel.core.layout import Layout, grid
from ctxmodel.oracle.parties import parties
from ctxsolvers.program import Array


class Incidence:
    """The incidence matrix ``M`` as an operator, with assignments in an order of its own.

    ``M`` is a choice of rows from a Kronecker product with a small factor per party: a row for
    each of the party's events, and a row of ones for contexts that leave the party out. Where
    that product is larger than ``M`` is, as with very many parties, ``M`` itself is used.
    ``size`` is the largest array that a product needs.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._parties = parties(layout)
        self._heights, widths = [], []
        for party in self._parties:
            absent = sum(len(layout.holders[x]) for x in party) < len(layout.members)
            self._heights.append(sum(layout.sizes[x] for x in party) + absent)
            widths.append(math.prod(layout.sizes[x] for x in party))
        shapes = list(zip(self._heights, widths, strict=True))
        factored = max(math.prod(map(max, shapes)), *map(math.prod, shapes))
        listed = layout.n_nonzeros
        self.size, self._factored = min(factored, listed), factored < listed
        self._order = (
            [x for party in self._parties for x in party]
            if self._factored
            else list(range(len(layout.sizes)))
        )

    @cached_property
    def _matrix(self) -> Any:
        return self._layout.incidence(self._layout.all_assignments())

    @cached_property
    def _factors(self) -> list[Array]:
        factors = []
        for party, height in zip(self._parties, self._heights, strict=True):
            sizes = [self._layout.sizes[x] for x in party]
            answers = grid(sizes).T
            factor = np.ones((height, answers.shape[1]))
            factor[: sum(sizes)] = [
                own == o for own, size in zip(answers, sizes, strict=True) for o in range(size)
            ]
            factors.append(factor)
        return factors

    @cached_property
    def _rows(self) -> Array:
        """Each event's row in the Kronecker product."""
        layout, steps = self._layout, {}
        stride = last = math.prod(self._heights)
        for party, height in zip(self._parties, self._heights, strict=True):
            stride //= height
            row = 1 - height  # counted from the party's last row, which stands for absence
            for x in party:
                steps[x] = stride * (row + np.arange(layout.sizes[x]))
                row += layout.sizes[x]
        rows = []
        for members in layout.members:
            index = np.array([last - 1])
            for x in reversed(members):
                index = (steps[x][:, None] + index).ravel()
            rows.append(index)
        return np.concatenate(rows)

    def totals(self, costs: Array) -> Array:
        """``Mᵀ costs``: the cost of every assignment, in the costs' own arithmetic."""
        if not self._factored:
            return np.asarray(self._matrix.T.astype(costs.dtype, copy=False) @ costs)
        tensor = np.zeros(math.prod(self._heights), costs.dtype)
        np.add.at(tensor, self._rows, costs)
        for factor in self._factors:
            tensor = tensor.reshape(len(factor), -1).T @ factor.astype(costs.dtype, copy=False)
        return tensor.ravel()

    def marginals(self, weights: Array) -> Array:
        """``M weights``: the weight on every event."""
        if not self._factored:
            return np.asarray(self._matrix @ weights)
        tensor = weights
        for factor in self._factors:
            tensor = tensor.reshape(factor.shape[1], -1).T @ factor.T
        return tensor.ravel()[self._rows]

    def assignments(self, positions: Array) -> Array:
        """The assignments at these positions, one per row."""
        return grid([self._layout.sizes[x] for x in self._order], positions)[
            :, np.argsort(self._order)
        ]
