"""Solver: a chosen route and its settings, translated to that route's own options."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

# "simplex" is the dual simplex method and "primal" the primal one. "centre" is interior point
# without crossover: a central optimum rather than a vertex.
Method = Literal["auto", "simplex", "primal", "interior", "centre"]


@dataclass(frozen=True)
class Solver:
    """An installed solver, the interface that reaches it, and how to run it.

    ``deadline`` is on the ``time.monotonic`` clock, so that one time limit spans many solves.
    ``method`` is a hint that only HiGHS takes. The caller's ``options`` override everything.
    """

    name: str
    interface: str
    options: Mapping[str, Any] = field(default_factory=dict)
    deadline: float = math.inf
    accuracy: float = 1e-9
    method: Method = "auto"

    def __str__(self) -> str:
        return f"{self.name} ({self.interface})"

    @property
    def remaining(self) -> float:
        """Seconds until the deadline, and zero after it."""
        return max(0.0, self.deadline - time.monotonic())

    def for_dual(self) -> "Solver":
        """The settings that do the same work on the dual program."""
        return replace(self, method="simplex") if self.method == "primal" else self

    def native_options(self, integer: bool) -> dict[str, Any]:
        """A new dict of the settings as this route spells them."""
        translate = _TRANSLATIONS.get((self.name, self.interface)) or _TRANSLATIONS.get(self.name)
        options = translate(self, integer) if translate else {}
        options = {key: value for key, value in options.items() if value != math.inf}
        options.update(self.options)
        if (self.name, self.interface, integer) == ("glpk", "cvxpy", False):
            # CVXOPT reads GLPK's LP options from a nested dict, which CVXPY then changes.
            nested = options.pop("glpk", {})
            return {"glpk": {**options, **nested}}
        return options


def _highs(solver: Solver, integer: bool) -> dict[str, Any]:
    accuracy = max(solver.accuracy, 1e-10)
    options: dict[str, Any] = {
        "time_limit": solver.remaining,
        "primal_feasibility_tolerance": accuracy,
        "dual_feasibility_tolerance": accuracy,
    }
    if integer:
        return {
            **options,
            "mip_rel_gap": 0.0,
            "mip_abs_gap": accuracy,
            "mip_feasibility_tolerance": 1e-8,
        }
    if solver.method in ("simplex", "primal"):
        options |= {"solver": "simplex", "simplex_strategy": 4 if solver.method == "primal" else 1}
    elif solver.method != "auto":
        options |= {"solver": "ipm", "ipm_optimality_tolerance": solver.accuracy}
        if solver.method == "centre":  # presolve can only be undone from a vertex
            options |= {"run_crossover": "off", "presolve": "off"}
    return options


def _whole(amount: float) -> float:
    """GLPK takes its time limit as a C int."""
    return math.ceil(amount) if amount < 2**31 - 1 else math.inf


def _scs(solver: Solver, _: bool) -> dict[str, Any]:
    # To SCS a time limit of zero means none.
    limit = max(solver.remaining, 1e-6)
    return {"eps_abs": solver.accuracy, "eps_rel": solver.accuracy, "time_limit_secs": limit}


def _cbc(solver: Solver, _: bool) -> dict[str, Any]:
    return {"primalTolerance": solver.accuracy, "dualTolerance": solver.accuracy}


_TRANSLATIONS: dict[str | tuple[str, str], Any] = {
    "highs": _highs,
    "scs": _scs,
    ("glpk", "pyomo"): lambda s, _: {"tmlim": _whole(s.remaining)},
    ("glpk", "cvxpy"): lambda s, _: {
        "tm_lim": _whole(1000 * s.remaining),
        "tol_bnd": s.accuracy,
        "tol_dj": s.accuracy,
    },
    ("cbc", "pyomo"): _cbc,
    ("cbc", "cvxpy"): lambda s, integer: {**_cbc(s, integer), "maximumSeconds": s.remaining},
    "clarabel": lambda s, _: {
        "time_limit": s.remaining,
        **dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], s.accuracy),
    },
}
