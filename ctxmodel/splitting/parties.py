"""Splitting with no matrix, for scenarios of many parties.

The incidence matrix lies in a Kronecker product ``K`` with a small factor per party. The singular
value decomposition of ``K`` is such a product too. That makes the projection onto the equations
exact, at the cost of a few products by the factors.
"""

import math
from functools import reduce

import numpy as np

from ctxmodel.oracle.kronecker import Kronecker, product_by
from ctxmodel.splitting.halpern import Halpern
from ctxmodel.support.cores import Pair
from ctxsolvers.program import Array

# The equations are divided by this share of the singular values' geometric mean.
_SCALING = 0.4
# From this many variables, the weights and the slacks are worth a thread each.
_PARALLEL = 400_000
# A singular value below this share of the largest is 0.
_RANK = 1e-9
# Weights are fitted under the table in so many passes, and grow by at most this factor in each.
_FITS = 2
_MOST_GROWTH = 1e3


class Decomposition:
    """Products by the singular vectors of a Kronecker product, in some precision."""

    def __init__(self, kronecker: Kronecker, kind: type) -> None:
        lefts, values, rights = [], [], []
        for factor in kronecker.factors:
            # Doubling the constant's singular value puts it first, even for a party of one setting.
            doubled = factor + factor.mean(axis=1, keepdims=True)
            left, own, right = np.linalg.svd(doubled, full_matrices=False)
            own[0] /= 2
            rank = np.count_nonzero(own > _RANK * own[0])
            lefts.append(left[:, :rank])
            values.append(own[:rank])
            rights.append(right[:rank])
        self.spectrum: Array = reduce(np.kron, values)
        self.to_rows = product_by(lefts, kind)
        self.from_rows = product_by([left.T for left in lefts], kind)
        self.to_weights = product_by([right.T for right in rights], kind)
        self.from_weights = product_by(rights, kind)


class FractionSplitting(Halpern):
    """Maximises ``sum(x)`` subject to ``K x + s = v`` and ``x, s >= 0``. The state is x, then s."""

    def __init__(self, kronecker: Kronecker, table: Array, deadline: float) -> None:
        self._kronecker, self._width = kronecker, kronecker.width
        # A row that is no event can hold all the weight, so it never binds. Of the copies of a
        # repeated context, only the least probability matters.
        self._capacity = np.ones(kronecker.height)
        np.minimum.at(self._capacity, kronecker.rows, table)
        self._is_binding = table == self._capacity[kronecker.rows]
        zeros = (self._capacity == 0).astype(float)
        self._impossible = np.flatnonzero(kronecker.transposed(zeros)) if zeros.any() else None
        self._pair = Pair(kronecker.width + kronecker.height >= _PARALLEL)
        self._prepare(np.float32)
        state = np.concatenate([np.zeros(self._width, np.float32), self._target])
        super().__init__(state, 1 / self._width, deadline)

    def _prepare(self, kind: type) -> None:
        self._parts = parts = Decomposition(self._kronecker, kind)
        self._divisor = _SCALING * math.exp(np.log(parts.spectrum).mean())
        self._spectrum: Array = (parts.spectrum / self._divisor).astype(kind)
        self._gain = self._spectrum / (1 + self._spectrum**2)
        self._target: Array = (self._capacity / self._divisor).astype(kind)
        self._wanted = parts.from_rows(self._target)
        self._ones = parts.from_weights(np.ones(self._width, kind))
        self._scratch = np.empty_like(self._target)

    def _primal(self, state: Array) -> Array:
        primal: Array = np.maximum(state, 0)
        if self._impossible is not None:
            primal[self._impossible] = 0
        return primal

    def _reflect(self, state: Array, scale: float, anchor: Array | None) -> None:
        weights, slacks, parts = state[: self._width], state[self._width :], self._parts

        def gather_weights() -> Array:
            if self._impossible is None:
                return parts.from_weights(np.abs(weights, out=weights))
            barred = weights[self._impossible]  # these are held at 0, and not merely above it
            np.abs(weights, out=weights)[self._impossible] = -barred
            return parts.from_weights(weights)

        present, room = self._pair.run(
            gather_weights, lambda: parts.from_rows(np.abs(slacks, out=slacks))
        )
        push = (scale * self.step) * self._ones
        present += push
        change = (scale * self._wanted - room - self._spectrum * present) * self._gain

        def move_weights() -> None:
            np.add(weights, parts.to_weights(2 * (change + push)), out=weights)
            if anchor is not None:
                np.add(weights, anchor[: self._width], out=weights)

        def move_slacks() -> None:
            np.subtract(parts.to_rows(-2 * self._spectrum * (present + change)), slacks, out=slacks)
            np.add(slacks, np.multiply(self._target, 2 * scale, out=self._scratch), out=slacks)
            if anchor is not None:
                np.add(slacks, anchor[self._width :], out=slacks)

        self._pair.run(move_weights, move_slacks)

    def proposal(self) -> tuple[Array, Array]:
        """Weights that fit under the table but for rounding, and a dual for each event."""
        primal, dual = self.solution()
        weights, prices = primal[: self._width], dual[self._width :] / self._divisor
        for _ in range(_FITS):
            ratios = self._capacity / np.maximum(
                self._kronecker.times(weights.astype(float)), np.finfo(float).tiny
            )
            weights = weights * np.minimum(self._kronecker.least_in_column(ratios), _MOST_GROWTH)
        rows = self._kronecker.rows
        copies = np.bincount(rows, self._is_binding, len(prices))[rows]
        return weights, np.where(self._is_binding, prices[rows] / copies, 0)


class GaugeSplitting(Halpern):
    """Minimises ``sum(x)`` for ``x >= 0``, where ``K x`` is the table plus some white noise.

    That least total is one over the critical visibility. Every row of ``K`` must be one event.
    """

    def __init__(self, kronecker: Kronecker, table: Array, deadline: float) -> None:
        self._rows, self._exact = kronecker.rows, Decomposition(kronecker, float)
        self._kronecker, rows = kronecker, np.bincount(kronecker.rows, table)
        # The first singular vectors are white noise, whose amount is free.
        self._exact_target = self._exact.from_rows(rows) / self._exact.spectrum
        self._prepare(np.float32)
        super().__init__(np.zeros(kronecker.width, np.float32), 1 / kronecker.width, deadline)

    def _prepare(self, kind: type) -> None:
        self._parts = Decomposition(self._kronecker, kind)
        self._target: Array = self._exact_target.astype(kind)

    def _reflect(self, state: Array, scale: float, anchor: Array | None) -> None:
        change = scale * self._target - self._parts.from_weights(np.abs(state, out=state))
        change[0] = 0
        state += self._parts.to_weights(2 * change)
        state -= 2 * scale * self.step
        if anchor is not None:
            state += anchor

    def proposal(self) -> tuple[Array, Array]:
        """Weights that meet the equations but for rounding, and a cost per event."""
        (primal, dual), exact = self.solution(), self._exact
        change = self._exact_target - exact.from_weights(primal.astype(float))
        change[0] = 0
        weights = primal + exact.to_weights(change)
        # Adding one amount to every weight only adds white noise, and makes the least of them 0.
        weights -= weights.min()
        functional = exact.from_weights(dual.astype(float)) / exact.spectrum
        functional[0] = 0
        return weights, exact.to_rows(functional)[self._rows]
