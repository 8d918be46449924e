"""The dual simplex method on many small dense tableaux at once.

It maximises the total of ``x >= 0`` with ``matrix @ x <= rhs``, for one 0/1 matrix and many
right-hand sides. On programs this small, a call to a solver costs more than all their pivots. Like
a solver's, the answers are only proposals.
"""

import numpy as np

from ctxsolvers.program import Array

# Entries in all the tableaux that pivot together: few enough to stay in the processor's cache.
_ENTRIES = 2**17
# An entry this near to 0 is rounding, and a pivot must be larger than the least one.
_ZERO = 1e-13
_LEAST_PIVOT = 1e-7
# How much the costs are made to differ.
_PERTURBATION = 1e-10


class Tableaux:
    """``partition`` lists rows of which each column has exactly one. They give a first dual."""

    def __init__(self, matrix: Array, partition: range, typical: Array) -> None:
        height, width = matrix.shape
        self._full = np.hstack([matrix, np.eye(height)])
        # Unequal costs keep the method from stalling.
        self._costs = np.r_[
            1 + _PERTURBATION * np.random.default_rng(0).random(width), np.zeros(height)
        ]
        basis = width + np.arange(height)
        basis[partition] = (matrix[partition] * self._costs[:width]).argmax(axis=1)
        self._start_from(basis)
        self._start_from(self._optimise(typical[None])[1][0])

    def _start_from(self, basis: Array) -> None:
        self._basis, self._others = basis, np.setdiff1d(np.arange(len(self._costs)), basis)
        inverse = np.linalg.inv(self._full[:, basis])
        self._inverse = np.vstack([inverse, self._costs[basis] @ inverse])
        self._tableau = self._inverse @ self._full[:, self._others]
        self._tableau[-1] -= self._costs[self._others]

    def solve(self, rhs: Array) -> tuple[Array, Array]:
        """A primal and a dual solution for each row of ``rhs``."""
        height, width = len(self._basis), len(self._others)
        values, duals = np.zeros((2, len(rhs), height + width))
        size = max(1, _ENTRIES // self._tableau.size)
        for start in range(0, len(rhs), size):
            part = slice(start, start + size)
            basic, basis, reduced, others = self._optimise(rhs[part])
            np.put_along_axis(values[part], basis, basic, 1)
            np.put_along_axis(duals[part], others, reduced, 1)
        return values[:, :width], duals[:, width:]

    def _optimise(self, rhs: Array) -> list[Array]:
        """The basic variables' values and numbers, and the others' reduced costs and numbers."""
        count, height = rhs.shape
        tableaux = np.empty((count, height + 1, len(self._others) + 1))
        tableaux[:, :, :-1], tableaux[:, :, -1] = self._tableau, rhs @ self._inverse.T
        basis, others = np.tile(self._basis, (count, 1)), np.tile(self._others, (count, 1))
        found = [np.zeros(basis.shape), basis.copy(), np.zeros(others.shape), others.copy()]
        owners, scratch = np.arange(count), np.empty_like(tableaux)
        for pivots_left in range(4 * height, -1, -1):
            is_open = (tableaux[:, :-1, -1].min(axis=1) < -_ZERO) & (pivots_left > 0)
            if is_open.mean() < 0.8:  # leaving sooner would cost more in copies than it saves
                state = tableaux[:, :-1, -1], basis, tableaux[:, -1, :-1], others
                for target, source in zip(found, state, strict=True):
                    target[owners[~is_open]] = source[~is_open]
                if not is_open.any():
                    break
                tableaux, basis, others, owners, is_open = (
                    each[is_open] for each in (tableaux, basis, others, owners, is_open)
                )
            _pivot(tableaux, basis, others, is_open, scratch[: len(owners)])
        return found


def _pivot(tableaux: Array, basis: Array, others: Array, is_open: Array, scratch: Array) -> None:
    """One exchange in each open tableau, on its steepest infeasible row."""
    body = tableaux[:, :-1]
    rows = (body[:, :, -1] / np.sqrt(1 + np.vecdot(body, body))).argmin(axis=1)
    every = np.arange(len(tableaux))
    row = tableaux[every, rows]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.where(
            row[:, :-1] < -_LEAST_PIVOT, (tableaux[:, -1, :-1] + _ZERO) / -row[:, :-1], np.inf
        )
    columns = ratios.argmin(axis=1)
    is_open = is_open & np.isfinite(ratios[every, columns])
    pivots = np.where(is_open, row[every, columns], np.inf)
    column = tableaux[every, :, columns]
    # With these two entries changed, one product also puts the new row and column in place.
    row[every, columns] += 1
    column[every, rows] -= 1
    tableaux -= np.einsum("ki,kj->kij", column / pivots[:, None], row, out=scratch)
    k, i, j = every[is_open], rows[is_open], columns[is_open]
    basis[k, i], others[k, j] = others[k, j], basis[k, i]
