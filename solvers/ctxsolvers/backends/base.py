"""Solver: one solver with the caller's settings, and what every solver must declare."""

import math
import os
import shutil
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple, Self

from ctxsolvers.solution import Solution, Status

# "simplex" is the dual simplex method and "primal" the primal one. "centre" is interior point
# without crossover: a central optimum rather than a vertex.
Algorithm = Literal["auto", "simplex", "primal", "interior", "centre"]

# From this many nonzeros, one step of a solver can take longer than a user would wait to stop it.
LARGE = 100_000

# What the modelling languages' own words mean. "Unbounded" often means only that there is no
# optimum, so every such claim is tested afterwards.
_STATUSES = {
    "cvxpy": {
        "optimal": Status.OPTIMAL,
        "optimal_inaccurate": Status.INACCURATE,
        "user_limit": Status.INACCURATE,
        "infeasible": Status.INFEASIBLE,
        "unbounded": Status.UNBOUNDED,
        "infeasible_or_unbounded": Status.UNBOUNDED,
    },
    "pyomo": {
        "optimal": Status.OPTIMAL,
        "globallyOptimal": Status.OPTIMAL,
        "feasible": Status.INACCURATE,
        "maxIterations": Status.INACCURATE,
        "infeasible": Status.INFEASIBLE,
        "unbounded": Status.UNBOUNDED,
        "infeasibleOrUnbounded": Status.UNBOUNDED,
        "maxTimeLimit": Status.TIME_LIMIT,
    },
}
# To Pyomo a time limit of zero means none.
_LEAST_TIME = 1e-3
# A solver is asked for at least this accuracy, however loose the bounds may be.
_COARSEST_ACCURACY = 1e-6


class Route(NamedTuple):
    """One way to reach a solver: the package that it needs, and the extra that brings that.

    Where Pyomo runs a ``program``, having that on PATH serves as well as the package.
    """

    interface: str
    package: str
    program: str | None = None
    extra: str | None = None


@dataclass(frozen=True)
class Solver:
    """A solver, the interface that reaches it, and how to run it.

    The first five fields are the solver keywords, and the caller's ``options`` override ours.
    ``deadline`` is on the ``time.monotonic`` clock, so that one time limit spans many solves.
    ``accuracy`` is what the solver is asked for, and is finer than ``tol``. ``method`` is a hint.

    A subclass declares its features as class attributes, and overrides a method for each quirk.
    """

    name: str
    interface: str
    tol: float = 1e-7
    time_limit: float | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    deadline: float = math.inf
    accuracy: float = 1e-9
    method: Algorithm = "auto"
    # Whether a host's variables hold a feasible point, from which a MILP can start.
    has_start: bool = False
    # Whether the caller chose it. If not, a method of the caller's own may solve in its place.
    is_named: bool = True

    # The ways to reach it, quickest first.
    routes: ClassVar[tuple[Route, ...]] = ()
    # Other names under which a modelling language knows it.
    variants: ClassVar[tuple[str, ...]] = ()
    # Whether it takes integer variables.
    integers: ClassVar[bool] = True
    # Whether ``own_options`` passes on the time limit, and closes the gap of a MILP.
    is_controlled: ClassVar[bool] = True
    # Whether Pyomo reports its bound on an unfinished MILP rightly, whatever the objective's sense.
    tells_bound: ClassVar[bool] = False
    # Whether Ctrl-C can fail to stop it, when it runs inside our process.
    is_deaf: ClassVar[bool] = True
    # The side of the largest semidefinite matrix that suits it, and 0 if it takes none.
    matrix_side: ClassVar[float] = math.inf
    # By interface, the words for a status that are this solver's own.
    statuses: ClassVar[Mapping[str, Mapping[str, Status]]] = {}

    def __str__(self) -> str:
        return f"{self.name} ({self.interface})"

    @property
    def remaining(self) -> float:
        """Seconds until the deadline, and zero after it."""
        return max(0.0, self.deadline - time.monotonic())

    @property
    def ordered_sets(self) -> bool:
        """Whether it takes Pyomo's special ordered sets."""
        return False

    def started(self) -> Self:
        """The same settings, with the time limit counted from now."""
        return replace(self, deadline=time.monotonic() + (self.time_limit or math.inf))

    def with_tol(self, tol: float) -> Self:
        """The same settings, for bounds that are ``tol`` apart."""
        return replace(self, tol=tol, accuracy=min(tol / 100, _COARSEST_ACCURACY))

    def for_dual(self) -> Self:
        """The settings that do the same work on the dual program."""
        return replace(self, method="simplex") if self.method == "primal" else self

    def briefly(self) -> Self | None:
        """Settings that give up unless the program proves easy, if there are such."""
        return None

    def cautiously(self) -> Self | None:
        """Settings without the shortcuts that fail on tiny coefficients, if there are such."""
        return None

    def _preferring(self, **options: Any) -> Self:
        """The same settings with more options, which the caller's own still override."""
        return replace(self, options={**options, **self.options})

    def running(self) -> AbstractContextManager[None]:
        """Surrounds every call to the solver, to leave its global state as it was."""
        return nullcontext()

    # Finding the solver

    @classmethod
    def is_installed(cls, route: Route) -> bool:
        """Whether a route is there. Nothing is imported to find out."""
        if route.program:
            return cls.locate(route.program) is not None
        return sys.modules.get(route.package) is not None or find_spec(route.package) is not None

    @classmethod
    def locate(cls, program: str) -> str | None:
        """A program on PATH, or beside the interpreter of an environment that is not activated."""
        return shutil.which(program) or beside_interpreter(program)

    @property
    def route(self) -> Route:
        """The route in use."""
        own = (route for route in self.routes if route.interface == self.interface)
        return next(own, Route(self.interface, self.name))

    @property
    def executable(self) -> str | None:
        """The path of the program that Pyomo should run, if we know it."""
        return self.route.program and self.locate(self.route.program)

    def package_version(self) -> str:
        try:
            return f"{self.route.package} {metadata.version(self.route.package)}"
        except metadata.PackageNotFoundError:
            return "unknown"

    # Options and statuses

    def check_options(self) -> None:
        """Raise InvalidInputError for an option of the caller's that would be ignored."""

    def own_options(self, integer: bool) -> dict[str, Any]:
        """Our settings as this solver spells them. An infinite value is left out afterwards."""
        return {}

    def native_options(self, integer: bool) -> dict[str, Any]:
        """A new dict of our settings, and over them the caller's."""
        ours = {key: value for key, value in self.own_options(integer).items() if value != math.inf}
        return {**ours, **self.options}

    def status(self, word: str) -> Status:
        """What the interface's word for how a solve ended means."""
        known = {**_STATUSES.get(self.interface, {}), **self.statuses.get(self.interface, {})}
        return known.get(word, Status.ERROR)

    # Through Pyomo

    def pyomo_optimiser(self) -> Any:
        """Pyomo's object for this solver, with its program located."""
        from pyomo.environ import SolverFactory

        program = self.executable
        return SolverFactory(self.name, **({"executable": program} if program else {}))

    def pyomo_arguments(self, integer: bool, optimiser: Any) -> dict[str, Any]:
        """The keywords for ``optimiser.solve``."""
        arguments: dict[str, Any] = {"options": self.native_options(integer)}
        if self.remaining < math.inf:  # Pyomo also kills a solver program that overruns this
            arguments["timelimit"] = max(self.remaining, _LEAST_TIME)
        return arguments

    def pyomo_start(self, optimiser: Any) -> dict[str, Any]:
        """The keywords that make it start from the variables' values, if it can."""
        is_able = hasattr(optimiser, "warm_start_capable") and optimiser.warm_start_capable()
        return {"warmstart": True} if is_able else {}

    def pyomo_status(self, results: Any) -> Status:
        return self.status(str(results.solver.termination_condition))

    # Through CVXPY

    def cvxpy_arguments(self, integer: bool) -> tuple[str, dict[str, Any]]:
        """CVXPY's name for the solver, and its options."""
        return self.name.upper(), self.native_options(integer)

    def cvxpy_solve(self, problem: Any, run: Callable[[Any, "Solver"], Solution]) -> Solution:
        """Solve a problem, given the function that calls the solver once."""
        return run(problem, self)

    def was_interrupted(self, answer: Any) -> bool:
        """Whether the raw answer that CVXPY got shows that the solver swallowed Ctrl-C."""
        return False


def beside_interpreter(program: str) -> str | None:
    """Where pip puts a wheel's programs."""
    home = Path(sys.executable).parent
    return shutil.which(program, path=os.pathsep.join([str(home), str(home / "Scripts")]))
