"""The signalling fraction."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ctxmodel.core.bounds import Bounds, Evidence
from ctxmodel.core.cover import Cover
from ctxmodel.core.model import EmpiricalModel, require_model
from ctxmodel.core.signalling import NEGLIGIBLE, ROUNDED_MARGINAL, Disagreement, disagreements
from ctxmodel.formulations.base import tuned
from ctxmodel.formulations.no_signalling import NoSignallingCone
from ctxmodel.formulations.programs import primal_program
from ctxmodel.measures.result import Result, summary, tighten
from ctxmodel.support.solving import prepare
from ctxsolvers.backends.base import Solver
from ctxsolvers.program import Array
from ctxsolvers.session import Session
from ctxsolvers.solution import Solution


@dataclass(frozen=True, repr=False, eq=False)
class SignallingResult(Result):
    """The signalling fraction of a model, and where its marginals disagree.

    Attributes
    ----------
    value, lower, upper : float
        The signalling fraction and its bounds. The dual solution proves ``lower``, and ``upper``
        comes from a table that is no-signalling to within ``tol``.
    lower_evidence, upper_evidence, solver, interface
        As in `Result`.
    disagreements : tuple of Disagreement
        The marginals that differ by more than 1e-7, worst first. Each has the ``size`` of the
        difference, the ``measurements`` and the two ``contexts``.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> result = cm.signalling_fraction(cm.read("examples/data/delft-counts.csv"))
    >>> worst = result.disagreements[0]
    >>> worst.measurements, round(worst.size, 4)
    (('a1',), 0.0664)
    """

    disagreements: tuple[Disagreement, ...]

    _title = "Signalling fraction"

    def _details(self) -> list[list[str]]:
        return [["disagreement", str(found)] for found in self.disagreements[:3]]


def signalling_fraction(
    model: EmpiricalModel,
    *,
    solver: str = "auto",
    interface: str = "auto",
    tol: float = 1e-7,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> SignallingResult:
    """Compute one minus the largest weight of a no-signalling model that fits under the table.

    It is a lower bound on the contextual fraction, and where the two are equal, signalling alone
    accounts for that value. Its linear program needs no global assignments.

    Parameters
    ----------
    model : EmpiricalModel
        The table to measure.
    solver, interface, tol, time_limit, options
        The solver keywords, described in the manual's page on solvers.

    Returns
    -------
    SignallingResult
        The fraction, which is 0 for a no-signalling model, and the marginals that disagree.

    Raises
    ------
    SolverError
        If no checked answer is reached, as when the time runs out.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> round(cm.signalling_fraction(cm.read("examples/data/delft-counts.csv")).value, 4)
    0.0664
    """
    require_model(model)
    return signalling_of(model, prepare(solver, interface, tol, time_limit, options))


def signalling_of(model: EmpiricalModel, solver: Solver) -> SignallingResult:
    """``signalling_fraction``, for a solver whose clock is already running."""
    found = disagreements(model, ROUNDED_MARGINAL)
    cover, vector = model.scenario.cover, model.vector
    bounds = Bounds("the signalling fraction", solver.tol, 0.0, 0.0)
    if found:
        cone = NoSignallingCone(cover)
        session = Session(primal_program(cone, vector), tuned(solver, cone))
        bounds = bound_signalling(cover, cone, vector, session)
    notable = tuple(d for d in found if d.size > NEGLIGIBLE)
    return SignallingResult(**summary(bounds, solver), disagreements=notable)


def bound_signalling(
    cover: Cover, cone: NoSignallingCone, vector: Array, session: Session
) -> Bounds:
    """Close the bounds, given a session on the cone's primal program for this table."""
    solver = session.solver
    bounds = Bounds("the signalling fraction", solver.tol, 0.0, 1.0)

    def judge(solution: Solution) -> Callable[[], None] | None:
        if solution.has_duals:
            dual = np.maximum(solution.duals["events"], 0)
            if (least := cone.least(dual, solution.duals["gluing"])) > 0:
                bounds.at_least(1 - dual @ vector / least, Evidence.WITNESS)
        if not solution.has_values:
            return None
        rough = np.clip(solution.values["q"], 0, vector)
        if (q := cone.repaired(rough, solver.deadline)) is not None:
            fitting = (vector[q > 0] / q[q > 0]).min(initial=1)
            bounds.at_most(1 - fitting * cover.sums(q).min(), Evidence.WITNESS)
        estimate = 1 - cover.sums(rough).min() + (miss := abs(cone.consistency @ rough).max())
        return partial(bounds.at_most, estimate, Evidence.ESTIMATE) if miss <= solver.tol else None

    tighten(bounds, session.attempts(), solver, judge)
    return bounds
