"""HiGHS: simplex, interior point and branch and bound, and the default."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, ClassVar, Self

from ctxsolvers.backends.base import Route, Solver
from ctxsolvers.solution import Status

# The finest tolerances that HiGHS accepts, for feasibility and for the interior point's gap.
_FINEST = 1e-10
_FINEST_GAP = 1e-12


class Highs(Solver):
    routes = (Route("direct", "highspy"), Route("cvxpy", "highspy"), Route("pyomo", "highspy"))
    variants = ("appsi_highs",)
    matrix_side = 0
    tells_bound = True
    statuses: ClassVar[Mapping[str, Mapping[str, Status]]] = {
        "direct": {
            "kOptimal": Status.OPTIMAL,
            "kInfeasible": Status.INFEASIBLE,
            "kUnbounded": Status.UNBOUNDED,
            "kUnboundedOrInfeasible": Status.UNBOUNDED,
            "kTimeLimit": Status.TIME_LIMIT,
            "kIterationLimit": Status.INACCURATE,
            "kUnknown": Status.INACCURATE,
        }
    }

    def check_options(self) -> None:
        if self.options:  # Pyomo would ignore a misspelt one
            from ctxsolvers.direct import new_highs

            new_highs(self.options)

    def own_options(self, integer: bool) -> dict[str, Any]:
        accuracy = max(self.accuracy, _FINEST)
        options: dict[str, Any] = {
            "time_limit": self.remaining,
            "primal_feasibility_tolerance": accuracy,
            "dual_feasibility_tolerance": accuracy,
        }
        if integer:
            options |= {"mip_rel_gap": 0.0, "mip_abs_gap": accuracy}
            options |= {"mip_feasibility_tolerance": 1e-8}
        elif self.method in ("simplex", "primal"):
            strategy = 4 if self.method == "primal" else 1
            options |= {"solver": "simplex", "simplex_strategy": strategy}
        elif self.method != "auto":
            options |= {
                "solver": "ipm",
                "ipm_optimality_tolerance": max(self.accuracy, _FINEST_GAP),
            }
            if self.method == "centre":  # presolve can only be undone from a vertex
                options |= {"run_crossover": "off", "presolve": "off"}
        return options

    def briefly(self) -> Self:
        return replace(self._preferring(simplex_iteration_limit=1000), method="simplex")

    def cautiously(self) -> Self:
        return self._preferring(presolve="off")

    @contextmanager
    def running(self) -> Iterator[None]:
        # HiGHS keeps a pool of threads after a solve. It then refuses any other number of threads,
        # and hangs in a forked child. So we neither inherit a pool nor leave one.
        from highspy import Highs as Engine

        Engine.resetGlobalScheduler(True)
        try:
            yield
        finally:
            Engine.resetGlobalScheduler(True)

    def pyomo_optimiser(self) -> Any:
        from ctxsolvers.pyomo.highs import stoppable

        return stoppable(self.name)

    def pyomo_arguments(self, integer: bool, optimiser: Any) -> dict[str, Any]:
        options, engine = self.native_options(integer), getattr(optimiser, "_solver_model", None)
        if engine and "time_limit" in options:  # a model's clock runs on from solve to solve
            options["time_limit"] = float(options["time_limit"]) + engine.getRunTime()
        return {"options": options}

    def pyomo_start(self, optimiser: Any) -> dict[str, Any]:
        if "warmstart_discrete_vars" in getattr(optimiser, "config", ()):
            optimiser.config.warmstart_discrete_vars = True
            return {}
        return super().pyomo_start(optimiser)

    def cvxpy_arguments(self, integer: bool) -> tuple[str, dict[str, Any]]:
        # The options are nested, since "solver" would clash with CVXPY's own argument.
        return "HIGHS", {"highs_options": self.native_options(integer)}
