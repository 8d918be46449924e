"""How much white noise makes any no-signalling behaviour noncontextual.

Expand a no-signalling behaviour ``X`` about the uniform one ``U``, in one interaction term for each
set of measurements that share a context. Relative to ``U``, a term is at most the product of its
measurements' outcome counts less one, and those products sum to less than the number of events
``n``. So ``1 + (sum of the terms) / n`` is a nonnegative density on global assignments, and its
marginals show that ``U + (X - U) / n`` is noncontextual.

This turns a solution that leaves a tiny weight unexplained into a proof, at ``n`` times that cost.
"""

from ctxmodel.core.bounds import Evidence
from ctxmodel.core.cover import Cover
from ctxmodel.core.errors import SignallingError
from ctxmodel.core.model import EmpiricalModel, require_model
from ctxmodel.core.signalling import NEGLIGIBLE, disagreements
from ctxmodel.measures.fit import fitted
from ctxsolvers.program import Array

# Marginals this near are taken to agree, since a table of floats can do little better.
_AGREEING = 1e-13


def noise_needed(cover: Cover, unexplained: float) -> float:
    """The weight of white noise that makes this weight of any behaviour noncontextual."""
    return cover.n_events * max(unexplained, 0)


def no_signalling_table(
    model: EmpiricalModel, measure: str, deadline: float
) -> tuple[Array, Evidence]:
    """The table, with signalling as small as a solver's tolerance fitted away. More is refused.

    What holds for such a fit is only an estimate for the model itself.
    """
    require_model(model)
    found = disagreements(model, _AGREEING)
    if found and found[0].size > NEGLIGIBLE:
        raise SignallingError(
            f"{measure} is defined for no-signalling models, but {found[0]}. Use "
            "fit_no_signalling first."
        )
    if found:
        return fitted(model, deadline).vector, Evidence.ESTIMATE
    return model.vector, Evidence.WITNESS
