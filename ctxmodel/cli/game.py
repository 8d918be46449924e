"""Report on a constraint system: DIMACS CNF, Pauli contexts, MMP hypergraphs, edges or rays."""

from argparse import ArgumentParser, Namespace
from typing import Any

from ctxmodel.cli import options
from ctxmodel.games.notations import parse_any
from ctxmodel.games.system import ConstraintSystem
from ctxmodel.io.reading import read
from ctxmodel.support.solving import deadline_after, time_left
from ctxmodel.support.source import open_source, reading_until


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", help="the constraints; - for standard input")
    parser.add_argument(
        "--notation",
        default="auto",
        choices=["auto", "dimacs", "pauli", "mmp", "edges", "rays"],
        help="of the file (auto)",
    )
    parser.add_argument("--strategy", metavar="FILE", help="a model to play the game with")
    parser.add_argument("--two-player", action="store_true", help="also solve the two-player form")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="for the whole command")
    options.add_limit(parser)
    options.add_json(parser)


def run(arguments: Namespace) -> None:
    deadline = deadline_after(arguments.time_limit)
    with reading_until(deadline), open_source(arguments.file) as source:
        notation, found = parse_any(source.text(), arguments.notation)
        systems = [ConstraintSystem(constraints) for constraints in found]
    documents = [_analyse(system, notation, arguments, deadline) for system in systems]
    if arguments.json:
        options.print_json(documents if len(documents) > 1 else documents[0])
        return
    for i, document in enumerate(documents):
        if len(documents) > 1:
            print(f"\nHypergraph {i}" if i > 0 else f"Hypergraph {i}")
        options.print_report(_report(document))


def _analyse(
    system: ConstraintSystem, notation: str, arguments: Namespace, deadline: float
) -> dict[str, Any]:
    document = {
        "notation": notation,
        "variables": len(system.scenario.measurements),
        "constraints": len(system),
        "contexts": len(system.scenario.contexts),
        "consistency": system.consistency(time_limit=time_left(deadline)),
        "classical_value": system.classical_value(),
        "hardness": system.hardness(),
        "assignment": system.best_assignment(),
    }
    if arguments.two_player:
        document["two_player_value"] = system.two_player_game().classical_value(
            time_limit=time_left(deadline)
        )
    if arguments.strategy:
        # A table's names are text, where DIMACS has numbers.
        model, known = read(arguments.strategy), {str(x): x for x in system.scenario.measurements}
        strategy = model.relabel(lambda x: known.get(str(x), x))
        document["success_probability"] = system.success_probability(strategy)
        document["failure_bound"] = system.failure_bound(strategy, time_limit=time_left(deadline))
    return document


def _report(found: dict[str, Any]) -> list[tuple[str, str]]:
    k, n = found["consistency"], found["constraints"]
    rows = [
        (
            "System",
            f"{n} constraints on {found['variables']} variables, in {found['contexts']} contexts "
            f"({found['notation']})",
        ),
        (
            "Consistency",
            f"all {n} can hold at once" if k == n else f"at most {k} of {n} can hold at once",
        ),
        ("Classical value", f"{found['classical_value']:.7g}"),
        ("Hardness", f"{found['hardness']:.7g}"),
    ]
    if k < n:
        rows.append(
            ("Bell inequality", f"the probabilities of the {n} constraints sum to at most {k}")
        )
    extras = {
        "two_player_value": "Two-player value",
        "success_probability": "Strategy succeeds",
        "failure_bound": "It fails at least",
    }
    return rows + [(label, f"{found[key]:.7g}") for key, label in extras.items() if key in found]
