"""Solving through Pyomo."""

import logging
import math
import subprocess
import threading
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError, PyomoException
from pyomo.common.log import LoggingIntercept
from pyomo.common.tempfiles import TempfileManager

from ctxsolvers.discovery import find_program
from ctxsolvers.errors import InvalidInputError
from ctxsolvers.program import Array, Constraints, LinearProgram
from ctxsolvers.pyomo_model import render
from ctxsolvers.solution import Solution, Status
from ctxsolvers.solver import Solver

_PROGRAMS = {"glpk": "glpsol", "cbc": "cbc"}
_STATUS = {
    "optimal": Status.OPTIMAL,
    "globallyOptimal": Status.OPTIMAL,
    "feasible": Status.INACCURATE,
    "maxIterations": Status.INACCURATE,
    "infeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "infeasibleOrUnbounded": Status.UNBOUNDED,
    "maxTimeLimit": Status.TIME_LIMIT,
}
# Pyomo's output capture and its stack of temporary files are global.
_LOCK = threading.RLock()


def knows(name: str) -> bool:
    """Whether SolverFactory has a solver by this name."""
    return name in pyo.SolverFactory


def make_optimiser(name: str) -> Any:
    """Pyomo's solver object, with its program located."""
    program = find_program(_PROGRAMS[name]) if name in _PROGRAMS else None
    with _LOCK:
        return pyo.SolverFactory(name, **({"executable": program} if program else {}))


def solve_model(model: Any, solver: Solver, integer: bool, optimiser: Any = None) -> Solution:
    """Solve any Pyomo model, and load the solution into it if there is one.

    The returned Solution holds no vectors.
    """
    optimiser = optimiser or make_optimiser(solver.name)
    arguments: dict[str, Any] = {"options": solver.native_options(integer)}
    if solver.name == "cbc" and not integer and not (2,) <= optimiser.version()[:2] <= (2, 10):
        # Development builds turn rows into bounds by default, then report their duals as zero.
        kept = {"singletonBounds": "off", "boundPropLevel": "off"}
        arguments["options"] = kept | arguments["options"]
    if solver.remaining < math.inf and solver.name not in ("highs", "scs"):
        # Pyomo also kills a solver program that overruns this. glpsol takes whole seconds.
        whole = solver.name == "glpk"
        arguments["timelimit"] = (
            math.ceil(solver.remaining) if whole else max(solver.remaining, 1e-3)
        )
    with _LOCK, LoggingIntercept(module="pyomo", level=logging.WARNING) as log:
        try:
            with TempfileManager.push():
                results = optimiser.solve(model, load_solutions=False, **arguments)
        except subprocess.TimeoutExpired:
            return Solution(Status.TIME_LIMIT, message="stopped at the time limit")
        except (ApplicationError, PyomoException, RuntimeError) as error:
            return Solution(Status.ERROR, message=f"{error} {log.getvalue()[-300:]}".strip())
        except InvalidInputError:
            raise
        except ValueError as error:
            raise InvalidInputError(
                f"Pyomo cannot pass the model to {solver.name}: {error}"
            ) from error
        ending = str(results.solver.termination_condition)
        status = _STATUS.get(ending, Status.ERROR)
        if solver.name == "glpk" and ending == "other":
            status = Status.UNBOUNDED  # or infeasible: glpsol's presolver does not say which
        if solver.name == "cbc" and status == Status.OPTIMAL and _is_astronomical(results):
            status = Status.UNBOUNDED  # CBC can stop at its own stand-in for infinity
        if status in (Status.OPTIMAL, Status.INACCURATE):
            if len(results.solution):
                model.solutions.load_from(results)
            else:
                status = Status.ERROR
    return Solution(status, {}, {}, ending, *_effort(results))


def _is_astronomical(results: Any) -> bool:
    values = results.solution(0).variable.values() if len(results.solution) else ()
    return any(abs(entry["Value"]) > 1e19 for entry in values)


def _effort(results: Any) -> tuple[float | None, int | None]:
    """The solver's own time and iteration count, wherever its plugin left them."""
    seconds = getattr(results, "timing_info", {}).get("highs_time") or getattr(
        results.solver, "time", None
    )
    iterations = results.solver.statistics.black_box.number_of_iterations
    return (
        seconds if isinstance(seconds, float) else None,
        iterations if isinstance(iterations, int) else None,
    )


class PyomoModel:
    """A rendered program. A varying right-hand side is a mutable Param."""

    def __init__(self, program: LinearProgram, varying: Constraints | None) -> None:
        self._program = program
        self._optimiser = None
        self._model = model = pyo.ConcreteModel(program.name)
        if varying:
            model.varying = pyo.Param(range(len(varying.rhs)), mutable=True, within=pyo.Reals)
            self.set_rhs(varying.rhs)
        objective = render(program, model, rhs={varying.name: model.varying} if varying else None)
        # Always minimise: the sign of CBC's duals in a maximisation depends on its version.
        self._sign = -1 if program.maximise else 1
        model.objective = pyo.Objective(expr=self._sign * objective)
        if not program.is_mixed_integer:
            model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

    def set_rhs(self, rhs: Array) -> None:
        self._model.varying.store_values(dict(enumerate(rhs.tolist())))

    def solve(self, solver: Solver) -> Solution:
        model, program = self._model, self._program
        self._optimiser = self._optimiser or make_optimiser(solver.name)
        claim = solve_model(model, solver, program.is_mixed_integer, self._optimiser)
        if claim.status not in (Status.OPTIMAL, Status.INACCURATE):
            return claim
        values = {}
        for v in program.variables:
            unused = np.clip(0, v.lower, v.upper)
            found = [x.value for x in model.component(v.name).values()]
            values[v.name] = np.array([unused if x is None else x for x in found], float)
        duals = {}
        if len(getattr(model, "dual", ())):
            for c in program.constraints:
                found = [model.dual.get(row, 0.0) for row in model.component(c.name).values()]
                duals[c.name] = self._sign * np.array(found, float)
        return replace(claim, values=values, duals=duals)
