"""Lower bounds on the contextual fraction from some of the contexts.

A dual for part of a table, with 0 on the other events, is a dual for the whole table. Optimal duals
often use few contexts, and a few contexts have a narrow tree decomposition. So the part can be
solved exactly where the whole has only a rough dual, or has one that the oracle cannot check.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ctxmodel.core.cover import Cover
from ctxmodel.formulations.base import Problem
from ctxmodel.formulations.check import FractionCheck
from ctxmodel.formulations.tree import Tree
from ctxmodel.oracle.choice import Oracle
from ctxmodel.support.solving import FINEST_TOL
from ctxsolvers.backends.registry import DEFAULT
from ctxsolvers.program import Array

# The largest tree that is solved for a part, which takes about a tenth of a second.
MOST_NONZEROS = 20_000
# A part that is chosen blindly has this many measurements.
_FEW = 12
# A context whose dual is below this share of the largest is taken to be unused.
_UNUSED = 1e-3


def narrow_part(cover: Cover, contexts: Array) -> tuple[Oracle, Array] | None:
    """The oracle and the events of as many of the first contexts as make a small tree."""
    count = min(len(contexts), 6 * len(cover.sizes))
    while count > 1:
        part, _, events = cover.part(sorted(contexts[:count].tolist()))
        oracle = Oracle(part)
        if oracle.structure.tree and oracle.structure.tree.nonzeros <= MOST_NONZEROS:
            return oracle, events
        count = 3 * count // 4
    return None


def heaviest_contexts(cover: Cover, costs: Array) -> Array:
    """The contexts that some costs tell anything about, those that matter most first."""
    ranges = np.maximum.reduceat(cover.excess(costs), cover.starts)
    return np.argsort(-ranges)[: np.count_nonzero(ranges > _UNUSED * ranges.max())]


def random_contexts(cover: Cover, random: np.random.Generator) -> Iterator[Array]:
    """Again and again, the contexts among a few measurements that are connected."""
    while True:
        chosen = {int(random.integers(len(cover.sizes)))}
        while len(chosen) < _FEW and (
            near := set().union(*(cover.neighbours[x] for x in chosen)) - chosen
        ):
            chosen.add(int(random.choice(sorted(near))))
        held = sorted({c for x in chosen for c in cover.holders[x]})
        yield np.array([c for c in held if chosen.issuperset(cover.members[c])], int)


def bound_by_part(check: FractionCheck, contexts: Array) -> None:
    """Offer the check the best inequality on some of these contexts, the first for preference."""
    if not (found := narrow_part(check.cover, contexts)):
        return
    (oracle, events), tol = found, check.bounds.tol
    own = FractionCheck(oracle, check.table[events], max(tol / 10, FINEST_TOL))
    solver = replace(DEFAULT.with_tol(own.bounds.tol), deadline=check.oracle.deadline)
    Tree(Problem(oracle, own.table)).solve(own, solver)
    dual = np.zeros(len(check.table))
    dual[events] = own.dual
    check.offer_bounded_dual(dual, 1.0, own.bounds.lower.evidence)
