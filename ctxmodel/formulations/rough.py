"""Bounds worth having from a fraction of a second, for a solve that was stopped with none."""

import time

import numpy as np

from ctxmodel.formulations.check import FractionCheck
from ctxmodel.formulations.cone import fitted_mixture
from ctxmodel.formulations.parts import bound_by_part, random_contexts
from ctxmodel.formulations.splitting import split
from ctxmodel.splitting.schedule import for_at_most

# Up to this size, splitting has given bounds on both sides within half a second.
_QUICK_TO_SPLIT = 2**17
# The most events that the assignments of a rough mixture may hit in all.
_MOST_HITS = 2 * 10**6


def bound_roughly(check: FractionCheck, seconds: float) -> None:
    """Improve whichever bounds are trivial, whatever the oracle's own deadline was."""
    oracle, bounds, cover = check.oracle, check.bounds, check.cover
    deadline, oracle.deadline = oracle.deadline, np.inf
    end = time.monotonic() + seconds
    try:
        with for_at_most(seconds, oracle):
            if bounds.upper.value == 1:
                search = oracle.structure.search
                starts = search.random(min(1024, 1 + _MOST_HITS // len(cover.members)))
                rarity = -np.log(np.maximum(check.table, np.finfo(float).tiny))
                likely, _ = search.descend(rarity, starts, deadline=end - seconds / 2)
                check.offer_mixture(
                    fitted_mixture(cover, likely, np.ones(len(likely)), check.table)
                )
            kronecker = oracle.structure.kronecker
            if kronecker and kronecker.size <= _QUICK_TO_SPLIT:
                split(check)
            for contexts in random_contexts(cover, np.random.default_rng(0)):
                if bounds.closed or time.monotonic() > end:
                    break
                bound_by_part(check, contexts)
    finally:
        oracle.deadline = deadline
