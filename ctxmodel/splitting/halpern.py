"""Peaceman-Rachford splitting, with Halpern's anchor and restarts.

This is the scheme of HPR-LP (Chen, Sun, Yuan, Zhang and Zhao, 2024). It solves a linear program by
reflecting in turn in its equations and in its signs. What makes it quick on our very degenerate
programs is that each subclass projects onto the equations exactly.

The *state* is ``primal - step * dual``. The two are complementary, so the state determines both.
"""

import math
from collections.abc import Iterator

import numpy as np

from ctxmodel.core.bounds import Bounds
from ctxmodel.core.errors import require_time
from ctxsolvers.program import Array

# Restart when the residual has fallen to this share, or a run is this share of all so far.
_ENOUGH_DECAY = 0.2
_LONGEST_RUN = 0.25
# How far the step moves at a restart, towards the ratio of the primal's and the dual's progress.
_STEP_DAMPING = 0.5
# Single precision brings the bounds about this near, and then its rounding starts to tell.
_SINGLE_GAP = 2e-4
# A gap has fallen if it is below this share of an earlier one.
_PROGRESS = 0.7
_LONG_RUN = 10_000
# Iterations between two tests for a restart. A check costs about ten, so it follows every few.
_STRETCH = 50
_CHECK_EVERY = 4


class Halpern:
    """A subclass gives ``_reflect`` and ``_prepare``, and ``_primal`` if it has other limits."""

    def __init__(self, state: Array, step: float, deadline: float) -> None:
        self.state, self.step, self._deadline = state, step, deadline
        self.iterations, self.residual = 0, math.inf
        self._last_gain = 0, math.inf
        self.restart()

    def _reflect(self, state: Array, scale: float, anchor: Array | None) -> None:
        """Apply both reflections in place, and add any anchor.

        The state is given times ``scale``, so the program's constants must be multiplied by it too.
        That spares Halpern's average two of its passes over memory.
        """
        raise NotImplementedError

    def _prepare(self, kind: type) -> None:
        """Hold the program's data in this type of float."""
        raise NotImplementedError

    def _primal(self, state: Array) -> Array:
        return np.asarray(np.maximum(state, 0))

    def solution(self) -> tuple[Array, Array]:
        """The primal and the dual variables at present."""
        primal = self._primal(self._average)
        return primal, (primal - self._average) / self.step

    def restart(self) -> None:
        """Make the present state the anchor."""
        self._anchor = self._average = self.state.copy()
        self._age, self._first_residual = 0, 0.0

    def advance(self, count: int) -> None:
        """Take so many iterations, and then measure the residual."""
        state = self.state * (self._age + 1)
        for _ in range(count):
            require_time(self._deadline)
            self._age += 1
            self._reflect(state, self._age, self._anchor)
        self.state = state / (self._age + 1)
        self._reflect(state, self._age + 1, None)
        move = (state / (self._age + 1) - self.state) / 2
        self._average, self.residual = self.state + move, float(np.linalg.norm(move))
        self._first_residual = self._first_residual or self.residual
        self.iterations += count

    def raise_precision_if_due(self, gap: float, tol: float) -> None:
        """Go from single precision, which is twice as quick, to double once that is needed."""
        if gap < _PROGRESS * self._last_gain[1]:
            self._last_gain = self.iterations, gap
        is_needed = gap < _SINGLE_GAP and tol < _SINGLE_GAP / 4
        if self.state.dtype == np.float32 and (is_needed or self.has_stalled):
            self._prepare(np.float64)
            self.state, self._last_gain = self.state.astype(np.float64), (self.iterations, gap)
            self.restart()

    @property
    def idle_iterations(self) -> int:
        """How many iterations ago the gap last fell."""
        return self.iterations - self._last_gain[0]

    @property
    def has_stalled(self) -> bool:
        """Whether the gap has hardly fallen in the last three quarters of a long run."""
        return self.iterations > max(4 * self._last_gain[0], _LONG_RUN)

    def checkpoints(self, bounds: Bounds) -> Iterator[None]:
        """Iterate until the bounds close or stall, pausing whenever a check of them is due."""
        while not bounds.closed and not self.has_stalled:
            self.advance(_STRETCH)
            # The first checks come sooner, so that a run that is stopped early has bounds too.
            stretches = self.iterations // _STRETCH
            if stretches % _CHECK_EVERY == 0 or stretches < _CHECK_EVERY:
                yield
                self.raise_precision_if_due(bounds.gap, bounds.tol)
            self.restart_if_due()

    def restart_if_due(self) -> None:
        has_decayed = self.residual < _ENOUGH_DECAY * self._first_residual
        if has_decayed or self._age > _LONGEST_RUN * self.iterations:
            self.rebalance(_STEP_DAMPING)

    def rebalance(self, damping: float) -> None:
        """Restart, with a step at which the primal and the dual move about equally far."""
        (primal, dual), before = self.solution(), self._primal(self._anchor)
        primal_move = float(np.linalg.norm(primal - before))
        dual_move = float(np.linalg.norm(dual - (before - self._anchor) / self.step))
        if primal_move and dual_move:
            self.step *= (primal_move / dual_move / self.step) ** damping
        self.state = primal - self.step * dual
        self.restart()
