"""List the installed solvers, and how to get the rest."""

from argparse import ArgumentParser, Namespace

from ctxmodel.cli import options
from ctxmodel.core.display import Table
from ctxsolvers.discovery import ROUTES, solver_version


def configure(parser: ArgumentParser) -> None:
    options.add_json(parser)


def run(arguments: Namespace) -> None:
    found = [
        {"solver": r.solver, "interface": r.interface, "installed": r.installed}
        | (
            {"version": solver_version(r.solver, r.interface)}
            if r.installed
            else {"install": r.cure}
        )
        for r in ROUTES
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
    print(Table("Solvers", rows).text())
    print("Any other LP solver that Pyomo or CVXPY knows can be named too, such as clarabel.")
