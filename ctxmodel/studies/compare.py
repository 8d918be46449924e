"""compare_solvers: run every configuration on every instance."""

import hashlib
import itertools
import json
import os
import platform
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing, suppress
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any

from ctxmodel.core.errors import (
    InvalidInputError,
    SolverError,
    SolverUnavailableError,
    TooLargeError,
    limits,
)
from ctxmodel.core.model import EmpiricalModel
from ctxmodel.core.numbers import finite
from ctxmodel.core.scenario import whole_number
from ctxmodel.formulations.choice import require_formulation
from ctxmodel.formulations.components import FractionProblem
from ctxmodel.io.formats.native import FORMAT
from ctxmodel.studies.distribute import distribute
from ctxmodel.studies.store import KEY, key_of, open_store
from ctxmodel.studies.study import COLUMNS, Study
from ctxmodel.studies.suite import Instance, load_instances
from ctxmodel.studies.summary import NOT_RUN
from ctxmodel.studies.trial import Row
from ctxmodel.support.atomic import PathLike
from ctxmodel.support.progress import progress
from ctxmodel.support.solving import has_direct_route, installed_interface, prepare
from ctxsolvers.errors import UnknownSolverError

# The gap of the value against which the solvers are judged.
_REFERENCE_TOL = 1e-9


def compare_solvers(
    instances: Mapping[str, Any] | Iterable[PathLike] | None = None,
    *,
    solvers: Iterable[str] = ("highs", "glpk", "cbc", "scs"),
    interfaces: Iterable[str] = ("direct", "cvxpy", "pyomo"),
    formulations: Iterable[str] = ("auto",),
    sides: Iterable[str] = ("primal", "dual"),
    option_sets: Mapping[str, Mapping[str, Mapping[str, Any]]] | None = None,
    repeats: int = 3,
    known: Mapping[str, float] | None = None,
    tol: float = 1e-7,
    time_limit: float = 20,
    memory_limit: float | None = None,
    output: PathLike | None = None,
    executor: Executor | None = None,
) -> Study:
    """Time and judge solvers on the linear program for the contextual fraction.

    Every combination of the choices below runs on every instance, in a worker process. A run that
    hangs, crashes or lacks its solver gets a verdict in its row, and the study goes on.

    Parameters
    ----------
    instances : mapping or iterable, optional
        A mapping from names to models or files, or a list of models, files and built-in families
        such as ``"ghz"`` or ``"ghz-7"``. The default is every built-in family.
    solvers : iterable of str, default ("highs", "glpk", "cbc", "scs")
        The solvers to compare. ``"auto"`` is HiGHS with our own splitting, as in the main API.
    interfaces : iterable of str, default ("direct", "cvxpy", "pyomo")
        The interfaces through which to reach them. ``"direct"`` applies to HiGHS only.
    formulations : iterable of str, default ("auto",)
        The formulations to try, as for `contextual_fraction`.
    sides : iterable of str, default ("primal", "dual")
        Which of the two programs the solver is given.
    option_sets : mapping, optional
        Raw options by name and solver, as in ``{"ipm": {"highs": {"solver": "ipm"}}}``. A set runs
        on the solvers that it names, and an empty one on all.
    repeats : int, default 3
        How many times to run each combination.
    known : mapping of str to float, optional
        True contextual fractions, by instance. Other instances are judged against a closed form, or
        else a value checked to 1e-9.
    tol : float, default 1e-7
        The widest gap allowed between the checked bounds. A value must be right to twice this.
    time_limit : float, default 20
        Seconds for each run.
    memory_limit : float, optional
        Megabytes for each run. The default is 80% of the machine's memory.
    output : str or path-like, optional
        A folder in which rows are saved as they finish, so that the same call resumes. It also gets
        ``rows.csv`` and ``report.html``.
    executor : concurrent.futures.Executor or Dask client, optional
        Runs several at a time, which can distort their times.

    Returns
    -------
    Study
        A row per run. It prints as a ranking.

    Raises
    ------
    InvalidInputError
        If a choice is not valid, or ``output`` is in use or holds rows run with other settings.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> once = dict(solvers=["highs"], interfaces=["direct"], sides=["primal"], repeats=1)
    >>> study = cm.compare_solvers({"bell": cm.catalog.bell_table()}, **once)
    >>> [(row["verdict"], round(row["value"], 6)) for row in study.rows]
    [('solved', 0.25)]
    """
    from ctxmodel.studies.isolation import close_workers

    problems, sets = load_instances(instances, known or {}), _option_sets(option_sets)
    prepare(tol=tol, time_limit=finite(time_limit, "time_limit"))
    if memory_limit is not None and finite(memory_limit, "memory_limit") <= 0:
        raise InvalidInputError(f"memory_limit must be positive megabytes, not {memory_limit!r}")
    grid = _grid(list(problems), solvers, interfaces, formulations, sides, sets, repeats)
    documents = {name: _document(problem.model) for name, problem in problems.items()}
    settings = {"tol": float(tol), "time_limit": float(time_limit)}

    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory()) if output is None else output
        store = stack.enter_context(open_store(folder))
        digests = {
            name: hashlib.sha256(json.dumps(d).encode()).hexdigest()
            for name, d in documents.items()
        }
        store.agree(
            {
                "instances": digests,
                "option sets": sets,
                "settings": {**settings, "memory_limit": memory_limit},
            }
        )
        # A missing solver may have been installed since, or a size limit raised.
        done = {key for key, row in store.rows.items() if row["verdict"] not in NOT_RUN}
        jobs = {
            key_of(run): {
                **run,
                **settings,
                "options": sets[run["options"]].get(run["solver"], {}),
                "model": documents[run["instance"]],
                "limits": asdict(limits),
                "hard_limit": 1.2 * time_limit + 2,
                "memory_limit": memory_limit,
            }
            for run in grid
            if key_of(run) not in done
        }
        advance = stack.enter_context(progress("study", len(jobs)))
        truths = {name: _truth(problems[name], time_limit) for name in {key[0] for key in jobs}}
        stack.push(lambda kind, *_: close_workers(busy_too=kind is not None))
        answers = (
            ((key, _run(job)) for key, job in jobs.items())
            if executor is None
            else stack.enter_context(closing(distribute(executor, _run, jobs.items())))
        )
        for key, answer in answers:
            problem = problems[key[0]]
            facts = {
                "family": problem.family,
                "size": problem.size,
                "known": truths[key[0]],
                **settings,
            }
            row = _judged(
                {**dict.fromkeys(COLUMNS), **dict(zip(KEY, key, strict=True)), **facts, **answer}
            )
            if row != store.rows.get(key):
                store.add(row)
            advance(1)
        study = Study(tuple(store.rows[key_of(run)] for run in grid), _environment())
        if output is not None:
            study.write_csv(Path(output) / "rows.csv")
            study.write_html(Path(output) / "report.html")
    return study


def _run(job: Row) -> Row:
    """Run one job, with the solvers and memory of whichever machine the executor chose."""
    import psutil

    from ctxmodel.studies.isolation import run_isolated

    try:
        installed_interface(job["solver"], job["interface"])
    except SolverUnavailableError as error:
        return {"verdict": "unavailable", "message": str(error)}
    memory = (
        job["memory_limit"] * 2**20 if job["memory_limit"] else 0.8 * psutil.virtual_memory().total
    )
    return {**run_isolated({**job, "memory_limit": memory}), "machine": _machine()}


def _judged(row: Row) -> Row:
    if row["value"] is not None and row["known"] is not None:
        row["error"] = abs(row["value"] - row["known"])
        if row["error"] > 2 * row["tol"] and row["verdict"] in ("solved", "repaired"):
            row |= {"verdict": "inaccurate", "message": "its value is not the known one"}
    return row


def _truth(problem: Instance, time_limit: float) -> float | None:
    """The known value, or else one with checked bounds a hundred times closer than usual."""
    if problem.known is not None:
        return problem.known
    solver = prepare(tol=_REFERENCE_TOL, time_limit=time_limit)
    with suppress(SolverError, TooLargeError):
        model = problem.model
        return (
            FractionProblem(model.scenario.cover, model.vector, "auto", solver).solve().bounds.value
        )
    return None


def _document(model: EmpiricalModel) -> Row:
    """The model for a worker. Names play no part, and so need not be saveable."""
    cover = model.scenario.cover
    outcomes = [{"measurement": x, "outcomes": size} for x, size in enumerate(cover.sizes)]
    return {
        "format": FORMAT,
        "outcomes": outcomes,
        "contexts": cover.members,
        "probabilities": model.vector.tolist(),
    }


def _option_sets(given: Any) -> dict[str, Any]:
    try:
        sets = json.loads(json.dumps(given or {"default": {}}))
        return {
            name: {solver.lower(): {**own} for solver, own in each.items()}
            for name, each in sets.items()
        }
    except (AttributeError, TypeError, ValueError):
        raise InvalidInputError(
            "option_sets must give plain options by name and solver, as in "
            "{'ipm': {'highs': {'solver': 'ipm'}}}"
        ) from None


def _listed(values: Any, what: str) -> list[str]:
    items = [values] if isinstance(values, str | os.PathLike) else list(values)
    if not items or not all(isinstance(item, str | os.PathLike) for item in items):
        raise InvalidInputError(f"{what} must be a list of at least one name")
    return list(dict.fromkeys(map(str, items)))


def _grid(
    instances: Sequence[str],
    solvers: Any,
    interfaces: Any,
    formulations: Any,
    sides: Any,
    sets: Mapping[str, Any],
    repeats: int,
) -> list[Row]:
    """Every run, grouped by route so that a worker's imports serve many."""
    names = [s.lower() for s in _listed(solvers, "solvers")]
    formulations = _listed(formulations, "formulations")
    sides = _listed(sides, "sides")
    for formulation in formulations:
        require_formulation(formulation)
    if set(sides) - {"primal", "dual"}:
        raise InvalidInputError(f"sides must be among primal and dual, not {sides}")
    routes: dict[tuple[str, str], None] = {}
    for name in names:
        if name == "auto":  # our own methods go through no modelling language
            routes[name, "direct"] = None
            continue
        unknown = []
        for interface in _listed(interfaces, "interfaces"):
            try:
                if interface != "direct" or has_direct_route(name):
                    routes[name, installed_interface(name, interface)] = None
            except UnknownSolverError as error:  # perhaps only the other modelling language has it
                unknown.append(error)
            except SolverUnavailableError:
                routes[name, "cvxpy" if interface == "auto" else interface] = None
        if unknown and name not in dict(routes.keys()):
            raise unknown[0]
    numbers = range(whole_number(repeats, "repeats"))
    runs = [
        dict(zip(KEY, (instance, *route, formulation, side, name, repeat), strict=True))
        for route, instance, formulation, side, name, repeat in itertools.product(
            routes, instances, formulations, sides, sets, numbers
        )
        if not sets[name] or route[0] in sets[name]
    ]
    if not runs:
        raise InvalidInputError(
            "no solver given goes with these interfaces and option sets: direct is for highs only"
        )
    return runs


def _machine() -> str:
    model = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        model = next(
            line.partition(":")[2].strip() for line in lines if line.startswith("model name")
        )
    return f"{model}, {os.cpu_count()} cores, {platform.system()}"


def _environment() -> dict[str, str]:
    packages = {
        name: metadata.version(name) for name in ("ctxmodel", "numpy", "scipy", "pyomo", "cvxpy")
    }
    return {"machine": _machine(), "Python": platform.python_version(), **packages}
