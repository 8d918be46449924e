"""Critical visibility: how much noise a model can take and stay contextual."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ctxmodel.core.bounds import weakest
from ctxmodel.core.cover import Cover
from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.inequality import Inequality
from ctxmodel.core.model import EmpiricalModel, require_model
from ctxmodel.core.signalling import NEGLIGIBLE
from ctxmodel.measures.fraction import witness
from ctxmodel.measures.gauge.newton import finest_fraction, fraction_within
from ctxmodel.measures.gauge.problem import VisibilityProblem
from ctxmodel.measures.result import Result, summary
from ctxmodel.measures.whitening import no_signalling_table, noise_needed
from ctxmodel.support.errors import reporting
from ctxmodel.support.progress import progress
from ctxmodel.support.solving import prepare
from ctxsolvers.backends.base import Solver
from ctxsolvers.program import Array


@dataclass(frozen=True, repr=False, eq=False)
class VisibilityResult(Result):
    """The critical visibility of a model, with the inequality that limits it.

    Attributes
    ----------
    value, lower, upper : float
        The critical visibility and its bounds. ``value`` equals ``upper``. ``lower`` is only an
        estimate where the noise lies on the boundary of the noncontextual set.
    lower_evidence, upper_evidence, solver, interface
        As in `Result`.
    formulation : str
        The formulation that ran.
    inequality : Inequality or None
        An inequality that every mixture with visibility above ``upper`` violates. It is None if the
        model itself is noncontextual.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> result = cm.critical_visibility(cm.catalog.pr_box())
    >>> round(result.value, 6), result.inequality.value(cm.catalog.pr_box()) > 0
    (0.5, True)
    """

    formulation: str
    inequality: Inequality | None

    _title = "Critical visibility"


def critical_visibility(
    model: EmpiricalModel,
    noise: EmpiricalModel | None = None,
    *,
    solver: str = "auto",
    interface: str = "auto",
    formulation: str = "auto",
    tol: float = 1e-7,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> VisibilityResult:
    """Find the largest visibility at which a model mixed with noise is noncontextual.

    This is the largest ``t <= 1`` at which ``mix(model, noise, t)`` is noncontextual. The lower it
    is, the more noise the model's contextuality survives.

    Parameters
    ----------
    model : EmpiricalModel
        A no-signalling model.
    noise : EmpiricalModel, optional
        A noncontextual model on the same scenario. The default is uniform.
    formulation : {"auto", "enumerated", "tree", "folded", "columns", "splitting"}, default "auto"
        How the linear program is posed, as described in the manual's page on formulations.
    solver, interface, tol, time_limit, options
        The solver keywords, described in the manual's page on solvers.

    Returns
    -------
    VisibilityResult
        The visibility, which is 1 for a noncontextual model, and the inequality that limits it.

    Raises
    ------
    SignallingError
        If the model or the noise signals. Use `fit_no_signalling` first.
    InvalidInputError
        If the noise is contextual, or is on another scenario.
    TooLargeError
        If the problem is past the size limits.
    SolverError
        If no checked answer is reached, as when the time runs out.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> round(cm.critical_visibility(cm.catalog.tsirelson()).value, 6)
    0.707107
    """
    backend = prepare(solver, interface, tol, time_limit, options)
    signal, given = no_signalling_table(model, "critical visibility", backend.deadline)
    scenario, cover = model.scenario, model.scenario.cover

    background, margin = cover.uniform, 1.0
    if noise is not None:
        require_model(noise, scenario)
        background, exactness = no_signalling_table(noise, "the noise", backend.deadline)
        allowed = min(tol, NEGLIGIBLE)
        fraction = fraction_within(cover, background, formulation, backend, allowed / 2).solve()
        if (excess := fraction.bounds.lower.value) > allowed:
            raise InvalidInputError(
                f"the noise must be noncontextual, but its contextual fraction is {excess:.3g}"
            )
        given, margin = weakest(given, exactness), _margin(cover, background, formulation, backend)
    problem = VisibilityProblem(cover, signal, background, margin, formulation, backend)

    def inequality() -> Inequality | None:
        dual = problem.bounds().upper.witness
        return None if dual is None else witness(scenario, dual)

    with (
        progress("critical visibility", status=lambda: problem.bounds().status()),
        reporting(lambda: problem.bounds().reached(inequality())),
    ):
        problem.solve()
    bounds = problem.bounds(given)
    fields = summary(bounds, backend, problem.solvers, value=bounds.upper.value)
    return VisibilityResult(**fields, formulation=problem.formulation, inequality=inequality())


def _margin(cover: Cover, noise: Array, formulation: str, solver: Solver) -> float:
    """A weight of white noise that some noise holds, with the rest noncontextual. It may be 0."""
    for share in (1 / 2, 1 / 32, 1 / 1024):
        if not (white := share * float((noise / cover.uniform).min())):
            break
        rest = (noise - white * cover.uniform) / (1 - white)
        fraction = finest_fraction(cover, rest, formulation, solver).solve()
        if (margin := white - noise_needed(cover, fraction.bounds.upper.value)) > 0:
            return margin
    return 0.0
