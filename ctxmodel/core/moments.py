"""Coordinates for no-signalling behaviours, after Collins and Gisin.

A *moment* is the joint probability of some outcomes, none the last of its measurement. Every
event's probability is a signed sum of moments, and any moments give a no-signalling table.
"""

import itertools
import math
from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
from scipy import sparse

from ctxmodel.core.cover import Cover
from ctxmodel.core.errors import require_size, require_time
from ctxsolvers.program import Array

# Pairs of a measurement and an outcome, by measurement. The empty moment is the constant 1.
Moment = tuple[tuple[int, int], ...]


def count_moments(cover: Cover, most: int) -> int:
    """The number of moments, counted only until it passes ``most``."""
    if max(cover.lengths) > most:  # a context has as many moments as events
        return max(cover.lengths)
    subsets: set[tuple[int, ...]] = set()
    count = 0
    for members in cover.members:
        varying = sorted(x for x in members if cover.sizes[x] > 1)
        for size in range(len(varying) + 1):
            for subset in set(itertools.combinations(varying, size)) - subsets:
                subsets.add(subset)
                count += math.prod(cover.sizes[x] - 1 for x in subset)
        if count > most:
            break
    return count


def moment_basis(cover: Cover, deadline: float = math.inf) -> tuple[list[Moment], Any]:
    """The moments, the constant first, and the sparse matrix that takes them to events."""
    size = sum(math.prod(2 * k - 1 for k in shape) for shape in cover.shapes)
    require_size(size, "nonzeros", "the no-signalling coordinates")
    blocks = {
        shape: reduce(partial(sparse.kron, format="csr"), map(_from_moments, shape)).tocoo()
        for shape in set(cover.shapes)
    }
    place: dict[Moment, int] = {}
    rows, columns, values = [], [], []
    for start, members, shape in zip(cover.offsets, cover.members, cover.shapes, strict=False):
        require_time(deadline)
        choices = [
            [(), *(((x, o),) for o in range(k - 1))] for x, k in zip(members, shape, strict=True)
        ]
        moments = (tuple(sorted(itertools.chain(*parts))) for parts in itertools.product(*choices))
        own = np.array([place.setdefault(moment, len(place)) for moment in moments])
        rows.append(start + blocks[shape].row)
        columns.append(own[blocks[shape].col])
        values.append(blocks[shape].data)
    matrix = sparse.csr_array(
        (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns)))
    )
    matrix.eliminate_zeros()
    return list(place), matrix


def _from_moments(outcomes: int) -> Any:
    """One measurement's probabilities, from 1 and all of them but the last."""
    last = np.r_[1.0, -np.ones(outcomes - 1)]
    return sparse.vstack([sparse.eye_array(outcomes, k=1, format="csr")[:-1], last[None]], "csr")


def moments_of(moments: Sequence[Moment], assignments: Array) -> Array:
    """Each assignment's moments, in a row of zeros and ones."""
    found = np.ones((len(moments), len(assignments)), np.int64)
    for row, moment in zip(found, moments, strict=True):
        for x, outcome in moment:
            row &= assignments[:, x] == outcome
    return found.T


def moment_events(cover: Cover, moment: Moment) -> Array:
    """The events that add up to a moment, in the first context that holds it."""
    variables, outcomes = [x for x, _ in moment], [outcome for _, outcome in moment]
    c = min(set.intersection(*(set(cover.holders[x]) for x in variables))) if moment else 0
    joint = np.ravel_multi_index(outcomes, [cover.sizes[x] for x in variables]) if moment else 0
    return cover.offsets[c] + np.flatnonzero(cover.restriction(c, variables) == joint)
