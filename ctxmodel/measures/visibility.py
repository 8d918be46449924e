"""Critical visibility: how much noise a model can take and stay contextual."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ctxmodel.core.bounds import Bounds, Evidence, weakest
from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.inequality import Inequality
from ctxmodel.core.layout import Layout
from ctxmodel.core.model import EmpiricalModel, require_model
from ctxmodel.formulations.check import FractionCheck
from ctxmodel.formulations.components import FractionProblem
from ctxmodel.measures.fraction import witness
from ctxmodel.measures.result import Result, summary
from ctxmodel.measures.whitening import no_signalling_table, noise_needed
from ctxmodel.support.errors import reporting
from ctxmodel.support.progress import progress
from ctxmodel.support.solving import prepare
from ctxsolvers.backends.base import Solver
from ctxsolvers.backends.registry import DEFAULT
from ctxsolvers.program import Array

# The narrowest bounds on a contextual fraction that floating point allows.
_FINEST = 1e-12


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
        The formulation of the last contextual fraction that was computed.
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
    solver: str = "highs",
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
    formulation : {"auto", "enumerated", "tree", "folded", "columns"}, default "auto"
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
    scenario, layout = model.scenario, model.scenario.layout

    def fraction(table: Array, solver: Solver, gap: float) -> tuple[FractionCheck, str]:
        precise = replace(solver, tol=gap, accuracy=min(solver.accuracy, gap * 10))
        problem = FractionProblem(layout, table, formulation, precise)
        return problem.solve(), problem.formulation

    background, margin = layout.uniform, 1.0
    # Our own checks need more digits than some solvers have.
    finest = partial(fraction, solver=replace(DEFAULT, deadline=backend.deadline), gap=_FINEST)
    if noise is not None:
        require_model(noise, scenario)
        background, exactness = no_signalling_table(noise, "the noise", backend.deadline)
        if (excess := fraction(background, backend, tol / 2)[0].bounds.lower.value) > tol:
            raise InvalidInputError(
                f"the noise must be noncontextual, but its contextual fraction is {excess:.3g}"
            )
        given, margin = weakest(given, exactness), _margin(layout, background, finest)

    # The fraction is convex and piecewise linear in t, so Newton's method reaches its last zero in
    # a few steps, each an upper bound, and any formulation serves.
    bounds = Bounds("the visibility", tol, 0.0, 1.0)
    with (
        progress("critical visibility", status=bounds.__str__),
        reporting(lambda: bounds.reached(bounds.upper.witness)),
    ):
        for solve in (partial(fraction, solver=backend, gap=tol / 2), finest):
            step = 1.0
            while step > tol / 100:
                t = bounds.upper.value
                check, used = solve(t * signal + (1 - t) * background)
                (least, evidence, _), most = check.bounds.lower, check.bounds.upper.value
                slope = float(check.dual @ (background - signal))
                step = min(t, least / slope) if least and slope > 0 else 0.0
                bounds.at_most(t - step, weakest(evidence, given), witness(scenario, check.dual))
            if margin:  # a little more noise absorbs what the weights leave unexplained
                bounds.at_least(t / (1 + noise_needed(layout, most) / margin), given)
            if bounds.closed:
                break
        else:
            # On the boundary, a fraction too small for floating point could hide any change.
            bounds.at_least(bounds.upper.value - tol / 2, Evidence.ESTIMATE)
    fields = summary(bounds, backend, value=bounds.upper.value)
    return VisibilityResult(**fields, formulation=used, inequality=bounds.upper.witness)


def _margin(layout: Layout, noise: Array, fraction: Callable[[Array], Any]) -> float:
    """A weight of white noise that some noise holds, with the rest noncontextual. It may be 0."""
    for share in (1 / 2, 1 / 32, 1 / 1024):
        if not (white := share * float((noise / layout.uniform).min())):
            break
        check, _ = fraction((noise - white * layout.uniform) / (1 - white))
        if (margin := white - noise_needed(layout, check.bounds.upper.value)) > 0:
            return margin
    return 0.0
