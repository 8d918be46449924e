"""The allowances for rounding, against exact arithmetic."""

import itertools
from fractions import Fraction

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ctxmodel.core.rounding import adds_exactly, dot_at_most, eigenvalue_error, relative_error
from truth import seeds


@given(st.lists(st.integers(-(2**26), 2**26), min_size=1, max_size=4), st.integers(-40, 40))
def test_sums_that_are_called_exact_are(numbers, exponent):
    numbers = np.array(numbers) * 2.0**exponent
    if adds_exactly(numbers, abs(numbers).sum(), bits=24):
        for signs in itertools.product((-1, 0, 1), repeat=len(numbers)):
            assert float(np.float32(signs @ numbers)) == signs @ numbers
    assert adds_exactly(numbers, abs(numbers).sum())


def test_the_edge_of_single_precision():
    assert adds_exactly(np.array([2.0**24 - 2, 1]), 2**24 - 1, bits=24)
    assert not adds_exactly(np.array([2.0**24, 1]), 2**24 + 1, bits=24)
    assert not adds_exactly(np.array([2.0**23, 0.5]), 2**23 + 0.5, bits=24)


@given(seeds)
def test_a_dot_product_is_bounded_from_above(seed):
    first, second = np.random.default_rng(seed).normal(size=(2, 6)) * [[1e10], [1]]
    second[-1] = -(first[:-1] @ second[:-1]) / first[-1]
    true = sum(Fraction(a) * Fraction(b) for a, b in zip(first, second, strict=True))
    assert 0 <= Fraction(dot_at_most(first, second)) - true < 1e-15 * abs(first * second).sum()


def test_the_worst_order_of_a_sum():
    """Each small term is just under half a unit, and is lost."""
    total, small = 1.0, 2.0**-53
    for _ in range(999):
        total += small
    assert total == 1 and 999 * small <= relative_error(1000) < 1100 * small


def test_sums_at_the_ends_of_the_range_of_floats():
    assert not adds_exactly(np.array([1.0]), np.inf) and not adds_exactly(
        np.array([1e-320]), 1e-320
    )


@given(seeds)
def test_the_eigenvalues_of_a_singular_matrix(seed):
    rows = np.random.default_rng(seed).integers(-999, 1000, (30, 29)).astype(float)
    matrix = rows @ rows.T  # exactly, and so with the eigenvalue 0
    assert abs(np.linalg.eigvalsh(matrix)[0]) <= eigenvalue_error(matrix) < 1e-13 * matrix.trace()
