"""Checking the five solver keywords, and bundling them as the ``Solver`` used internally."""

import math
import time
from collections.abc import Mapping
from importlib import import_module
from numbers import Real
from typing import Any

from ctxmodel.support.extras import install_command
from ctxsolvers.backends.base import Route, Solver
from ctxsolvers.backends.general import General
from ctxsolvers.backends.registry import DEFAULT, SOLVERS, solver_class
from ctxsolvers.errors import InvalidInputError, SolverNotice, SolverUnavailableError, warn
from ctxsolvers.session import INTERFACES

# The narrowest gap that floating point allows.
FINEST_TOL = 1e-12
# Stands for a time limit that has run out, since the keyword must be positive.
_NO_TIME = 1e-9


def available_solvers() -> list[tuple[str, str]]:
    """List the installed solvers among HiGHS, GLPK, CBC and SCS, with their interfaces.

    Any other solver that Pyomo or CVXPY knows can be used too, but is not listed.

    Returns
    -------
    list of (str, str)
        The pairs of values that can be passed as the keywords ``solver`` and ``interface``.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> cm.available_solvers()[0]
    ('highs', 'direct')
    """
    return [
        (name, route.interface)
        for name, kind in SOLVERS.items()
        for route in kind.routes
        if kind.is_installed(route)
    ]


def prepare(
    solver: str = "auto",
    interface: str = "auto",
    tol: float = 1e-7,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> Solver:
    """Check the solver keywords, find an installed route, and start the clock."""
    if not isinstance(tol, Real) or not FINEST_TOL <= tol < 1:
        raise InvalidInputError(f"tol must be a number from 1e-12 to below 1, not {tol!r}")
    if options is not None and not isinstance(options, Mapping):
        raise InvalidInputError(f"options must be a dict of solver options, not {options!r}")
    deadline_after(time_limit)
    is_named = not (solver == "auto" and interface == "auto" and not options)
    interface = installed_interface(solver, interface)
    solver = DEFAULT.name if solver == "auto" else solver
    found = solver_class(solver)(
        solver.lower(), interface, tol, time_limit, dict(options or {}), is_named=is_named
    )
    found.check_options()
    if time_limit is not None and not found.is_controlled:
        warn(
            f"we cannot make {found} keep a time limit, so it holds only between solves: pass the "
            "solver's own in options",
            SolverNotice,
        )
    return start(found.with_tol(tol))


def start(solver: Solver) -> Solver:
    """Start the clock, after the imports that only a first solve would pay for."""
    import_module(INTERFACES[solver.interface])
    return solver.started()


def deadline_after(time_limit: float | None) -> float:
    """When a time limit that starts now ends, on the ``time.monotonic`` clock."""
    if time_limit is None:
        return math.inf
    if not isinstance(time_limit, Real) or not time_limit > 0:
        raise InvalidInputError(f"time_limit must be positive seconds or None, not {time_limit!r}")
    return time.monotonic() + time_limit


def time_left(deadline: float) -> float | None:
    """What remains of a time limit, as the keyword for a further call."""
    return None if deadline == math.inf else max(deadline - time.monotonic(), _NO_TIME)


def has_direct_route(name: str) -> bool:
    """Whether we reach a solver without a modelling language."""
    return name in SOLVERS and any(route.interface == "direct" for route in SOLVERS[name].routes)


def installed_interface(name: str, interface: str) -> str:
    """The interface through which a solver is installed, or an error that says what to do."""
    if name == "ctxmodel":
        raise InvalidInputError(
            "to run our own method, leave the solver as 'auto' and give formulation='splitting'"
        )
    if name == "auto":
        name = DEFAULT.name
    if not isinstance(name, str):
        raise InvalidInputError(f"solver must be a name such as 'highs', not {name!r}")
    if interface not in ("auto", *INTERFACES):
        raise InvalidInputError(
            f"unknown interface {interface!r}: use 'auto', 'direct', 'pyomo' or 'cvxpy'"
        )
    name, kind = name.lower(), solver_class(name)
    if interface == "direct" and not has_direct_route(name):
        raise InvalidInputError(
            f"the direct interface is for highs only: reach {name} with 'pyomo' or 'cvxpy'"
        )
    routes = [route for route in kind.routes if interface in ("auto", route.interface)]
    if not routes or name in kind.variants:
        return General.find_interface(name, interface)
    for route in routes:
        if kind.is_installed(route):
            return route.interface
    cures = " ".join(f"For {route.interface}: {how_to_install(route)}." for route in routes)
    raise SolverUnavailableError(f"{name} is not installed. {cures}")


def how_to_install(route: Route) -> str:
    command = install_command(route.extra)
    return f"{command}, or put {route.program} on PATH" if route.program else command


def solver_version(name: str, interface: str) -> str:
    """The version of the program or package behind an installed route."""
    solver = solver_class(name)(name, interface)
    # Pyomo misreads the version of a development build, which is what a wheel may hold.
    is_foreign = solver.executable and solver.route.package.split("-")[0] not in solver.executable
    if interface == "pyomo" and (is_foreign or not solver.routes):
        from ctxsolvers.pyomo.solve import make_optimiser

        with solver.running():
            numbers = make_optimiser(solver).version() or ["unknown"]
        return ".".join(map(str, numbers)).removesuffix(".0.0")
    return solver.package_version()
