"""The findings on one table, as JSON and as a report."""

from collections.abc import Callable
from typing import Any

from ctxmodel.core.bounds import Evidence
from ctxmodel.core.display import first_few, names_text
from ctxmodel.core.inequality import Inequality
from ctxmodel.core.model import EmpiricalModel
from ctxmodel.core.notation import Notation
from ctxmodel.inequalities.known import in_words
from ctxmodel.io.formats.native import encode_scenario
from ctxmodel.statistics.bell_test import p_text
from ctxmodel.statistics.findings import Findings
from ctxmodel.statistics.sequential import SequentialResult

_LABELS = {
    "signalling_fraction": "Signalling fraction",
    "cntf": "Beyond signalling",
    "fitted_fraction": "No-signalling fit",
    "confidence_bound": "Confidence bound",
}
# No gap is reported as smaller than the rounding of a float.
_FINEST_SHOWN = 1e-15


def document(found: Findings) -> dict[str, Any]:
    result = found.fraction
    return {
        "contextual_fraction": float(result.value),
        "lower": float(result.lower),
        "upper": float(result.upper),
        "lower_evidence": result.lower_evidence,
        "upper_evidence": result.upper_evidence,
        **({"exact": str(result.value)} if result.certificate else {}),
        **found.figures,
        **({"level": found.level} if found.model.counts else {}),
        **_tested(found),
        "not_computed": {key: str(error) for key, error in found.missing.items()},
        "witness_name": found.name,
        "witness_is_facet": found.is_facet,
        "conclusion": found.conclusion(),
        "solver": result.solver,
        "interface": result.interface,
        "formulation": result.formulation,
        "scenario": encode_scenario(found.model.scenario),
        "inequality": {"coefficients": result.inequality.coefficients.tolist(), "bound": 0},
    }


def _tested(found: Findings) -> dict[str, Any]:
    keys = "p_value", "log10_p_value", "value", "method", "assumptions"
    tests = [{key: getattr(test, key) for key in keys} for test in found.tests]
    if not tests:
        return {"p_value": None}
    return {
        "p_value": tests[0]["p_value"],
        "log10_p_value": tests[0]["log10_p_value"],
        "tests": tests,
    }


def report(found: Findings, tested: Inequality | None = None) -> list[tuple[str, str]]:
    result, worst = found.fraction, found.worst
    value = f"{float(result.value):.7g}"
    accuracy = f"checked to within {max(float(result.upper - result.lower), _FINEST_SHOWN):.0e}"
    if result.lower_evidence != Evidence.WITNESS:
        accuracy = f"the upper bound is checked, and the lower rests on {result.lower_evidence}"
    if result.certificate:
        value, accuracy = f"{value}, exactly {result.value}", "checked in rational arithmetic"
    if found.model.counts:
        value += " (of the raw frequencies)"
    rows = [*_describe(found.model), ("Contextual fraction", value)]
    wording: dict[str, Callable[[float], str]] = {
        "signalling_fraction": lambda x: f"{x:.7g}" + (f" (worst: {worst})" if worst else ""),
        "cntf": lambda x: f"{x:.7g} (CNTF of Contextuality-by-Default)",
        "fitted_fraction": lambda x: f"contextual fraction {x:.7g}",
        "confidence_bound": lambda x: f"at least {x:.4g}, at the {100 * found.level:.10g}% level",
    }
    for key, figure in found.figures.items():
        text = f"none: {found.missing[key]}" if figure is None else wording[key](figure)
        rows.append((_LABELS[key], text))
    if tested is not None:
        rows.append(
            (
                "Tested inequality",
                Notation(tested.scenario, tested.coefficients, tested.bound).briefest(),
            )
        )
    for test in found.tests:
        label = "Sequential test" if isinstance(test, SequentialResult) else "Test"
        aside = "" if test is found.tests[0] else " (the test above decides)"
        bound = f"a fraction of at least {test.value:.4g}"
        rows.append(
            (label, f"p = {p_text(test.log10_p_value)} and {bound}, by {test.method}" + aside)
        )
    if result.value:
        witness = Notation(found.model.scenario, result.inequality.coefficients, 0)
        rows.append(("Inequality", witness.briefest(signalling=bool(worst))))
    if words := in_words(found.name, found.is_facet):
        rows.append(("The witness is", f"{words}, if nothing signals" if worst else words))
    route = f"{result.solver} ({result.interface}), {result.formulation} formulation"
    return [
        *rows,
        ("Solved by", f"{route}; {accuracy}"),
        ("Conclusion", found.conclusion()),
        *([("Assuming that", "; ".join(found.assumptions()))] if found.tests else []),
    ]


def _describe(model: EmpiricalModel) -> list[tuple[str, str]]:
    """What was read, so that a misreading shows."""
    scenario, counts = model.scenario, model.counts
    contexts = first_few([f"({names_text(c)})" for c in scenario.contexts[:9]], 8)
    outcomes = [names_text(own[:12]) for own in dict.fromkeys(scenario.outcomes.values())]
    data = f"{sum(sum(row.tolist()) for row in counts):,} trials" if counts else "probabilities"
    return [
        ("Scenario", scenario.naming.summary()),
        ("Contexts", contexts),
        ("Data", f"{data}, with outcomes {'; '.join(outcomes[:4])}"),
    ]
