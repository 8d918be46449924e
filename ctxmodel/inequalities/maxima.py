"""The largest value of an inequality or a game: noncontextual, quantum and no-signalling."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ctxmodel.core.bounds import Bounds, Evidence
from ctxmodel.core.display import TextTable, assignment_text
from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.inequality import Inequality
from ctxmodel.core.model import EmpiricalModel, normalised
from ctxmodel.core.rounding import relative_error, sum_at_most
from ctxmodel.formulations import embedding
from ctxmodel.formulations.base import tuned
from ctxmodel.formulations.no_signalling import NoSignallingCone
from ctxmodel.inequalities.npa import Relaxation
from ctxmodel.measures.result import Result, summary, tighten
from ctxmodel.oracle.maximum import maximise
from ctxmodel.support.progress import progress
from ctxmodel.support.solving import deadline_after, prepare, time_left
from ctxsolvers.backends.registry import DEFAULT, semidefinite_solvers, solver_class
from ctxsolvers.errors import SolverNotice, warn
from ctxsolvers.program import Array
from ctxsolvers.session import Session
from ctxsolvers.solution import Solution, Status
from ctxsolvers.verdicts import confirm_status

# The share of the coefficients' total size by which two witnesses may cross.
_CROSSING = 1e-13


@dataclass(frozen=True, repr=False, eq=False)
class NoncontextualBound(Result):
    """The noncontextual maximum of an inequality or a game, and an assignment that attains it.

    Attributes
    ----------
    value, lower, upper : float
        The value of ``assignment``, and bounds on the maximum.
    lower_evidence, upper_evidence, solver, interface
        As in `Result`.
    assignment : mapping
        An outcome for each measurement.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> result = cm.noncontextual_bound(cm.read_inequality("examples/data/chsh.csv"))
    >>> round(result.value, 6), sorted(result.assignment)
    (2.0, ['a1', 'a2', 'b1', 'b2'])
    """

    assignment: Mapping[Hashable, Hashable]

    _title = "Noncontextual maximum"

    def _details(self) -> list[list[str]]:
        return [["attained by", assignment_text(self.assignment)]]


@dataclass(frozen=True, repr=False, eq=False)
class NoSignallingBound(Result):
    """The no-signalling maximum of an inequality or a game, and a behaviour that attains it.

    Attributes
    ----------
    value, lower, upper : float
        The maximum and its bounds.
    lower_evidence, upper_evidence, solver, interface
        As in `Result`.
    behaviour : EmpiricalModel
        A model that attains the maximum and is no-signalling, both to within the tolerance.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> result = cm.no_signalling_bound(cm.read_inequality("examples/data/chsh.csv"))
    >>> round(cm.contextual_fraction(result.behaviour).value, 6)  # a PR box
    1.0
    """

    behaviour: EmpiricalModel

    _title = "No-signalling maximum"


@dataclass(frozen=True, repr=False, eq=False)
class QuantumBound(Result):
    """A proven upper bound on the quantum maximum, which may itself be lower.

    Attributes
    ----------
    value, upper : float
        The upper bound. It is proved from the solver's dual solution, so it holds even when the
        solver is inexact.
    lower : float
        The solver's optimum of the relaxation, so the gap says how well that was solved. It need
        not be a value that a quantum model attains.
    lower_evidence, upper_evidence, solver, interface
        As in `Result`.
    level : int or str
        The level of the NPA hierarchy.
    matrix_size : int
        The side of the moment matrix.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> result = cm.quantum_bound(cm.catalog.chsh_game(), level="1+AB")
    >>> round(result.value, 4), result.matrix_size
    (0.8536, 9)
    """

    level: int | str
    matrix_size: int

    _title = "Upper bound on the quantum maximum"

    def _table(self) -> TextTable:
        gap = self.upper - self.lower
        rows = [
            ["relaxation", f"level {self.level}, a moment matrix of side {self.matrix_size}"],
            ["rests on", self.upper_evidence],
            ["accuracy", f"within {gap:.0e} of that level's optimum, by {self.lower_evidence}"],
            ["solver", f"{self.solver} ({self.interface})"],
        ]
        return TextTable(f"{self._title}: {self.value:.7g}", rows)


def expression_of(subject: Any) -> Inequality:
    """An inequality as it is, and a game as its probability of success."""
    inequality = getattr(subject, "success", subject)
    if not isinstance(inequality, Inequality):
        raise InvalidInputError(
            f"expected an Inequality or a ConstraintSystem, not {type(subject).__name__}"
        )
    return inequality


class _Normalised(NamedTuple):
    """An inequality's value on a table is ``sum(shifts) + scale * (gains @ table)``.

    The gains are at most 1 in size, and a constant in the coefficients goes into the shifts, where
    it costs a solver no digits.
    """

    gains: Array
    scale: float
    shifts: list[float]

    @classmethod
    def of(cls, inequality: Inequality) -> "_Normalised":
        cover, coefficients = inequality.scenario.cover, inequality.coefficients
        # In each context, the number nearest to 0 in the range of its coefficients.
        lows = np.minimum.reduceat(coefficients, cover.starts)
        shifts = np.clip(0, lows, np.maximum.reduceat(coefficients, cover.starts))
        moved = coefficients - shifts[cover.context_of]
        scale = float(abs(moved).max()) or 1.0
        return cls(moved / scale, scale, shifts.tolist())

    def value(self, gained: Any) -> float:
        return math.fsum([*self.shifts, self.scale * float(gained)])

    def at_most(self, gained: float) -> float:
        """The same, rounded upwards. Each gain was rounded too, in a context of its own."""
        rounding = relative_error(1) * self.scale * (len(self.shifts) + abs(gained))
        return sum_at_most([*self.shifts, self.scale * gained, rounding])


def _widest(gap: float, form: _Normalised) -> float:
    """The gap asked for, unless floats as large as the constant are further apart than that."""
    return max(gap, 4 * math.ulp(form.value(0)))


def _algebraic_bound(inequality: Inequality) -> float:
    largest = np.maximum.reduceat(inequality.coefficients, inequality.scenario.cover.starts)
    return sum_at_most(largest.tolist())


def _rounding(inequality: Inequality) -> float:
    """How far floating-point arithmetic can move a sum of the coefficients."""
    return _CROSSING * float(abs(inequality.coefficients).sum())


def noncontextual_bound(
    subject: Any,
    *,
    solver: str = "auto",
    interface: str = "auto",
    tol: float = 1e-7,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> NoncontextualBound:
    """Find the noncontextual maximum of an inequality, or a game's classical value.

    The maximum over noncontextual models is attained at a global assignment, so this searches
    those. In a Bell scenario it is the local bound. With whole coefficients of ordinary size the
    search is exact. Otherwise ``upper`` allows for rounding, and is slightly above ``value``.

    Parameters
    ----------
    subject : Inequality or ConstraintSystem
        An inequality, whose left-hand side is maximised, or a game, whose probability of success
        is.
    solver, interface, tol, time_limit, options
        The solver keywords, described in the manual's page on solvers. The search is our own, and
        does not stop at ``tol``. A `SolverNotice` says if a solver or options went unused.

    Returns
    -------
    NoncontextualBound
        The maximum, and an assignment that attains it.

    Raises
    ------
    InvalidInputError
        If ``subject`` is neither an inequality nor a game.
    SolverError
        If the time runs out.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> round(cm.noncontextual_bound(cm.catalog.chsh_game()).value, 6)
    0.75
    """
    inequality, backend = (
        expression_of(subject),
        prepare(solver, interface, tol, time_limit, options),
    )
    if (backend.name, backend.interface) != (DEFAULT.name, DEFAULT.interface) or options:
        warn(
            f"the noncontextual maximum comes from our own search, so {backend} and any options "
            "were not used for it",
            SolverNotice,
        )
    least, best, evidence = maximise(
        inequality.scenario, inequality.coefficients, backend.deadline, "the noncontextual maximum"
    )
    value = inequality.scenario.cover.total(inequality.coefficients, best)
    bounds = Bounds("the maximum", tol, rounding=_rounding(inequality))
    bounds.at_least(value, Evidence.WITNESS)
    bounds.at_most(-least, evidence)
    fields = summary(bounds, None, value=value)
    return NoncontextualBound(**fields, assignment=inequality.scenario.naming.named(best))


def no_signalling_bound(
    subject: Any,
    *,
    solver: str = "auto",
    interface: str = "auto",
    tol: float = 1e-7,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> NoSignallingBound:
    """Find the maximum of an inequality, or a game's value, over no-signalling behaviours.

    These are the behaviours whose marginals agree wherever contexts overlap. They include every
    quantum behaviour.

    Parameters
    ----------
    subject : Inequality or ConstraintSystem
        An inequality, whose left-hand side is maximised, or a game, whose probability of success
        is.
    solver, interface, tol, time_limit, options
        The solver keywords, described in the manual's page on solvers. Here ``tol`` is relative to
        the largest coefficient in absolute value.

    Returns
    -------
    NoSignallingBound
        The maximum, and a behaviour that attains it.

    Raises
    ------
    InvalidInputError
        If ``subject`` is neither an inequality nor a game.
    SolverError
        If no checked answer is reached, as when the time runs out.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> chsh = cm.read_inequality("examples/data/chsh.csv")
    >>> round(cm.no_signalling_bound(chsh).value, 6)
    4.0
    """
    inequality, backend = (
        expression_of(subject),
        prepare(solver, interface, tol, time_limit, options),
    )
    scenario, form = inequality.scenario, _Normalised.of(inequality)
    cover = scenario.cover
    gains, cone = form.gains, NoSignallingCone(cover)
    program = replace(
        embedding.behaviour_program(cover, True), objective={"p": gains}, maximise=True
    )
    bounds = Bounds("the maximum", _widest(tol * form.scale, form), rounding=_rounding(inequality))
    bounds.at_most(_algebraic_bound(inequality), Evidence.WITNESS)
    uniform = normalised(scenario, cover.uniform)
    bounds.at_least(form.value(gains @ uniform.vector), Evidence.WITNESS, uniform)

    def judge(solution: Solution) -> Callable[[], None] | None:
        if solution.has_duals:
            least = cone.least(-gains, solution.duals["no_signalling"])
            bounds.at_most(form.at_most(-least), Evidence.WITNESS)
        if not solution.has_values or not cover.sums(np.maximum(solution.values["p"], 0)).all():
            return None
        rough = normalised(scenario, solution.values["p"])
        p = cone.repaired(rough.vector, backend.deadline)
        if p is not None and cover.sums(p).min() > 0.5:
            behaviour = normalised(scenario, p)
            bounds.at_least(form.value(gains @ behaviour.vector), Evidence.WITNESS, behaviour)
        miss = abs(cone.consistency @ rough.vector).max(initial=0)
        estimate = form.value(gains @ rough.vector - miss)
        return partial(bounds.at_least, estimate, Evidence.ESTIMATE, rough) if miss <= tol else None

    with progress("no-signalling bound"):
        tighten(bounds, Session(program, tuned(backend, cone)).attempts(), backend, judge)
    return NoSignallingBound(**summary(bounds, backend), behaviour=bounds.lower.witness)


def quantum_bound(
    subject: Any,
    level: int | str = 1,
    *,
    solver: str = "auto",
    interface: str = "auto",
    tol: float = 1e-5,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> QuantumBound:
    """Bound the quantum maximum of an inequality or a game from above, by the NPA hierarchy.

    Measurements are taken to be projective, and to commute when they share a context. Each level is
    a semidefinite program, and a higher one may give a smaller bound.

    Parameters
    ----------
    subject : Inequality or ConstraintSystem
        An inequality, whose left-hand side is maximised, or a game, whose probability of success
        is.
    level : int or str, default 1
        Level ``k`` uses products of up to ``k`` projectors. ``"1+AB"`` adds all compatible pairs to
        level 1, and ``"1+AB+ABC"`` adds triples too.
    solver, interface, tol, time_limit, options
        The solver keywords, described in the manual's page on solvers. Here ``solver`` is a
        semidefinite solver of CVXPY's, and its default, ``"auto"``, is Clarabel for small matrices
        and SCS for large. The bound is within ``tol`` (1e-5 by default) of the level's optimum,
        relative to the sum of each context's range of coefficients.

    Returns
    -------
    QuantumBound
        The upper bound, which no quantum model need attain.

    Raises
    ------
    InvalidInputError
        If the subject or the level is not valid, the solver is not a semidefinite one, or the
        interface is neither ``"auto"`` nor ``"cvxpy"``.
    TooLargeError
        If the side of the moment matrix is past ``limits.moments``.
    SolverError
        If no checked answer is reached, as when the time runs out.

    References
    ----------
    The moment-matrix hierarchy is that of Navascués, Pironio and Acín (NPA).

    Examples
    --------
    >>> import ctxmodel as cm
    >>> chsh = cm.read_inequality("examples/data/chsh.csv")
    >>> round(cm.quantum_bound(chsh).value, 4)
    2.8284
    """
    import cvxpy as cp
    from ctxsolvers.cvxpy.solve import solve_problem

    inequality = expression_of(subject)
    if interface not in ("auto", "cvxpy") or not solver_class(str(solver)).matrix_side:
        raise InvalidInputError(
            "the quantum bound is a semidefinite program: use scs or clarabel, through cvxpy"
        )
    cover, form = inequality.scenario.cover, _Normalised.of(inequality)
    deadline = deadline_after(time_limit)
    relaxation, gains = Relaxation(cover, level, deadline), form.gains
    names = semidefinite_solvers(relaxation.size) if solver == "auto" else [solver]
    backends = [
        prepare(name, "cvxpy", tol, time_left(deadline), options)
        for name in names[: 1 if options else 2]
    ]
    backend = backends[0]
    moments, rules = relaxation.constraints()
    problem = cp.Problem(cp.Maximize((gains @ relaxation.events) @ moments), rules)
    spread = sum(np.ptp(row) for row in cover.rows(inequality.coefficients)) or form.scale
    bounds = Bounds(
        "the relaxation's optimum", _widest(tol * spread, form), rounding=_rounding(inequality)
    )

    def judge(claim: Solution) -> None:
        if claim.status in (Status.OPTIMAL, Status.INACCURATE) and rules[0].dual_value is not None:
            square = np.atleast_2d(rules[0].dual_value)
            proved = relaxation.upper_bound(gains, square, rules[1].dual_value)
            bounds.at_most(form.at_most(proved), Evidence.WITNESS)
            if max(float(np.max(rule.violation())) for rule in rules) <= tol:
                bounds.at_least(form.value(problem.objective.value), Evidence.CLAIM)

    def attempts() -> Iterator[Solution]:
        nonlocal backend
        for backend in backends:
            settings_to_try = backend if backend is backends[-1] else backend.briefly() or backend
            for factor in (1e3, 1e5):
                settings = replace(settings_to_try, accuracy=tol / factor)
                yield confirm_status(
                    solve_problem(problem, settings), settings, lambda: Status.ERROR
                )

    with progress("quantum bound"):
        tighten(bounds, attempts(), backend, judge)
    bounds.at_most(_algebraic_bound(inequality), Evidence.WITNESS)
    fields = summary(bounds, backend, value=bounds.upper.value)
    return QuantumBound(**fields, level=level, matrix_size=relaxation.size)
