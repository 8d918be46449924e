"""SCIP, if the user has it. It takes nonlinear models too."""

from typing import Any

from ctxsolvers.backends.general import General

# The finest tolerance that we ask of SCIP.
_FINEST = 1e-8


class Scip(General):
    variants = ("scip_direct", "scip_persistent")
    matrix_side = 0
    is_controlled = True

    def own_options(self, integer: bool) -> dict[str, Any]:
        tolerance = max(self.accuracy, _FINEST)
        return {"limits/time": self.remaining, "limits/gap": 0.0, "numerics/feastol": tolerance}

    def pyomo_arguments(self, integer: bool, optimiser: Any) -> dict[str, Any]:
        return {"options": self.native_options(integer)}

    def cvxpy_arguments(self, integer: bool) -> tuple[str, dict[str, Any]]:
        options = self.native_options(integer)
        nested = options.pop("scip_params", {})
        return "SCIP", {"scip_params": {**options, **nested}}
