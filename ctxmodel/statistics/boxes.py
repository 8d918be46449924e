"""Limits that hold for all of a source's probabilities at once, and what they imply for CNTF.

The contextual fraction can only fall as the entries of a table rise, normalised or not. So lower
limits on the entries give an upper bound on it. Nothing here assumes no-signalling.
"""

from collections.abc import Hashable

import numpy as np

from ctxmodel.core.consistification import coupled_tables
from ctxmodel.core.dichotomies import dichotomised
from ctxmodel.core.scenario import Scenario
from ctxsolvers.program import Array


def least_chances(hits: Array, trials: Array, risk: float) -> Array:
    """Clopper and Pearson's lower limit on each chance. Each fails with at most this risk."""
    from scipy.special import betaincinv

    return np.where(hits > 0, betaincinv(np.maximum(hits, 1), trials - hits + 1, risk), 0.0)


def _limits(hits: Array, trials: Array, risk: float) -> Array:
    return np.array(
        [least_chances(hits, trials, risk), 1 - least_chances(trials - hits, trials, risk)]
    )


def _coupling(p: Array, q: Array) -> Array:
    """The maximal coupling of two bits that are 0 with these chances, along a new last axis."""
    both = np.minimum(p, q)
    return np.stack([both, p - both, q - both, 1 - np.maximum(p, q)], axis=-1)


class CoupledBox:
    """Limits on the consistified table of the source, which all hold but for a total risk.

    ``centre`` is that table for the frequencies, on the scenario ``whole``. No entry of the
    source's is below that of ``lowest``, or above that of ``highest``.
    """

    def __init__(self, scenario: Scenario, counts: Array, risk: float) -> None:
        shots = scenario.cover.sums(counts)
        trials = shots[scenario.cover.context_of]
        self.whole, [self.centre] = coupled_tables(scenario, (counts / trials)[None])
        binary, positions = dichotomised(scenario)
        cover, whole = binary.cover, self.whole.cover
        spread = np.bincount(positions, counts, cover.n_events)
        copies = [(c, x) for c, members in enumerate(cover.members) for x in members]
        each_risk = risk / (2 * (len(counts) + len(copies)))
        zeros = np.array([cover.marginal(spread, c, (x,))[0] for c, x in copies])
        marginals = _limits(zeros, shots[[c for c, _ in copies]], each_risk)
        place: dict[Hashable, int] = {
            (binary.measurements[x], c): k for k, (c, x) in enumerate(copies)
        }
        # An entry that answers two questions inconsistently is 0 for certain.
        self._events = np.zeros((2, whole.n_events))
        self._events[:, positions] = _limits(counts, trials, each_risk)
        starts, pairs = [], []
        for c in range(len(cover.members), len(whole.members)):
            if whole.lengths[c] == 1:  # copies of a measurement with one outcome
                self._events[:, whole.offsets[c]] = 1
            else:
                starts.append(whole.offsets[c])
                pairs.append([place[copy] for copy in self.whole.contexts[c]])
        self._cells = np.array(starts, int)[:, None] + np.arange(4)
        self._corners = _corners(
            *(marginals[:, own] for own in np.array(pairs, int).reshape(-1, 2).T)
        )
        self.lowest, self.highest = self._events.copy()
        self.lowest[self._cells] = self._corners.min(axis=0)
        self.highest[self._cells] = self._corners.max(axis=0)

    def most(self, dual: Array) -> float:
        """The largest total of a nonnegative dual on any table within the limits."""
        couplings = (self._corners * dual[self._cells]).sum(axis=2).max(axis=0, initial=0)
        return float(dual @ self._events[1] + couplings.sum())


def _corners(p: Array, q: Array) -> Array:
    """The couplings at every vertex of two ranges' rectangle, cut where they are equal.

    A coupling is linear on each side of the cut, so its extremes are among these.
    """
    corners = [_coupling(first, second) for first in p for second in q]
    for end in (np.maximum(p[0], q[0]), np.minimum(p[1], q[1])):
        corners.append(_coupling(np.clip(end, *p), np.clip(end, *q)))
    return np.array(corners)
