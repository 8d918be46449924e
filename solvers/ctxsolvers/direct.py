"""A Program handed straight to highspy."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import highspy
import numpy as np

from ctxsolvers.backends.base import Solver
from ctxsolvers.errors import InvalidInputError
from ctxsolvers.program import Array, Constraints, Program
from ctxsolvers.solution import Solution, Status
from ctxsolvers.stopping import OverdueError, cancellable, wait_for

# Smaller LPs end in a blink: presolve, and a thread to watch for Ctrl-C, cost more than they save.
_SMALL = 5_000


def new_highs(options: Mapping[str, Any]) -> Any:
    """A silent HiGHS instance with these options."""
    highs = highspy.Highs()
    _configure(highs, {"output_flag": False, **options})
    return highs


def _configure(highs: Any, options: Mapping[str, Any]) -> None:
    for key, value in options.items():
        try:
            refused = highs.setOptionValue(key, value) == highspy.HighsStatus.kError
        except TypeError:
            refused = True
        if refused:
            raise InvalidInputError(f"HiGHS refuses the option {key}={value!r}")


def _join(parts: Iterable[Array]) -> Array:
    return np.concatenate([np.zeros(0), *parts])


def _load(program: Program) -> Any:
    """HiGHS with the program in it, or None if HiGHS refuses the program."""
    highs, matrix, blocks = new_highs({}), program.matrix(), program.variables
    bounds = [rows.bounds for rows in program.constraints]
    status = highs.passModel(
        matrix.shape[1],
        matrix.shape[0],
        matrix.nnz,
        int(highspy.MatrixFormat.kColwise),
        -1 if program.maximise else 1,
        program.offset,
        _join(program.cost(v) for v in blocks),
        _join(np.full(v.size, v.lower) for v in blocks),
        _join(np.full(v.size, v.upper) for v in blocks),
        _join(lower for lower, _ in bounds),
        _join(upper for _, upper in bounds),
        matrix.indptr,
        matrix.indices,
        matrix.data,
        _join(np.full(v.size, v.integer) for v in blocks).astype(np.int32),
    )
    return None if status == highspy.HighsStatus.kError else highs


def _split(values: list[float], sizes: Iterable[tuple[str, int]]) -> dict[str, Array]:
    joined, parts, start = np.array(values), {}, 0
    for name, size in sizes:
        parts[name] = joined[start : start + size]
        start += size
    return parts


class Model:
    """A loaded program. Solving it again starts from the last basis."""

    def __init__(self, program: Program, varying: Constraints | None) -> None:
        self._program = program
        self._highs = _load(program)
        self._integer = program.is_mixed_integer
        self._small = program.nonzeros < _SMALL and not self._integer
        self._options: dict[str, Any] = {}
        if self._highs is None:
            return
        if self._small:
            _configure(self._highs, {"presolve": "off", "threads": 1})
        else:
            self._highs.HandleUserInterrupt = True
        if varying:
            earlier = program.constraints[: program.constraints.index(varying)]
            start = sum(len(rows.rhs) for rows in earlier)
            self._rows = np.arange(start, start + len(varying.rhs), dtype=np.int32)
            self._below, self._above = (limit - varying.rhs for limit in varying.bounds)

    def set_rhs(self, rhs: Array) -> None:
        if self._highs is not None:
            self._highs.changeRowsBounds(len(rhs), self._rows, rhs + self._below, rhs + self._above)

    def solve(self, solver: Solver) -> Solution:
        highs, program = self._highs, self._program
        if highs is None:
            return Solution(Status.ERROR, message="a coefficient is too large, or is not finite")
        options, before = solver.native_options(self._integer), highs.getRunTime()
        if "time_limit" in options:
            options["time_limit"] = float(options["time_limit"]) + before  # its clock never resets
        if options != self._options:
            _configure(highs, options)
            self._options = options
        if self._small:
            with solver.running():
                highs.run()
        else:
            try:
                wait_for(partial(self._run, solver), solver.deadline)
            except OverdueError:
                return Solution(Status.TIME_LIMIT, message="stopped at the time limit")
        state, found, info = highs.getModelStatus().name, highs.getSolution(), highs.getInfo()
        columns = [(v.name, v.size) for v in program.variables]
        rows = [(c.name, len(c.rhs)) for c in program.constraints]
        return Solution(
            solver.status(state),
            _split(found.col_value, columns) if found.value_valid else {},
            _split(found.row_dual, rows) if found.dual_valid else {},
            state,
            highs.getRunTime() - before,
            max(0, info.simplex_iteration_count) + max(0, info.ipm_iteration_count),
            info.mip_dual_bound if self._integer else None,
        )

    def _run(self, solver: Solver) -> None:
        with cancellable(self._highs.cancelSolve), solver.running():
            self._highs.run()
