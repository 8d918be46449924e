"""How far floating-point arithmetic can move a sum, and when it cannot move it at all.

One operation on doubles is wrong by at most ``UNIT`` times its result. So a sum of ``n`` terms,
added in any order, is wrong by at most about ``n * UNIT`` times the sum of the terms' sizes
(Higham, Accuracy and Stability of Numerical Algorithms, chapter 4). A bound that is computed from
terms which may cancel gives that much away.
"""

import math
from collections.abc import Sequence

import numpy as np

from ctxsolvers.program import Array

UNIT = 2.0**-53


def relative_error(terms: int) -> float:
    """The share of its terms' total size by which a sum of products can be wrong.

    The two extra operations and the factor cover the products and the higher orders.
    """
    return 1.01 * (terms + 2) * UNIT


def dot_at_most(first: Array, second: Array) -> float:
    """An upper bound on a dot product. Only the products and the last sum are rounded."""
    products = first * second
    return math.fsum(products) + relative_error(1) * float(abs(products).sum())


def sum_at_most(terms: Sequence[float]) -> float:
    """The least float that is no less than the exact sum."""
    nearest = math.fsum(terms)
    return math.nextafter(nearest, math.inf) if math.fsum([*terms, -nearest]) > 0 else nearest


def adds_exactly(numbers: Array, largest_sum: float, bits: int = 53) -> bool:
    """Whether floats of so many bits hold every signed sum of the numbers, up to a given size.

    They do if all the numbers are whole multiples of one power of two, and the sums are fewer than
    ``2**bits`` times that power.
    """
    step = math.ldexp(1.0, math.frexp(largest_sum)[1] - bits)
    if not step or not math.isfinite(largest_sum):
        return False
    return bool((np.rint(numbers / step) * step == numbers).all())


def eigenvalue_error(matrix: Array) -> float:
    """An allowance for the rounding in a symmetric matrix's computed eigenvalues.

    LAPACK's are exact for a matrix that differs by a small multiple of ``UNIT`` times the norm.
    We allow a multiple of several times the side.
    """
    return 4 * relative_error(len(matrix)) * float(np.linalg.norm(matrix))
