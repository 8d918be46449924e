"""The maximum-likelihood no-signalling model of counts."""

import time
from typing import Any

import numpy as np
from scipy import sparse

from ctxmodel.core.errors import InvalidInputError, SolverError, out_of_time
from ctxmodel.core.model import EmpiricalModel, normalised, require_model
from ctxmodel.core.moments import moment_basis
from ctxsolvers.discovery import deadline_after
from ctxsolvers.program import Array


def counts_of(model: EmpiricalModel) -> Array:
    require_model(model)
    if model._counts is None:
        raise InvalidInputError(
            "this needs counts, and the model has probabilities only: make it with "
            "EmpiricalModel.from_counts, or read a file of counts"
        )
    return model._counts.astype(float)


def fit_no_signalling(model: EmpiricalModel, *, time_limit: float | None = None) -> EmpiricalModel:
    """The no-signalling model under which the counts are most likely.

    A model without counts is fitted as if every context had been measured equally often.
    """
    require_model(model)
    layout, deadline = model.scenario._layout, deadline_after(time_limit)
    counts = 1e6 * model.vector if model._counts is None else counts_of(model)
    directions = moment_basis(layout)[1][:, 1:]
    p = 1 / np.array(layout.lengths)[layout.context_of]
    if directions.shape[1]:
        p = _maximise(counts, directions, p, layout.sums(counts)[layout.context_of], deadline)
    return normalised(model.scenario, np.where((counts == 0) & (p < 1e-12), 0, p))


def _maximise(counts: Array, directions: Any, p: Array, s: Array, deadline: float) -> Array:
    """Newton's method on ``p s = counts``, where ``p`` moves along the directions and the
    multipliers ``s`` stay orthogonal to them. That is the condition for the maximum.

    Conic solvers' absolute tolerances would swamp probabilities of 1e-6, where this is accurate
    in every entry relative to its size. Zero counts are approached through a shrinking pseudocount.
    """
    from scipy.sparse.linalg import splu

    scale = np.maximum(counts, 1)
    for _ in range(300):
        error = (abs(p * s - counts) / scale).max()
        if error < 1e-10:
            return p
        if time.monotonic() > deadline:
            raise out_of_time()
        target = counts + 0.2 * max(np.mean(np.maximum(p * s - counts, 0) / scale), 1e-11)
        hessian = directions.T @ sparse.diags_array(s / p) @ directions
        hessian = sparse.csc_array(hessian + sparse.diags_array(1e-15 * hessian.diagonal()))
        factors = splu(hessian, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        dp = directions @ factors.solve(directions.T @ (target / p))
        ds = (target - s * dp) / p - s
        step = 1 / max(1, (-dp / p).max() / 0.95, (-ds / s).max() / 0.95)
        p, s = p + step * dp, s + step * ds
    raise SolverError(
        f"the likelihood's maximum was not reached: relative error {error:.1e}", "inaccurate"
    )
