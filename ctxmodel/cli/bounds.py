"""The noncontextual, quantum and no-signalling maxima of an inequality."""

from argparse import ArgumentParser, Namespace
from typing import Any

from ctxmodel.cli import options
from ctxmodel.core.bounds import Evidence
from ctxmodel.core.display import assignment_text
from ctxmodel.core.errors import SolverError, TooLargeError
from ctxmodel.core.inequality import Inequality
from ctxmodel.core.notation import Notation
from ctxmodel.inequalities.known import describe, in_words
from ctxmodel.inequalities.maxima import no_signalling_bound, noncontextual_bound, quantum_bound
from ctxmodel.inequalities.npa import parse_level
from ctxmodel.inequalities.strategies import parties_of, quantum_strategy
from ctxmodel.io.formats.inequalities import read_inequalities
from ctxmodel.support.solving import deadline_after, time_left

# A stated bound may be short of the true one by this share of the largest coefficient.
_TYPED_DIGITS = 1e-9


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", help="inequalities as text, one a line, or one as JSON or CSV; or the text itself"
    )
    parser.add_argument(
        "--level", default="1+AB", help="of the quantum relaxation: 1, 2, ... (1+AB)"
    )
    parser.add_argument(
        "--sdp-solver", default="auto", help="for the quantum bound: clarabel, scs, ..."
    )
    parser.add_argument(
        "--dimension", type=int, help="of each party, for the see-saw (its most outcomes, up to 4)"
    )
    options.add_json(parser)
    options.add_solving(parser)


def run(arguments: Namespace) -> None:
    parse_level(arguments.level)
    is_typed = options.is_typed(arguments.file)
    every = (
        [Inequality.from_text(arguments.file)] if is_typed else read_inequalities(arguments.file)
    )
    documents, failures, deadline = [], [], deadline_after(arguments.time_limit)
    for i, inequality in enumerate(every):
        document, rows, failure = _bounded(inequality, arguments, deadline)
        documents.append(document)
        failures += [failure] if failure else []
        if not arguments.json:
            if i > 0:
                print()
            options.print_report(rows)
    if arguments.json:
        options.print_json(documents if len(documents) > 1 else documents[0])
    if failures:
        raise failures[0]


def _bounded(
    inequality: Inequality, arguments: Namespace, deadline: float
) -> tuple[dict[str, Any], list[tuple[str, str]], Exception | None]:
    """An inequality's maxima as JSON and as a report, and why one is missing, if it is."""
    classical = noncontextual_bound(inequality, time_limit=time_left(deadline))
    general = no_signalling_bound(inequality, **options.solving(arguments, deadline))
    quantum, failure = None, None
    try:
        quantum = quantum_bound(
            inequality,
            arguments.level,
            solver=arguments.sdp_solver,
            time_limit=time_left(deadline),
        )
    except (SolverError, TooLargeError) as error:  # the other two are still worth printing
        failure = error
    strategy, dimension = None, arguments.dimension
    if dimension is None:
        dimension = min(4, max(2, *inequality.scenario.cover.sizes))
    if arguments.dimension is not None or parties_of(inequality.scenario):
        try:
            strategy = quantum_strategy(inequality, dimension, time_limit=time_left(deadline))
        except SolverError as error:
            failure = failure or error
        except TooLargeError:
            if arguments.dimension is not None:  # otherwise nobody asked for a strategy
                raise
    name, facet = describe(inequality)
    document = {
        "noncontextual_bound": classical.value,
        "noncontextual_evidence": classical.upper_evidence,
        "quantum_bound": quantum and quantum.value,
        "quantum_accuracy": quantum and quantum.upper - quantum.lower,
        "quantum_attained": strategy and strategy.value,
        "name": name,
        "is_facet": facet,
        "level": arguments.level,
        "no_signalling_bound": general.value,
        "algebraic_bound": inequality.algebraic_bound,
        "stated_bound": inequality.bound,
    }
    rows = [
        ("Scenario", inequality.scenario.naming.summary()),
        (
            "Expression",
            Notation(inequality.scenario, inequality.coefficients, None).briefest(),
        ),
        (
            "Noncontextual",
            f"{classical.value:.8g}, attained by {assignment_text(classical.assignment)}",
        ),
    ]
    if classical.upper_evidence != Evidence.WITNESS:
        rows.append(("", f"that none does better rests on {classical.upper_evidence}"))
    if quantum:
        accuracy = f"level {arguments.level}, solved to {quantum.upper - quantum.lower:.0e}"
        rows.append(("Quantum", f"at most {quantum.value:.7g} ({accuracy})"))
    if strategy:
        rows.append(
            (
                "" if quantum else "Quantum",
                f"at least {strategy.value:.7g} (attained in dimension {dimension})",
            )
        )
    rows.append(("No-signalling", f"{general.value:.7g}"))
    if inequality.bound is not None:
        holds = (
            classical.value <= inequality.bound + _TYPED_DIGITS * abs(inequality.coefficients).max()
        )
        verdict = (
            "every noncontextual model obeys it" if holds else "a noncontextual model breaks it"
        )
        rows.append(("Stated bound", f"{inequality.bound:.8g}: {verdict}"))
    if words := in_words(name, facet):
        rows.append(("It is", words))
    return document, rows, failure
