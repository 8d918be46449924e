"""The contextual fraction of a table, and the inequality that witnesses it."""

import warnings
from argparse import ArgumentParser, Namespace
from typing import Any

from ctxmodel.cli import options
from ctxmodel.core.display import names_text
from ctxmodel.core.errors import SignallingWarning
from ctxmodel.core.signalling import worst_disagreement
from ctxmodel.io.files import read
from ctxmodel.io.native import encode_scenario
from ctxmodel.measures.fraction import FractionResult, contextual_fraction


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", help="a table of probabilities or counts")
    options.add_json(parser)
    options.add_reading(parser)
    options.add_formulation(options.add_solving(parser))


def run(arguments: Namespace) -> None:
    model = read(arguments.file, **options.reading(arguments))
    warnings.simplefilter("ignore", SignallingWarning)  # the report says it
    result = contextual_fraction(
        model, formulation=arguments.formulation, **options.solving(arguments)
    )
    if arguments.json:
        options.print_json(_document(result))
    else:
        options.print_report(_report(result))


def _document(result: FractionResult) -> dict[str, Any]:
    return {
        "contextual_fraction": float(result.value),
        "lower": result.lower,
        "upper": result.upper,
        "solver": result.solver,
        "interface": result.interface,
        "formulation": result.formulation,
        "scenario": encode_scenario(result.model.scenario),
        "inequality": {"coefficients": result.inequality.coefficients.tolist(), "bound": 0},
    }


def _report(result: FractionResult) -> list[tuple[str, str]]:
    scenario = result.model.scenario
    contexts = ", ".join(f"({names_text(c)})" for c in scenario.contexts[:8])
    rows = [
        ("Scenario", scenario._summary()),
        ("Contexts", contexts + ", ..." * (len(scenario.contexts) > 8)),
        ("Contextual fraction", f"{result.value:.7g}"),
    ]
    if worst := worst_disagreement(result.model):
        rows.append(("Signalling", str(worst)))
    return rows + [
        ("Inequality", text) for _, text in result.inequality._table().rows[:1] if result.value
    ]
