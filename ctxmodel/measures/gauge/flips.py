"""What reversing the outcomes of a whole party shows about the noncontextual polytope.

Such a flip maps assignments to assignments, and keeps or negates each character of
``core.fourier``. A character's *class* is the set of parties whose flip negates it.

Averaging a mixture over the flips that fix a table sets whole classes of coordinates to 0. So only
the other classes need to be matched.

On the characters of one class that involve binary measurements alone, the polytope holds the unit
ball. For a function of them takes each of its values with both signs, so its maximum is at least
its root mean square, and averaging removes every other coordinate. With more outcomes it would not,
since no flip negates an even function.
"""

import numpy as np

from ctxmodel.core.cover import Cover
from ctxmodel.core.fourier import Characters
from ctxmodel.formulations.pooled_master import coordinates_if_fitting
from ctxmodel.oracle.parties import parties
from ctxsolvers.program import Array

# Coordinates no larger than this are 0 but for rounding.
_NOTHING = 1e-14


class Flips:
    """``classes`` numbers each character's class. Class 0 is the empty set, as for the constant."""

    def __init__(self, cover: Cover, characters: Characters) -> None:
        owners = characters.owners
        bits = np.zeros(len(cover.sizes), object)
        for number, party in enumerate(parties(cover)):
            bits[party] = 1 << number
        # A measurement's functions are odd and even in turn. The first letter is the constant.
        is_odd = (np.arange(len(owners)) - owners.searchsorted(owners)) % 2 == 0
        letters = np.where(is_odd & (owners >= 0), bits[owners], 0)
        masks = np.bitwise_xor.reduce(letters[characters.letters], axis=1)
        self._masks, self.classes = np.unique(masks, return_inverse=True)
        # Characters are bounded in groups: by class if they are binary, and else by measurements.
        measurements = owners[characters.letters]
        sizes = np.where(measurements >= 0, np.array(cover.sizes)[measurements], 2)
        self.is_binary = (sizes == 2).all(axis=1)
        keys = np.c_[self.classes * self.is_binary, measurements * ~self.is_binary[:, None]]
        _, first, groups = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self._groups, self._heights = groups.ravel(), np.sqrt((sizes - 1).prod(axis=1))[first]

    def needed(self, *points: Array) -> Array:
        """The characters, less the constant, that survive every flip which fixes these points."""
        basis: list[int] = []

        def reduced(mask: int) -> int:
            for other in basis:
                mask = min(mask, mask ^ other)
            return mask

        present = np.unique(self.classes[np.abs(points).max(axis=0) > _NOTHING])
        for mask in self._masks[present]:
            if rest := reduced(mask):
                basis.append(rest)
        kept: Array = np.array([not reduced(mask) for mask in self._masks])[self.classes]
        kept[0] = False
        return kept

    def gauge_at_most(self, point: Array) -> float:
        """A factor by which the polytope, grown about white noise, is sure to hold a point."""
        # A group that is not binary is at most its height times its length on any assignment. So 1
        # plus the group over that product is a density, which has the group as its marginals.
        squares = np.bincount(self._groups[1:], point[1:] ** 2, len(self._heights))
        return float(self._heights @ np.sqrt(squares))


def is_full_correlation(cover: Cover, table: Array) -> bool:
    """Whether outcomes are binary and all the table's correlators are in one class."""
    if set(cover.sizes) != {2} or not coordinates_if_fitting(cover):
        return False
    characters = Characters(cover)
    flips = Flips(cover, characters)
    return len(np.unique(flips.classes[flips.needed(characters.of_table(table))])) <= 1
