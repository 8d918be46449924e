"""Sparse linear equations, solved so that a deadline or Ctrl-C can end the wait."""

from typing import Any

import numpy as np

from ctxmodel.core.errors import in_own_process
from ctxsolvers.program import Array

# Up to this side, even a dense factorisation ends within a second.
_QUICK = 3000


def solve_symmetric(matrix: Any, rhs: Array, deadline: float) -> Array:
    """Solve equations whose sparse matrix is positive definite."""
    if len(rhs) <= _QUICK:
        return factorise_and_solve(matrix, rhs)
    return in_own_process(deadline, factorise_and_solve, matrix, rhs)


def factorise_and_solve(matrix: Any, rhs: Array) -> Array:
    from scipy.sparse.linalg import splu

    factors = splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    return np.asarray(factors.solve(rhs))
