"""Orthogonal coordinates for no-signalling behaviours: correlators, generalised to any outcomes.

Each measurement gets functions of its outcome that have mean 0 and are orthonormal under white
noise, such as ±1 for two outcomes. A *character* is a product of one such function for each of some
measurements that share a context. A behaviour's coordinates are its means of the characters. The
first character is the empty product 1, and white noise has 0 in every other coordinate.
"""

import itertools
import math
from functools import cache, reduce

import numpy as np
from scipy import sparse

from ctxmodel.core.cover import Cover
from ctxmodel.core.errors import require_size
from ctxsolvers.program import Array


@cache
def _functions(outcomes: int) -> Array:
    """A column for each function of one outcome, the constant first. They are cosines."""
    table = math.sqrt(2) * np.cos(
        np.pi * np.outer(np.arange(outcomes) + 0.5, range(outcomes)) / outcomes
    )
    table[:, 0] = 1
    return np.asarray(table.round() if outcomes == 2 else table)


class Characters:
    """``values`` is the sparse matrix of each character's value at each event that determines it.

    ``weights`` has, for each character, the total over its contexts of one over their lengths.
    ``letters`` lists each character's factors as places in the row that ``_factors`` gives.
    """

    def __init__(self, cover: Cover) -> None:
        require_size(sum(n * n for n in cover.lengths), "nonzeros", "the correlators of this table")
        self._cover = cover
        firsts = list(itertools.accumulate((n - 1 for n in cover.sizes), initial=1))
        self.owners = np.r_[-1, np.repeat(range(len(cover.sizes)), np.diff(firsts))]
        blocks = {shape: reduce(np.kron, map(_functions, shape)) for shape in set(cover.shapes)}
        place: dict[tuple[int, ...], int] = {}
        columns = []
        for members in cover.members:
            choices = [(0, *range(firsts[x], firsts[x + 1])) for x in members]
            words = (tuple(sorted(filter(None, word))) for word in itertools.product(*choices))
            own = [place.setdefault(word, len(place)) for word in words]
            columns.append(np.tile(own, len(own)))
        entries = np.concatenate([blocks[shape].ravel() for shape in cover.shapes])
        pointers = np.r_[0, np.cumsum(np.repeat(cover.lengths, cover.lengths))]
        self.values = sparse.csr_array((entries, np.concatenate(columns), pointers))
        self.weights = self.values.power(2).T @ cover.uniform**2
        width = max(map(len, cover.members))
        self.letters = np.array([word + (0,) * (width - len(word)) for word in place])

    def __len__(self) -> int:
        return len(self.letters)

    def of_table(self, table: Array) -> Array:
        """A no-signalling table's coordinates."""
        return np.asarray(self.values.T @ (table * self._cover.uniform) / self.weights)

    def of_assignments(
        self, assignments: Array, kind: type = float, kept: Array | None = None
    ) -> Array:
        """The coordinates of each assignment in a column: all, or those that a mask has kept."""
        sizes = self._cover.sizes
        rows = [_functions(n)[own, 1:].T for n, own in zip(sizes, assignments.T, strict=True)]
        factors: Array = np.concatenate([np.ones((1, len(assignments))), *rows], dtype=kind)
        first, *others = (self.letters if kept is None else self.letters[kept]).T
        products: Array = factors[first]
        for letters in others:
            products *= factors[letters]
        return products

    def as_coefficients(self, functional: Array) -> Array:
        """A coefficient per event with the same value as a linear function of the coordinates."""
        return np.asarray(self._cover.uniform * (self.values @ (functional / self.weights)))
