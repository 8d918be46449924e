"""CBC: the program cbc for Pyomo, and CyLP's binding for CVXPY."""

import math
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any, Self

from ctxsolvers.backends.base import Route, Solver, beside_interpreter
from ctxsolvers.solution import Solution, Status

# No solve is counted as quicker than this many seconds.
_CLOCK_TICK = 1e-6


class Cbc(Solver):
    routes = (
        Route("pyomo", "cbcbox", "cbc", "cbc-pyomo"),
        Route("cvxpy", "cylp", extra="cbc-cvxpy"),
    )
    matrix_side = 0

    @property
    def ordered_sets(self) -> bool:
        return self.route.package not in str(self.executable)  # the wheel's build crashes on them

    @classmethod
    def locate(cls, program: str) -> str | None:
        found = super().locate(program)
        # The wheel's launcher costs 0.1 s a call, and killing it would leave CBC itself running.
        if found and found == beside_interpreter(program) and find_spec("cbcbox"):
            import cbcbox

            return str(cbcbox.cbc_bin_path())
        return found

    def own_options(self, integer: bool) -> dict[str, Any]:
        options = {"primalTolerance": self.accuracy, "dualTolerance": self.accuracy}
        if self.interface == "cvxpy":
            gaps = {"allowableFractionGap": 0.0, "allowableGap": self.accuracy} if integer else {}
            return {**options, **gaps, "maximumSeconds": self.remaining}
        # By default a new solution must be better by 1e-5 to count.
        gaps = {"ratioGap": 0, "allowableGap": self.accuracy, "increment": self.accuracy}
        return options | gaps if integer else options

    def cautiously(self) -> Self | None:
        is_program = self.interface == "pyomo"
        return self._preferring(preprocess="off", presolve="off") if is_program else None

    def pyomo_arguments(self, integer: bool, optimiser: Any) -> dict[str, Any]:
        arguments = super().pyomo_arguments(integer, optimiser)
        if not integer and not (2,) <= optimiser.version()[:2] <= (2, 10):
            # Development builds turn rows into bounds by default, then report their duals as zero.
            keep_rows = {"singletonBounds": "off", "boundPropLevel": "off"}
            arguments["options"] = keep_rows | arguments["options"]
        return arguments

    def pyomo_status(self, results: Any) -> Status:
        status = super().pyomo_status(results)
        values = results.solution(0).variable.values() if len(results.solution) else ()
        if status == Status.OPTIMAL and any(abs(entry["Value"]) > 1e19 for entry in values):
            return Status.UNBOUNDED  # CBC has stopped at its own stand-in for infinity
        return status

    def cvxpy_solve(self, problem: Any, run: Callable[[Any, Solver], Solution]) -> Solution:
        if (
            self.remaining == math.inf
            or problem.is_mixed_integer()
            or "maxNumIteration" in self.options
        ):
            return run(problem, self)
        # On an LP, CyLP obeys no clock and cannot be interrupted, but it does count iterations.
        budget = 200
        while True:
            before = self.remaining
            claim = run(problem, self._preferring(maxNumIteration=budget))
            if "stopped on iterations" not in claim.message:
                return claim
            growth = min(4.0, self.remaining / max(before - self.remaining, _CLOCK_TICK))
            if growth <= 1:
                return Solution(Status.TIME_LIMIT, message="stopped at the time limit")
            budget = min(int(budget * growth) + 1, 2**31 - 1)
