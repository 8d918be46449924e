"""The no-signalling cone, which contains the noncontextual one and needs no global assignments."""

import time

import numpy as np
from scipy import sparse

from ctxmodel.core.algebra import solve_symmetric
from ctxmodel.core.cover import Cover
from ctxmodel.core.errors import limits
from ctxmodel.core.rounding import relative_error
from ctxmodel.core.signalling import agreement_matrix
from ctxmodel.formulations.cone import Cone
from ctxsolvers.program import Array

# Marginals that differ by no more than this agree but for the rounding of their sums.
_AGREEING = 1e-15
# The share by which a singular matrix's diagonal is raised.
_RIDGE = 1e-12


class NoSignallingCone(Cone):
    """Nonnegative tables whose marginals agree."""

    name = "no-signalling"
    variable = "q"

    def __init__(self, cover: Cover) -> None:
        self._cover = cover
        self.marginals = sparse.eye_array(cover.n_events, format="csc")
        self.consistency = agreement_matrix(cover)
        self.weight = (cover.context_of == 0).astype(float)

    def least(self, costs: Array, messages: Array) -> float:
        """A lower bound on the cost of every no-signalling behaviour, whatever the ``messages``.

        They move cost between contexts without changing such a behaviour's total. A solver's
        messages may be 1e10 in directions that cancel, so each event's rounding is taken off.
        """
        sizes = abs(self.consistency).T
        doubt = relative_error(int(sizes.sum(axis=1).max())) * (sizes @ abs(messages) + abs(costs))
        return self._cover.floor(costs + self.consistency.T @ messages - doubt)

    def repaired(self, q: Array, deadline: float) -> Array | None:
        """A point of the cone near a solver's, whose marginals agree but for rounding, or None.

        Each entry moves in proportion to its size, so that zeros stay and tiny entries keep their
        digits. This is a weighted least-squares projection, repeated in case an entry hit zero.
        """
        rows, q = self.consistency, np.maximum(q, 0)
        for _ in range(8):
            if abs(residual := rows @ q).max(initial=0) <= _AGREEING:
                return q
            if time.monotonic() > deadline:
                break
            normal = sparse.csc_array((rows * q) @ rows.T)
            if normal.nnz > limits.nonzeros // 10:
                break
            # The equations are redundant, so the matrix needs a touch on its diagonal.
            normal += sparse.diags_array(_RIDGE * normal.diagonal() + 1e-100, format="csc")
            q = q * np.maximum(0, 1 - rows.T @ solve_symmetric(normal, residual, deadline))
        return None
