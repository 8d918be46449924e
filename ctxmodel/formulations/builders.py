"""The public builders: from an empirical model to a LinearProgram."""

from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.model import EmpiricalModel, require_model
from ctxmodel.core.scenario import Scenario
from ctxmodel.formulations.cone import Cone, enumerated
from ctxmodel.formulations.programs import inequality_form, primal_program
from ctxsolvers.program import LinearProgram


def primal(model: EmpiricalModel, *, formulation: str = "auto") -> LinearProgram:
    """Maximise ``1·b`` subject to ``M b <= v`` and ``b >= 0``. The optimum is 1 - CF."""
    return primal_program(cone_for(model, formulation), model.vector)


def dual(model: EmpiricalModel, *, formulation: str = "auto") -> LinearProgram:
    """Minimise ``y·v`` subject to ``Mᵀy >= 1`` and ``y >= 0``. The optimum is 1 - CF."""
    return primal(model, formulation=formulation).dual()


def inequality_program(model: EmpiricalModel, *, formulation: str = "auto") -> LinearProgram:
    """Maximise ``a·v`` subject to ``Mᵀa <= 0`` and ``a <= 1/|contexts|``. The optimum is CF."""
    cone = cone_for(model, formulation)
    return inequality_form(cone, model.vector, len(model.scenario.contexts))


def cone_for(model: EmpiricalModel, formulation: str) -> Cone:
    require_model(model)
    if formulation not in ("auto", "enumerated"):
        raise InvalidInputError(f"unknown formulation {formulation!r}: use auto or enumerated")
    return enumerated(model.scenario._layout)


def embedded_cone(scenario: Scenario, formulation: str, data: EmpiricalModel | None) -> Cone:
    return enumerated(scenario._layout)
