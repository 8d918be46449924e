"""Formulation: what every description of the noncontextual cone provides."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from ctxmodel.formulations.check import FractionCheck
from ctxmodel.formulations.cone import Cone
from ctxmodel.formulations.programs import primal_program
from ctxmodel.oracle.choice import Oracle
from ctxmodel.support.verdicts import converge
from ctxsolvers.backends.base import Solver
from ctxsolvers.backends.registry import DEFAULT
from ctxsolvers.program import Array, Program
from ctxsolvers.session import Session
from ctxsolvers.solution import Solution

# Probabilities within this share of the largest are equal but for rounding.
_EQUAL = 1e-13


@dataclass(frozen=True, eq=False)
class Problem:
    """What is to be formulated. ``table`` is None for a variable behaviour.

    With ``drop_zeros``, assignments that hit one of the table's zeros may be left out. With
    ``fold_trees``, a large tree may be folded, which changes the rows of its program. ``solver``
    says how near the bounds must come, and whether our own methods may be used.
    """

    oracle: Oracle
    table: Array | None = None
    drop_zeros: bool = False
    fold_trees: bool = False
    solver: Solver = DEFAULT

    @cached_property
    def colours(self) -> Array:
        """A colour per event, shared by those whose probabilities are equal but for rounding."""
        assert self.table is not None
        values = np.unique(self.table)
        starts = values[np.r_[True, np.diff(values) > _EQUAL * values[-1]]]
        return np.asarray(starts.searchsorted(self.table, "right") - 1)

    @property
    def has_many_equal(self) -> bool:
        """Whether so many probabilities are equal that folding may pay."""
        return bool(4 * (self.colours.max() + 1) <= len(self.colours))


@dataclass
class Trace:
    """For solver studies: which side to try first, and then what each round solved."""

    dual_first: bool = False
    program: Program | None = None
    rounds: int = 0
    claims: list[Solution] = field(default_factory=list)


class Formulation:
    """One way to write the noncontextual cone of one problem. It must estimate and build."""

    name: ClassVar[str]
    # Whether its cone depends on the table, and so cannot describe a variable behaviour.
    needs_table: ClassVar[bool] = False
    # Whether its cone is known only after solving, and then serves that one optimum alone.
    is_iterative: ClassVar[bool] = False

    def __init__(self, problem: Problem) -> None:
        self.problem, self.cover = problem, problem.oracle.cover
        self.structure = problem.oracle.structure
        # Whether our own splitting has run, and whether a solver has.
        self.has_split, self.has_called_solver = False, not self.is_iterative

    def estimate(self, least_so_far: float | None) -> int | str:
        """The number of entries that it would hold, found cheaply, or else why there is none.

        ``least_so_far`` is the least time, in seconds, of the formulations before it in the
        registry. It is None if the caller asked for this one by name.
        """
        raise NotImplementedError

    def seconds(self, size: int) -> float:
        """A rough time to solve at that size, as fitted to benchmarks/choice.py."""
        return lp_seconds(size)

    def build(self) -> Cone:
        raise NotImplementedError

    def export(self) -> Cone:
        """The cone for a program that someone else will solve, with no check of ours after it."""
        return self.build()

    def solve(self, check: FractionCheck, solver: Solver, trace: Trace | None = None) -> None:
        """Close the check's bounds, or raise SolverError. An iterative one fills in ``trace``."""
        close_bounds(self.build(), check, solver)


def lp_seconds(nonzeros: float) -> float:
    """About how long HiGHS takes on the paper's program, if that has so many nonzeros."""
    return float(1e-3 + 1.2e-7 * nonzeros**1.25)


def close_bounds(cone: Cone, check: FractionCheck, solver: Solver) -> None:
    """Solve a cone's primal program, with ever more effort, until the check is satisfied."""
    session = Session(primal_program(cone, check.table), tuned(solver, cone))
    converge(session.attempts(), partial(check.offer_solution, cone), solver)


def tuned(solver: Solver, cone: Cone) -> Solver:
    """The solver, with the method that suits a cone.

    Simplex is quickest on small programs, but interior point scales far better. The empty mixture
    is feasible, so primal simplex takes about half the time of dual simplex.
    """
    if cone.consistency is None:
        return replace(solver, method="interior" if cone.marginals.nnz > 100_000 else "primal")
    # With many consistency rows, crossover to a vertex would be as slow as simplex.
    rows = cone.marginals.shape[0] + cone.consistency.shape[0]
    return replace(solver, method="centre" if rows > 6_000 else "primal")
