"""SCS as a Pyomo solver for linear programs. Importing this registers ``SolverFactory("scs")``."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pyomo.environ as pyo
import scs
from pyomo.common.collections import Bunch
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus, TerminationCondition
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler
from scipy import sparse

from ctxsolvers.errors import InvalidInputError

_ENDINGS = {
    scs.SOLVED: (TerminationCondition.optimal, SolverStatus.ok),
    scs.SOLVED_INACCURATE: (TerminationCondition.maxIterations, SolverStatus.warning),
    scs.INFEASIBLE: (TerminationCondition.infeasible, SolverStatus.warning),
    scs.UNBOUNDED: (TerminationCondition.unbounded, SolverStatus.warning),
}


class SCS:
    """Solves a continuous linear model, and fills an imported ``dual`` Suffix.

    ``options`` are SCS's own settings. Its tolerances default to 1e-9 here.
    """

    name = "scs"

    def __init__(self, options: Mapping[str, Any] | None = None, **_: Any) -> None:
        self.options = Bunch(**(options or {}))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return False

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in scs.__version__.split(".")[:3])

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        options: Mapping[str, Any] | None = None,
        **_file_options: Any,
    ) -> Any:
        """Solve ``model`` and return SolverResults, as Pyomo's own solvers do."""
        settings = {"verbose": tee, "eps_abs": 1e-9, "eps_rel": 1e-9}
        if timelimit:
            settings["time_limit_secs"] = float(timelimit)
        settings |= {**self.options, **(options or {})}
        results = SolverResults()
        results.solver.name = self.name
        try:
            form = LinearStandardFormCompiler().write(model, mixed_form=True)
        except InfeasibleConstraintException:
            results.solver.termination_condition, results.solver.status = _ENDINGS[scs.INFEASIBLE]
            return results
        except ValueError as error:
            raise InvalidInputError(f"SCS takes linear models only: {error}") from error
        _refuse_unsupported(form)
        answer, duals = _run(form, settings)
        _record(answer["info"], results)
        if answer["info"]["status_val"] in (scs.SOLVED, scs.SOLVED_INACCURATE):
            _attach_solution(form, answer["x"], duals, results)
            if load_solutions:
                model.solutions.load_from(results)
                results.solution.clear()
        return results


def _refuse_unsupported(form: Any) -> None:
    for column in form.columns:
        if not column.is_continuous():
            raise InvalidInputError(
                f"SCS cannot solve mixed-integer models, and {column.name} is an integer "
                "variable: use highs, glpk or cbc"
            )
    if len(form.objectives) > 1:
        raise InvalidInputError("SCS takes one active objective, and the model has several")


def _run(form: Any, settings: Mapping[str, Any]) -> tuple[Any, Any]:
    """Solve in SCS's form, ``A x + s = b`` with equalities first. Returns each row's dual too."""
    width = len(form.columns)
    if width == 0:
        info = {
            "status_val": scs.SOLVED,
            "status": "solved",
            "solve_time": 0,
            "setup_time": 0,
            "iter": 0,
        }
        return {"x": np.zeros(0), "info": info}, np.zeros(len(form.rows))
    kind = np.array([row.bound_type for row in form.rows], int)  # -1: >=, 0: ==, 1: <=
    order = np.argsort(kind != 0, kind="stable")
    sign = np.where(kind < 0, -1.0, 1.0)[order]
    lower, upper = np.array([column.bounds for column in form.columns], float).T
    identity = sparse.eye_array(width, format="csr")
    below, above = np.isfinite(lower), np.isfinite(upper)
    rows: Sequence[tuple[Any, Any]] = [
        (sparse.csr_array(form.A)[order] * sign[:, None], np.array(form.rhs)[order] * sign),
        (-identity[below], -lower[below]),
        (identity[above], upper[above]),
        (sparse.csr_array((1, width)), [1.0]),  # SCS needs at least one row
    ]
    data = {
        "A": sparse.csc_matrix(sparse.vstack([matrix for matrix, _ in rows])),
        "b": np.concatenate([limit for _, limit in rows]).astype(float),
        "c": form.c.toarray()[0].astype(float) if form.objectives else np.zeros(width),
    }
    equalities = int((kind == 0).sum())
    try:
        engine = scs.SCS(data, {"z": equalities, "l": len(data["b"]) - equalities}, **settings)
    except (TypeError, ValueError) as error:
        raise InvalidInputError(f"SCS refuses the options given: {error}") from error
    answer = engine.solve()
    if answer["info"]["status_val"] == scs.SIGINT:
        raise KeyboardInterrupt
    duals = np.empty(len(order))
    duals[order] = -sign * answer["y"][: len(order)]
    # The compiler turned a maximisation into a minimisation.
    return answer, duals * (int(form.objectives[0].sense) if form.objectives else 1)


def _record(info: Mapping[str, Any], results: Any) -> None:
    ending = _ENDINGS.get(info["status_val"], (TerminationCondition.error, SolverStatus.error))
    if "time_limit" in info["status"]:
        ending = TerminationCondition.maxTimeLimit, SolverStatus.aborted
    results.solver.termination_condition, results.solver.status = ending
    results.solver.termination_message = info["status"]
    results.solver.time = (info["solve_time"] + info["setup_time"]) / 1000
    results.solver.statistics.black_box.number_of_iterations = info["iter"]


def _attach_solution(form: Any, values: Any, duals: Any, results: Any) -> None:
    solution, symbols = Solution(), SymbolMap()
    optimal = results.solver.termination_condition == TerminationCondition.optimal
    solution.status = SolutionStatus.optimal if optimal else SolutionStatus.stoppedByLimit
    for j, (column, value) in enumerate(zip(form.columns, values.tolist(), strict=True)):
        symbols.addSymbol(column, f"x{j}")
        lower, upper = column.bounds
        value = value if lower is None else max(value, lower)
        solution.variable[f"x{j}"] = {"Value": value if upper is None else min(value, upper)}
    for i, (row, dual) in enumerate(zip(form.rows, duals.tolist(), strict=True)):
        # A range is two rows, of which at most one binds.
        symbol = symbols.getSymbol(row.constraint, lambda _, i=i: f"c{i}")
        solution.constraint.setdefault(symbol, {"Dual": 0.0})["Dual"] += dual
    results.solution.insert(solution)
    results._smap = symbols


pyo.SolverFactory.register("scs", doc="SCS, for linear programs (from ctxmodel)")(SCS)
