"""Local search by matrix products, for a few parties with many settings."""

import time

import numpy as np

from ctxmodel.core.cover import Cover
from ctxmodel.oracle.kronecker import Kronecker
from ctxsolvers.program import Array

_MOST_PARTIES = 4
# The tensor of costs may have this many entries for each event.
_SPARSEST = 8
# The most numbers held at once, for a batch of assignments.
_AT_ONCE = 2**21


def suits(cover: Cover, kronecker: Kronecker) -> bool:
    is_dense = kronecker.height <= _SPARSEST * cover.n_events
    return is_dense and 1 < len(kronecker.parties) <= _MOST_PARTIES


class SeeSawSearch:
    """Each party in turn gives its best response, in a whole batch of assignments at once.

    The costs are a tensor with an axis per party. A party's answers are a column of indicators on
    its axis, so contracting all the other axes gives the cost of each of its events.
    """

    def __init__(self, cover: Cover, kronecker: Kronecker) -> None:
        self._kronecker, self._parties = kronecker, kronecker.parties
        # For each party, measurement and outcome, its place on the axis. A measurement with few
        # outcomes repeats its last one.
        self._places = []
        for party in self._parties:
            sizes = np.array([cover.sizes[x] for x in party])[:, None]
            firsts = sizes.cumsum(axis=0) - sizes
            self._places.append(firsts + np.minimum(np.arange(sizes.max()), sizes - 1))

    def descend(
        self, costs: Array, starts: Array, sweeps: int, deadline: float
    ) -> tuple[Array, Array]:
        """A local minimum near each start, and its cost."""
        kronecker = self._kronecker
        tensor = np.bincount(kronecker.rows, costs, kronecker.height).reshape(kronecker.heights)
        views = [np.ascontiguousarray(np.moveaxis(tensor, k, 0)) for k in range(tensor.ndim)]
        found, totals = starts.copy(), np.empty(len(starts))
        size = max(1, _AT_ONCE * min(kronecker.heights) // kronecker.height)
        for start in range(0, len(starts), size):
            batch = slice(start, start + size)
            totals[batch] = self._improve(views, found[batch], sweeps, deadline)
        return found, totals

    def _improve(
        self, views: list[Array], assignments: Array, sweeps: int, deadline: float
    ) -> Array:
        """Change the assignments in place, and give their costs."""
        answers = [assignments[:, party].T for party in self._parties]
        columns = [self._indicators(k, own) for k, own in enumerate(answers)]
        for _ in range(sweeps):
            before = answers[-1]
            for k, places in enumerate(self._places):
                answers[k] = _cheapest(_contracted(views[k], columns, k), places)
                columns[k] = self._indicators(k, answers[k])
            moved = np.count_nonzero(answers[-1] != before)
            if moved <= len(assignments) // 20 or time.monotonic() > deadline:
                break
        for party, own in zip(self._parties, answers, strict=True):
            assignments[:, party] = own.T
        return np.asarray((_contracted(views[0], columns, 0) * columns[0]).sum(axis=0))

    def _indicators(self, k: int, answers: Array) -> Array:
        places = self._places[k]
        columns = np.ones((self._kronecker.heights[k], answers.shape[1]))  # absence is always on
        for outcome in reversed(range(places.shape[1])):  # so that a repeated place ends right
            columns[places[:, outcome]] = answers == outcome
        return columns


def _contracted(view: Array, columns: list[Array], k: int) -> Array:
    """The cost of each of party ``k``'s events, given the others' answers."""
    *others, last = (own for j, own in enumerate(columns) if j != k)
    scores = view.reshape(-1, len(last)) @ last
    for own in reversed(others):
        scores = np.einsum("ijb,jb->ib", scores.reshape(-1, *own.shape), own)
    return np.asarray(scores)


def _cheapest(scores: Array, places: Array) -> Array:
    """Each measurement's first outcome of least cost."""
    if places.shape[1] == 2:
        return np.asarray(scores[places[:, 1]] < scores[places[:, 0]]).view(np.uint8)
    return np.asarray(scores[places].argmin(axis=1))
