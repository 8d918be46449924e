"""A lower confidence bound on the contextual fraction of the source behind some counts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ctxmodel.core.errors import InvalidInputError, SignallingError, TooLargeError
from ctxmodel.core.inequality import Inequality, finite
from ctxmodel.core.layout import Layout
from ctxmodel.core.model import EmpiricalModel
from ctxmodel.core.signalling import agreement_matrix, worst_disagreement
from ctxmodel.formulations import pieces
from ctxmodel.formulations.check import prepare, usable
from ctxmodel.formulations.choice import DATA_FREE, Chooser
from ctxmodel.formulations.cone import Cone
from ctxmodel.formulations.engine import Job
from ctxmodel.formulations.oracle import Oracle
from ctxmodel.measures.fit import counts_of, fit_no_signalling
from ctxmodel.measures.fraction import witness
from ctxmodel.measures.result import Result, Squeeze
from ctxsolvers.program import Array, Constraints, LinearProgram
from ctxsolvers.session import solve
from ctxsolvers.solution import Solution, Status
from ctxsolvers.solver import Solver

# Past this many nonzeros, the fit's inequality is used rather than the best one for the region.
_MOST_NONZEROS = 100_000


@dataclass(frozen=True, repr=False, eq=False)
class ConfidenceResult(Result):
    """The source's contextual fraction is at least ``value``, with confidence ``level``."""

    level: float

    _title = "Lower confidence bound on the contextual fraction"

    def _details(self) -> list[list[str]]:
        return [
            ["level", f"{100 * self.level:.10g}%, for independent trials of a no-signalling source"]
        ]


class _Region:
    """The no-signalling behaviours inside simultaneous Clopper-Pearson intervals."""

    def __init__(self, layout: Layout, counts: Array, level: float) -> None:
        from scipy.special import betainccinv, betaincinv

        self._layout, self._agreement = layout, agreement_matrix(layout)
        # Bonferroni over all the tails. With two outcomes, one interval implies the other.
        tails = 2 * sum(length if length > 2 else length - 1 for length in layout.lengths)
        risk, others = (1 - level) / max(tails, 1), layout.sums(counts)[layout.context_of] - counts
        self._low = np.where(counts > 0, betaincinv(np.maximum(counts, 1), others + 1, risk), 0)
        self._high = np.where(others > 0, betainccinv(counts + 1, np.maximum(others, 1), risk), 1)

    def program(self) -> LinearProgram:
        piece, each = (
            pieces.behaviour_piece(self._layout, True),
            {"p": sparse.eye_array(len(self._low), format="csr")},
        )
        intervals = [
            Constraints("low", each, ">=", self._low),
            Constraints("high", each, "<=", self._high),
        ]
        return replace(piece, constraints=[*piece.constraints, *intervals])

    def most(self, prices: Array, multipliers: Array) -> float:
        """An upper bound on ``prices · p`` over the region, whatever the ``multipliers``.

        They stand in for no-signalling, and then each context fills its dearest events first.
        """
        layout, shifted = self._layout, prices + self._agreement.T @ multipliers
        total = float(shifted @ self._low)
        for price, low, high in zip(
            *map(layout.rows, (shifted, self._low, self._high)), strict=True
        ):
            order = np.argsort(-price)
            filled = np.minimum((high - low)[order].cumsum(), 1 - low.sum())
            total += price[order] @ np.diff(filled, prepend=0)
        return total


def confidence_bound(
    model: EmpiricalModel,
    level: float = 0.95,
    *,
    solver: str = "highs",
    interface: str = "auto",
    tol: float = 1e-7,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> ConfidenceResult:
    """A lower bound on the source's contextual fraction that holds with probability ``level``.

    It assumes that the source is no-signalling, that trials are independent and identically
    distributed in each context, and that their numbers were not chosen by looking at outcomes.
    Raises SignallingError if no such source fits the counts at this level.
    """
    require_level(level)
    return bound_counts(model, level, prepare(solver, interface, tol, time_limit, options), tol)


def bound_counts(
    model: EmpiricalModel,
    level: float,
    backend: Solver,
    tol: float,
    fitted: Inequality | None = None,
) -> ConfidenceResult:
    """``confidence_bound``, reusing the witness of the no-signalling fit if that is at hand."""
    counts, layout = counts_of(model), model.scenario._layout
    region, oracle = _Region(layout, counts, level), Oracle(layout, backend.deadline)
    program = region.program()
    if solve(program, backend).status == Status.INFEASIBLE:
        raise SignallingError(
            f"no no-signalling model fits these counts at the {100 * level:.10g}% level: "
            f"{worst_disagreement(model)}"
        )
    if cone := _small_cone(oracle):
        piece = pieces.fraction_piece(layout, cone)
        program = replace(piece, constraints=[*piece.constraints, *program.constraints])
    else:
        # The intervals hold all at once, so an inequality chosen from the data is as valid as any.
        if fitted is None:
            job = Job(layout, fit_no_signalling(model).vector, "auto", tol, backend.deadline)
            job.run(backend)
            fitted = witness(model.scenario, job.bracket().prices)
        program = replace(
            program, objective={"p": fitted.coefficients - 1 / len(layout.members)}, offset=1
        )
    bounds = Squeeze("the confidence bound", tol, 0.0, 1.0)

    def judge(solution: Solution) -> None:
        if usable(solution.values) and solution.status == Status.OPTIMAL:
            # Only the lower bound is claimed of the source. This says when to stop improving it.
            bounds.at_most(
                program.value(solution.values) + 10 * program.violations(solution.values).sum()
            )
        if usable(solution.duals):
            prices = np.maximum(-solution.duals["events"], 0) if cone else -program.objective["p"]
            if (least := oracle.minimise(prices).value if cone else 1) > 0:
                bounds.at_least(1 - region.most(prices, solution.duals["no_signalling"]) / least)

    bounds.solve(program, backend, judge)
    return ConfidenceResult(
        bounds.lower, bounds.lower, bounds.upper, backend.name, backend.interface, float(level)
    )


def require_level(level: float) -> None:
    if not 0 < finite(level, "level") < 1:
        raise InvalidInputError(f"level must be between 0 and 1, such as 0.95, not {level!r}")


def _small_cone(oracle: Oracle) -> Cone | None:
    chooser = Chooser(oracle)
    try:
        name = chooser.choose("auto", DATA_FREE)
    except TooLargeError:
        return None
    return chooser.cone(name) if chooser.sizes[name] <= _MOST_NONZEROS else None
