"""One measure of very many tables on one scenario."""

import time
from collections.abc import Iterable, Mapping, Sized
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ctxmodel.core.bounds import Evidence, weakest
from ctxmodel.core.consistification import coupled_tables
from ctxmodel.core.display import Displayed, TextTable, number_text, plural
from ctxmodel.core.errors import (
    DataNotice,
    InvalidInputError,
    SignallingWarning,
    SolverError,
    out_of_time,
    warn,
)
from ctxmodel.core.numbers import frozen
from ctxmodel.core.scenario import Scenario, require_scenario, whole_number
from ctxmodel.core.signalling import NEGLIGIBLE, agreement_matrix
from ctxmodel.formulations.choice import require_formulation
from ctxmodel.measures.repeated import RepeatedFraction, RepeatedSignalling
from ctxmodel.studies.chunks import Chunk, chunks
from ctxmodel.studies.distribute import distribute
from ctxmodel.support.progress import progress
from ctxmodel.support.solving import prepare
from ctxsolvers.backends.base import Solver
from ctxsolvers.program import Array
from ctxsolvers.solution import Status

MEASURES = ("fraction", "signalling", "cntf")


@dataclass(frozen=True, repr=False, eq=False)
class Batch(Displayed):
    """A measure of each of many tables, between checked bounds.

    Attributes
    ----------
    values, lower, upper : numpy.ndarray
        The value and its bounds, in the order of the tables.
    lower_evidence, upper_evidence : Evidence
        The weakest that any table's bound rests on.
    measure : str
        What was measured.
    failures : mapping
        With ``skip_bad``, the reason for each NaN, by index.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> found = cm.batch(cm.Scenario.bell(), [cm.catalog.pr_box(), [1, 2]], skip_bad=True)
    >>> found.values.tolist(), list(found.failures)
    ([1.0, nan], [1])
    """

    values: Array
    lower: Array
    upper: Array
    lower_evidence: Evidence
    upper_evidence: Evidence
    measure: str
    failures: Mapping[int, str]

    def _table(self) -> TextTable:
        values = self.values[~np.isnan(self.values)]
        rows = [
            ["above 0", f"{np.count_nonzero(values):,}"],
            ["left out", f"{len(self.failures):,}"],
        ]
        if len(values):
            rows.append(["range", f"{number_text(values.min())} to {number_text(values.max())}"])
        return TextTable(f"Batch: {self.measure} of {plural(len(self.values), 'table')}", rows)


class _Answer(NamedTuple):
    """For a chunk: rows of a value and its bounds, why any is missing, and how many signal."""

    rows: Array
    errors: dict[int, Exception]
    signalling: int
    evidence: tuple[Evidence, Evidence]


def batch(
    scenario: Scenario,
    tables: Iterable[Any],
    measure: str = "fraction",
    *,
    skip_bad: bool = False,
    executor: Executor | None = None,
    chunk_size: int | None = None,
    solver: str = "auto",
    interface: str = "auto",
    formulation: str = "auto",
    tol: float = 1e-7,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> Batch:
    """Compute a checked measure of each of many tables on one scenario.

    Tables are taken a chunk at a time, so they may come from a generator or a memory map. With the
    default solver keywords, small ones are solved together by dense pivoting, and any whose bounds
    then stay open go to HiGHS.

    Parameters
    ----------
    scenario : Scenario
        What was measured.
    tables : array or iterable
        ``tables[i]`` is a model, or its rows, or their entries joined. Whole numbers are counts.
    measure : {"fraction", "signalling", "cntf"}, default "fraction"
        The contextual fraction, the signalling fraction, or CNTF of Contextuality-by-Default.
    skip_bad : bool, default False
        Give NaN for a table that is invalid or cannot be solved, with one notice, and carry on.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to run the chunks.
    chunk_size : int, optional
        Tables per chunk. The default is smaller for larger scenarios.
    solver, interface, formulation, tol, time_limit, options
        As for `contextual_fraction`. The time limit is for the whole call.

    Returns
    -------
    Batch
        Arrays of the values and of their bounds.

    Raises
    ------
    InvalidInputError
        If a table is invalid. The message has its index.
    SolverError
        If a table cannot be solved, or the time runs out. Its ``lower`` and ``upper`` are arrays
        for the tables reached, with NaN for those not solved.

    Warns
    -----
    SignallingWarning
        Once, if the measure is the contextual fraction and some tables signal.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> tables = [cm.catalog.bell_table().table, [[5, 0, 0, 5]] * 3 + [[0, 5, 5, 0]]]
    >>> cm.batch(cm.Scenario.bell(), tables).values.round(6).tolist()
    [0.25, 1.0]
    """
    require_scenario(scenario)
    require_formulation(formulation)
    if measure not in MEASURES:
        raise InvalidInputError(f"measure must be one of {', '.join(MEASURES)}, not {measure!r}")
    if hasattr(tables, "to_numpy"):
        tables = tables.to_numpy()
    if isinstance(tables, str | Mapping) or not np.iterable(tables):
        raise InvalidInputError("tables must be an array or an iterable, such as a dict's values()")
    backend = prepare(solver, interface, tol, time_limit, options)
    size = max(1, min(4096, 2**21 // scenario.cover.n_events**2))
    size = size if chunk_size is None else whole_number(chunk_size, "chunk_size")
    # Another machine has another clock, so each chunk is told what remains.
    tasks = (
        (i * size, (chunk, backend.remaining))
        for i, chunk in enumerate(chunks(scenario, tables, size, backend.deadline))
    )
    work = partial(_solve, scenario, measure, formulation, backend, skip_bad)
    answers = distribute(executor, work, tasks) if executor else ((i, work(t)) for i, t in tasks)
    done: dict[int, _Answer] = {}
    total = len(tables) if isinstance(tables, Sized) else None
    with (
        closing(answers),
        progress(
            "batch", total, lambda: "" if total else f"{len(done) * size:,} tables"
        ) as advance,
    ):
        for start, answer in answers:
            done[start] = answer
            advance(len(answer.rows))
            for i, error in answer.errors.items():
                if not skip_bad or getattr(error, "status", None) == Status.TIME_LIMIT:
                    raise _at_table(error, start + i, done)
            if backend.remaining == 0 and sum(len(each.rows) for each in done.values()) != total:
                raise _at_table(out_of_time(), start + len(answer.rows), done)
    return _summed_up(done, measure)


def _solve(
    scenario: Scenario,
    measure: str,
    formulation: str,
    solver: Solver,
    carry_on: bool,
    task: tuple[Chunk, float],
) -> _Answer:
    (tables, faults), seconds = task
    solver = replace(solver, time_limit=None, deadline=time.monotonic() + seconds)
    errors: dict[int, Exception] = {i: InvalidInputError(why) for i, why in faults.items()}
    rows, good = np.full((len(tables), 3), np.nan), np.flatnonzero(~np.isnan(tables[:, 0]))
    signalling = count_signalling(scenario, tables[good]) if measure == "fraction" else 0
    if measure == "cntf":
        scenario, tables = coupled_tables(scenario, tables)
    repeated = (RepeatedSignalling if measure == "signalling" else RepeatedFraction)(
        scenario, solver, formulation
    )
    rows[good] = repeated.at_once(tables[good])
    for i in good[np.isnan(rows[good, 0])].tolist():
        if errors and not carry_on:
            break
        try:
            rows[i] = repeated.alone(tables[i])
        except SolverError as error:
            errors[i] = error
            carry_on = carry_on and error.status != Status.TIME_LIMIT
    return _Answer(rows, errors, signalling, repeated.evidence)


def count_signalling(scenario: Scenario, tables: Array) -> int:
    differences = abs(agreement_matrix(scenario.cover) @ tables.T)
    return int(np.count_nonzero(differences.max(axis=0, initial=0) > NEGLIGIBLE))


def _joined(done: Mapping[int, _Answer]) -> Array:
    found = np.full((3, max((i + len(each.rows) for i, each in done.items()), default=0)), np.nan)
    for start, answer in done.items():
        found[:, start : start + len(answer.rows)] = answer.rows.T
    return found


def _at_table(error: Exception, index: int, done: Mapping[int, _Answer]) -> Exception:
    if not isinstance(error, SolverError):
        return InvalidInputError(
            f"table {index}: {str(error).rstrip('.')}. With skip_bad=True it would give NaN."
        )
    _, lower, upper = _joined(done)
    return SolverError(f"table {index}: {error}", error.status, lower, upper)


def _summed_up(done: Mapping[int, _Answer], measure: str) -> Batch:
    values, lower, upper = map(frozen, _joined(done))
    failures = {s + i: str(e) for s in sorted(done) for i, e in sorted(done[s].errors.items())}
    if failures:
        first = min(failures)
        warn(
            f"{plural(len(failures), 'table')} gave NaN, first table {first}: {failures[first]}",
            DataNotice,
        )
    if signalling := sum(answer.signalling for answer in done.values()):
        warn(
            f"{signalling:,} of {len(values):,} tables are signalling, which alone raises the "
            "contextual fraction: compare measure='signalling' or 'cntf'",
            SignallingWarning,
        )
    below, above = (
        weakest(Evidence.WITNESS, *(each.evidence[k] for each in done.values())) for k in (0, 1)
    )
    return Batch(values, lower, upper, below, above, measure, failures)
