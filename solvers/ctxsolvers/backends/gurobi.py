"""Gurobi, if the user has it."""

from typing import Any

from ctxsolvers.backends.general import General

# The finest tolerance that Gurobi accepts.
_FINEST = 1e-9


class Gurobi(General):
    variants = (
        *(
            f"gurobi_{kind}{version}"
            for kind in ("direct", "persistent")
            for version in ("", "_v2")
        ),
        "appsi_gurobi",
    )
    matrix_side = 0
    is_controlled = True

    def own_options(self, integer: bool) -> dict[str, Any]:
        accuracy = max(self.accuracy, _FINEST)
        options = {"TimeLimit": self.remaining, "FeasibilityTol": accuracy}
        gaps = {"MIPGap": 0.0, "MIPGapAbs": accuracy, "IntFeasTol": 1e-8}
        return options | (gaps if integer else {"OptimalityTol": accuracy})

    def pyomo_arguments(self, integer: bool, optimiser: Any) -> dict[str, Any]:
        return {"options": self.native_options(integer)}  # its plugins ignore Pyomo's timelimit
