"""Minimisation when each context's cost depends only on the parity of its bits, as in XOR games.

The parities that some assignment gives form a linear code, so this is decoding. Its cost is
exponential only in the number of dependencies among the contexts, where a MILP fares badly.
"""

import numpy as np

from ctxmodel.core.cover import Cover
from ctxmodel.core.errors import limits, require_time
from ctxmodel.oracle.methods.base import Method, Minimum, forbidding
from ctxsolvers.program import Array


class Parities(Method):
    name = "parities"
    is_shortcut = True

    def minimise(self, costs: Array, deadline: float) -> Minimum | None:
        cover = self.cover
        if set(cover.sizes) != {2}:
            return None
        first = cover.starts[cover.context_of]
        if (costs != costs[first + np.bitwise_count(np.arange(cover.n_events) - first) % 2]).any():
            return None
        pivots, checks = _eliminate(cover)
        if len(cover.members) << len(checks) > 10 * limits.nonzeros:
            return None
        parities = _decode(costs[cover.starts], costs[cover.starts + 1], checks, deadline)
        bits = 0
        for top, (variables, contexts) in sorted(pivots.items()):  # back substitution
            bits |= ((variables & bits).bit_count() + (contexts & parities).bit_count()) % 2 << top
        return self._attained(costs, np.array([bits >> x & 1 for x in range(len(cover.sizes))]))


def _eliminate(cover: Cover) -> tuple[dict[int, tuple[int, int]], list[int]]:
    """Gaussian elimination on bit masks.

    A pivot is a sum of contexts, as its variables and its contexts, keyed by its last variable.
    A check is a set of contexts whose parities must sum to zero.
    """
    pivots: dict[int, tuple[int, int]] = {}
    checks = []
    for c, members in enumerate(cover.members):
        variables, contexts = sum(1 << x for x in members), 1 << c
        while (top := variables.bit_length() - 1) in pivots:
            variables, contexts = variables ^ pivots[top][0], contexts ^ pivots[top][1]
        if variables:
            pivots[top] = variables, contexts
        else:
            checks.append(contexts)
    return pivots, checks


def _decode(even: Array, odd: Array, checks: list[int], deadline: float) -> int:
    """The cheapest set of odd contexts that passes every check, as a bit mask."""
    syndromes = np.arange(2 ** len(checks))
    flips = [sum((check >> c & 1) << k for k, check in enumerate(checks)) for c in range(len(odd))]
    best, choices = np.where(syndromes == 0, 0, forbidding(odd)), []
    for c, flip in enumerate(flips):
        require_time(deadline)
        if_even, if_odd = best + even[c], best[syndromes ^ flip] + odd[c]
        choices.append(if_odd < if_even)
        best = np.minimum(if_even, if_odd)
    syndrome = parities = 0
    for c in reversed(range(len(odd))):
        if choices[c][syndrome]:
            syndrome, parities = syndrome ^ flips[c], parities | 1 << c
    return parities
