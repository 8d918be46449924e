"""List the installed solvers, and how to get the rest."""

from argparse import ArgumentParser, Namespace

from ctxmodel.cli import options
from ctxmodel.core.display import TextTable
from ctxmodel.support.solving import how_to_install, solver_version
from ctxsolvers.backends.registry import SOLVERS


def configure(parser: ArgumentParser) -> None:
    options.add_json(parser)


def run(arguments: Namespace) -> None:
    found = [
        {"solver": name, "interface": route.interface, "installed": kind.is_installed(route)}
        | (
            {"version": solver_version(name, route.interface)}
            if kind.is_installed(route)
            else {"install": how_to_install(route)}
        )
        for name, kind in SOLVERS.items()
        for route in kind.routes
    ]
    if arguments.json:
        options.print_json(found)
        return
    rows = [
        [
            str(r["solver"]),
            str(r["interface"]),
            f"installed, {r['version']}" if r["installed"] else f"missing: {r['install']}",
        ]
        for r in found
    ]
    print(TextTable("Solvers", rows).text())
    print("Any other LP solver that Pyomo or CVXPY knows can be named too, such as clarabel.")
