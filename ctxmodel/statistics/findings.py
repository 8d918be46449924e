"""Everything that can be found out about one table, and what it shows."""

from collections.abc import Callable, Sequence

from ctxmodel.core.consistification import coupled
from ctxmodel.core.errors import SignallingError, SolverError, TooLargeError
from ctxmodel.core.model import EmpiricalModel
from ctxmodel.core.signalling import worst_disagreement
from ctxmodel.formulations.choice import small_cone
from ctxmodel.inequalities.known import describe
from ctxmodel.measures.fit import fitted
from ctxmodel.measures.fraction import fraction_of
from ctxmodel.measures.result import Result
from ctxmodel.measures.signalling import signalling_of
from ctxmodel.oracle.choice import Oracle
from ctxmodel.statistics.bell_test import BellTestResult, p_text
from ctxmodel.statistics.confidence import ASSUMPTIONS, bound_counts
from ctxsolvers.backends.base import Solver

# Two fractions within this share of each other are reported as equal.
_EQUAL = 1e-4


def _by_default(model: EmpiricalModel, solver: Solver) -> Result:
    """CNTF, if it is quick. Copying the measurements can make a far larger problem."""
    if sum(map(len, model.scenario.contexts)) <= 5000:
        whole = coupled(model)
        if small_cone(Oracle(whole.scenario.cover), 100_000):
            return fraction_of(whole, solver)
    raise TooLargeError("it could be slow, so it is left to contextuality_by_default")


class Findings:
    """The contextual fraction, and beside it whichever other ``figures`` could be had.

    A figure that could not is None, with its error in ``missing``. All share one time limit.
    If there are ``tests``, the first of them decides the conclusion.
    """

    def __init__(
        self,
        model: EmpiricalModel,
        solver: Solver,
        formulation: str,
        level: float,
        exact: bool,
        tests: Sequence[BellTestResult] = (),
    ) -> None:
        self.model, self.level, self.worst = model, level, worst_disagreement(model)
        self.tests = tests
        self.figures: dict[str, float | None] = {}
        self.missing: dict[str, Exception] = {}
        self.fraction = fraction_of(model, solver, formulation, exact, decide=not model.counts)
        self.name, self.is_facet = (
            describe(self.fraction.inequality) if self.fraction.value else (None, None)
        )
        self._measure("signalling_fraction", lambda: signalling_of(model, solver))
        if self.worst and max(model.scenario.cover.sizes) == 2:
            self._measure("cntf", lambda: _by_default(model, solver))
        if model.counts:
            self._measure(
                "fitted_fraction",
                lambda: fraction_of(fitted(model, solver.deadline), solver, formulation),
            )
            self._measure("confidence_bound", lambda: bound_counts(model, level, solver))

    def _measure(self, key: str, measure: Callable[[], Result]) -> None:
        try:
            self.figures[key] = float(measure().value)
        except (SignallingError, SolverError, TooLargeError) as error:
            self.figures[key], self.missing[key] = None, error

    def assumptions(self) -> Sequence[str]:
        """What the conclusion takes for granted."""
        if self.tests:
            return self.tests[0].assumptions
        return ASSUMPTIONS if self.model.counts else ["the probabilities are exact"]

    def conclusion(self) -> str:
        """One sentence on what the data shows."""
        value, signalling = float(self.fraction.value), self.figures["signalling_fraction"]
        explained = signalling is not None and 0 < value <= signalling * (1 + _EQUAL)
        if not self.model.counts:
            if value == 0:
                within = "" if self.fraction.certificate else ", to within the tolerance"
                return f"The table is noncontextual{within}."
            if explained:
                return (
                    "Signalling alone accounts for this value, so it is no evidence of "
                    "contextuality."
                )
            if self.worst:
                return (
                    "The table signals, which alone raises the value, so judge it from the counts "
                    "instead."
                )
            return "The table is contextual: it violates the inequality above."
        bound, level = self.figures["confidence_bound"], f"{100 * self.level:.10g}%"
        if isinstance(self.missing.get("confidence_bound"), SignallingError):
            return (
                f"No no-signalling model fits these counts at the {level} level, so they are no "
                "evidence of contextuality: look for crosstalk or drift."
            )
        if self.tests:
            p = f"p = {p_text(self.tests[0].log10_p_value)}"
            passes = self.tests[0].p_value <= 1 - self.level
            if passes and (explained or value == 0):
                cause = (
                    "signalling alone accounts for that"
                    if value
                    else "the frequencies are noncontextual"
                )
                return f"The test passes ({p}), but {cause}, so it is no evidence of contextuality."
            if passes:
                return f"The test rules out every noncontextual source at the {level} level ({p})."
            return f"The test does not establish contextuality at the {level} level ({p})."
        if bound is None:
            return "Without a confidence bound, these counts support no conclusion."
        if bound > 0:
            return (
                "If the trials are independent and the source does not signal, it is contextual "
                f"with {level} confidence."
            )
        cause = (
            "signalling alone accounts for the raw value"
            if explained
            else "a fraction of 0 is not ruled out"
        )
        return f"These counts do not establish contextuality at the {level} level: {cause}."
