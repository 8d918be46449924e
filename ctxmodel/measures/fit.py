"""The maximum-likelihood no-signalling model of counts."""

import numpy as np
from scipy import sparse

from ctxmodel.core.algebra import solve_symmetric
from ctxmodel.core.cover import Cover
from ctxmodel.core.errors import SolverError, require_time, within
from ctxmodel.core.model import EmpiricalModel, normalised, require_model
from ctxmodel.core.moments import moment_basis
from ctxmodel.support.solving import deadline_after
from ctxsolvers.backends.base import LARGE
from ctxsolvers.program import Array

# The share by which the Hessian's diagonal is raised.
_RIDGE = 1e-15
# Newton's method ends at this relative error, which the least pseudocount must be below.
_CONVERGED = 1e-10
_LEAST_PSEUDOCOUNT = 1e-11
# An event that was never seen, and is fitted below this, is given probability 0.
_IMPOSSIBLE = 1e-12


def fit_no_signalling(model: EmpiricalModel, *, time_limit: float | None = None) -> EmpiricalModel:
    """Find the no-signalling model under which the counts are most likely.

    Finite counts almost always signal a little, and signalling alone raises the contextual
    fraction. The maximum-likelihood fit removes that, and gives a model that `negativity` and
    `critical_visibility` accept.

    Parameters
    ----------
    model : EmpiricalModel
        The data. A model without counts is fitted as if every context had been measured equally
        often.
    time_limit : float, optional
        Seconds allowed for the fit.

    Returns
    -------
    EmpiricalModel
        The fitted probabilities, on the same scenario and without counts.

    Raises
    ------
    SolverError
        If the maximum is not reached, or the time runs out.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> fit = cm.fit_no_signalling(cm.read("examples/data/delft-counts.csv"))
    >>> round(cm.contextual_fraction(fit).value, 4)
    0.2169
    """
    require_model(model)
    return fitted(model, deadline_after(time_limit))


def fitted(model: EmpiricalModel, deadline: float) -> EmpiricalModel:
    """``fit_no_signalling``, for a clock that is already running."""
    counts = 1e6 * model.vector if model.count_vector is None else model.count_vector.astype(float)
    return normalised(model.scenario, Likelihood(model.scenario.cover, counts, deadline).maximise())


class Likelihood:
    """The likelihood of counts, as a function of a no-signalling behaviour."""

    def __init__(self, cover: Cover, counts: Array, deadline: float) -> None:
        self._cover, self._counts, self._deadline = cover, counts, deadline
        self._totals = cover.sums(counts)[cover.context_of]
        directions = moment_basis(cover, deadline)[1][:, 1:]
        self._directions = directions.toarray() if cover.n_events <= 256 else directions

    def deficit(self, p: Array) -> float:
        """How far the log-likelihood of ``p`` falls short of that of the raw frequencies."""
        seen = self._counts > 0
        return float(self._counts[seen] @ np.log(self._counts[seen] / (self._totals * p)[seen]))

    def least_deficit(self) -> float:
        """A lower bound on the deficit of every no-signalling behaviour, however good the fit is.

        The logarithm lies below its tangent, so for any ``s >= 0`` the deficit is at least
        ``counts · log(s / totals) + sum(counts) - s · p``. At the optimum ``s · p`` is constant.
        """
        s, seen = self._newton(0.0)[1], self._counts > 0
        most = s @ self._cover.uniform + abs(self._directions.T @ s).sum()
        logarithms = np.log(s[seen] / self._totals[seen])
        return float(self._counts[seen] @ logarithms + self._counts.sum() - most)

    def maximise(self, tilt: Array | float = 0.0) -> Array:
        """The behaviour that maximises the log-likelihood plus ``tilt · p``."""
        return self._newton(tilt)[0]

    def rewritten(self, coefficients: Array, precisions: Array) -> Array:
        """Of the functions that equal this one if nothing signals, the least in weighted square."""
        directions, uniform = self._directions, self._cover.uniform
        least = precisions * (directions @ self._solve(precisions, directions.T @ coefficients))
        return np.asarray(least + (coefficients - least) @ uniform / uniform.sum())

    def _newton(self, tilt: Array | float) -> tuple[Array, Array]:
        """That behaviour ``p``, and the multipliers ``s`` that show it to be optimal.

        This is Newton's method on ``p s = counts``, with ``s + tilt`` orthogonal to the
        no-signalling directions. It is accurate in every entry relative to its size, where a conic
        solver's absolute tolerance would swamp probabilities of 1e-6. Zero counts are approached
        through a shrinking pseudocount.
        """
        counts, directions, scale = self._counts, self._directions, np.maximum(self._counts, 1)
        p = self._cover.uniform
        s = self._totals + np.max(tilt) - tilt
        for _ in range(300):
            error = (abs(p * s - counts) / scale).max()
            if error < _CONVERGED or not directions.shape[1]:
                return np.where((counts == 0) & (p < _IMPOSSIBLE), 0, p), s
            require_time(self._deadline)
            target = counts + 0.2 * max(
                np.mean(np.maximum(p * s - counts, 0) / scale), _LEAST_PSEUDOCOUNT
            )
            dp = directions @ self._solve(s / p, directions.T @ (target / p + tilt))
            ds = (target - s * dp) / p - s
            step = 1 / max(1, (-dp / p).max() / 0.95, (-ds / s).max() / 0.95)
            p, s = p + step * dp, s + step * ds
        raise SolverError(
            f"the likelihood's maximum was not reached: relative error {error:.1e}", "inaccurate"
        )

    def _solve(self, curvature: Array, gradient: Array) -> Array:
        """Solve Newton's equations, regularised since zero counts can make them singular."""
        directions = self._directions
        if isinstance(directions, np.ndarray):
            hessian = (directions.T * curvature) @ directions
            return np.linalg.solve(hessian + np.diag(_RIDGE * hessian.diagonal()), gradient)

        def sparse_step() -> Array:
            hessian = (directions.T * curvature) @ directions
            hessian = sparse.csc_array(hessian + sparse.diags_array(_RIDGE * hessian.diagonal()))
            return solve_symmetric(hessian, gradient, self._deadline)

        return sparse_step() if directions.nnz < LARGE else within(self._deadline, sparse_step)
