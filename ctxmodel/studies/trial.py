"""One timed run of one configuration, in a worker. It records the solver's unrepaired answer."""

import time
from typing import Any

from ctxmodel.core.errors import SolverError
from ctxmodel.core.model import EmpiricalModel
from ctxmodel.formulations.base import Trace, tuned
from ctxmodel.formulations.components import Component
from ctxmodel.formulations.programs import primal_program
from ctxmodel.support.solving import prepare
from ctxsolvers.backends.base import Solver
from ctxsolvers.session import Session, as_primal
from ctxsolvers.solution import Status

Row = dict[str, Any]


def run(model: EmpiricalModel, job: Row) -> Row:
    """The measurements of a row, and our verdict on the answer."""
    interface = "auto" if job["solver"] == "auto" else job["interface"]
    solver = prepare(job["solver"], interface, job["tol"], job["time_limit"], job["options"])
    start = time.perf_counter()
    component = Component(model.scenario.cover, model.vector, job["formulation"], solver)
    row: Row = {"formulation_used": component.formulation.name}
    try:
        if component.formulation.is_iterative:
            _solve_in_rounds(component, solver, job["side"], start, row)
        else:
            _solve_once(component, solver, job["side"], start, row)
    except SolverError as error:
        verdict = {Status.TIME_LIMIT: "time limit", Status.INACCURATE: "inaccurate"}
        row |= {"verdict": verdict.get(Status(error.status), "failed"), "message": str(error)}
    return {"gap": component.check.bounds.gap, **row}


def _solve_once(component: Component, solver: Solver, side: str, start: float, row: Row) -> None:
    check, cone = component.check, component.formulation.build()
    solver, bounds = tuned(solver, cone), check.bounds
    primal = primal_program(cone, check.table)
    program = primal if side == "primal" else primal.dual()
    session = Session(program, solver if side == "primal" else solver.for_dual())
    built = time.perf_counter()
    claim = session.solve()
    row |= {"build_seconds": built - start, "solve_seconds": time.perf_counter() - built}
    row |= {"rows": program.shape[0], "columns": program.shape[1], "nonzeros": program.nonzeros}
    row |= {
        "status": str(claim.status),
        "solver_seconds": claim.solver_seconds,
        "iterations": claim.iterations,
    }
    if claim.status not in (Status.OPTIMAL, Status.INACCURATE) or not claim.has_values:
        raise SolverError(claim.message, claim.status)

    row["value"] = 1 - program.value(claim.values)
    solution = claim if side == "primal" else as_primal(primal, claim)
    if solution.has_values:
        row["primal_residual"] = float(primal.violations(solution.values).max())
    if solution.has_duals:
        duals = {rows.dual_name: solution.duals[rows.name] for rows in primal.constraints}
        row["dual_residual"] = float(primal.dual().violations(duals).max())
    proved = check.offer_solution(cone, solution)
    row["gap"] = bounds.gap
    if not proved:
        row["message"] = (
            "no duals were returned" if not claim.duals else "its own solution left the gap open"
        )
        checked = time.perf_counter()
        component.formulation.solve(check, solver)  # what the main API would do
        row["repair_seconds"] = time.perf_counter() - checked
    right = (
        bounds.upper.value - 2 * solver.tol <= row["value"] <= bounds.lower.value + 2 * solver.tol
    )
    row["verdict"] = ("solved" if proved else "repaired") if right else "inaccurate"


def _solve_in_rounds(
    component: Component, solver: Solver, side: str, start: float, row: Row
) -> None:
    """Run an iterative formulation. Its times cover every round, checking included."""
    built = time.perf_counter()
    trace = Trace(dual_first=side == "dual")
    component.formulation.solve(component.check, solver, trace)
    row |= {"build_seconds": built - start, "solve_seconds": time.perf_counter() - built}
    claims = trace.claims
    for key in ("solver_seconds", "iterations"):
        amounts = [getattr(claim, key) for claim in claims]
        row[key] = None if None in amounts else sum(amounts)
    if program := trace.program:
        row |= {"rows": program.shape[0], "columns": program.shape[1], "nonzeros": program.nonzeros}
    row |= {
        "status": str(claims[-1].status) if claims else None,
        "value": component.check.bounds.value,
    }
    row["verdict"] = "repaired" if len(claims) > trace.rounds else "solved"
