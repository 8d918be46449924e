"""The folded formulation: events and assignments that the program cannot tell apart are merged.

Colour refinement finds an equitable partition without finding a symmetry group, and the merged
program has the same optimum. Rounding or hashing could merge wrongly, so mixtures are checked
unfolded.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from ctxmodel.core.cover import Cover
from ctxmodel.core.errors import SolverError, limits, require_size, within
from ctxmodel.formulations.base import Formulation, tuned
from ctxmodel.formulations.check import FractionCheck
from ctxmodel.formulations.cone import Cone, Mixture, trim
from ctxmodel.formulations.programs import primal_program
from ctxmodel.oracle.kronecker import Incidence
from ctxmodel.support.verdicts import converge
from ctxsolvers.backends.registry import DEFAULT
from ctxsolvers.program import Array
from ctxsolvers.session import Session
from ctxsolvers.solution import Solution

# How near to the true optimum an exported program must be shown to come.
_EXPORT_TOL = 1e-8
# The time that colour refinement takes.
_SECONDS_PER_ASSIGNMENT = 2e-7
_SLOW_TO_REFINE = 10**6


class Folded(Formulation):
    name = "folded"
    needs_table = True

    def estimate(self, least_so_far: float | None) -> int | str:
        cover = self.cover
        if least_so_far is not None and cover.n_assignments <= limits.nonzeros:
            # The estimate takes the whole refinement, so it must promise enough.
            if _SECONDS_PER_ASSIGNMENT * cover.n_assignments > least_so_far:
                return "not looked at: another is quick already"
            if not self.problem.has_many_equal:
                return "too few probabilities are equal"
        if not self.structure.incidence:
            return "too many assignments to refine"
        height, width = self._folding.shape
        return width * min(height, len(cover.members))

    def build(self) -> Cone:
        assert self.structure.incidence
        return FoldedCone(self.cover, self.structure.incidence, self._folding)

    def export(self) -> Cone:
        """The cone, once its program's optimum is shown to be that of the unfolded one."""
        cone, table = self.build(), self.problem.table
        assert table is not None
        check = FractionCheck(self.problem.oracle, table, _EXPORT_TOL)
        program, solver = primal_program(cone, table), tuned(DEFAULT.with_tol(_EXPORT_TOL), cone)

        def is_right(found: Solution) -> bool:
            if not (found.has_values and check.offer_solution(cone, found)):
                return False
            return abs(1 - program.value(found.values) - check.bounds.value) <= _EXPORT_TOL

        try:
            converge(Session(program, solver).attempts(), is_right, solver)
        except SolverError as error:
            raise SolverError(
                "the folded program could not be shown to have the right optimum: use another "
                "formulation",
                error.status,
            ) from None
        return cone

    @cached_property
    def _folding(self) -> "Folding":
        """Classes of events, and of assignments in the incidence operator's order."""
        incidence, start = self.structure.incidence, np.zeros(self.cover.n_assignments, np.int64)
        assert incidence
        steps = _refinements(incidence.marginals, incidence.totals, self.problem.colours, start)
        if len(start) < _SLOW_TO_REFINE:
            return deque(steps, 1)[0]
        # One step sorts all the assignments, which takes seconds and cannot be interrupted.
        folding: Folding
        while step := within(self.problem.oracle.deadline, partial(next, steps, None)):
            folding = step
        return folding


def _ranks(values: Array) -> Array:
    return np.asarray(np.unique(values).searchsorted(values))


@dataclass(frozen=True, eq=False)
class Folding:
    """The class of every row and of every column."""

    rows: Array
    columns: Array

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.rows.max()) + 1, int(self.columns.max()) + 1


def _refinements(
    times: Callable[[Array], Array],
    transposed: Callable[[Array], Array],
    rows: Array,
    columns: Array,
) -> Iterator[Folding]:
    """Split classes until their members see equally many of each class on the other side."""
    rng = np.random.default_rng(0)

    def split(classes: Array, product: Callable[[Array], Array], others: Array) -> Array:
        # Whole numbers so small that their sums are exact in floating point.
        hashes = rng.integers(2**53 // len(others), size=others.max() + 1).astype(float)
        seen = _ranks(product(hashes[others]))
        return _ranks(classes * (seen.max() + 1) + seen) if classes.any() else seen

    while True:
        columns = split(columns, transposed, rows)
        before, rows = rows.max(), split(rows, times, columns)
        yield Folding(rows, columns)
        if rows.max() == before:
            return


def fold_cone(cone: Cone, colours: Array) -> Cone:
    """A tree's cone, folded if that at least halves it in a bounded number of rounds."""
    matrix = sparse.vstack([cone.marginals, cone.consistency], "csr")
    rows = np.r_[colours, np.full(cone.consistency.shape[0], colours.max() + 1)]
    steps = _refinements(matrix.dot, matrix.T.dot, rows, cone.weight.astype(np.int64))
    for rounds, folding in enumerate(steps):
        if rounds > 200 or 2 * folding.shape[1] > matrix.shape[1]:
            return cone
    return _FoldedTree(cone, folding)


def _summing(classes: Array) -> Any:
    return sparse.csr_array((np.ones(len(classes)), (classes, np.arange(len(classes)))))


class _MergedCone(Cone):
    """A row sums a class of events, and a column's weight is spread evenly over its class."""

    _events: Array
    _columns: Array

    def pool(self, vector: Array) -> Array:
        return np.bincount(self._events, vector)

    def pooling(self) -> Any:
        return _summing(self._events)

    def spread(self, dual: Array) -> Array:
        return np.asarray(dual[self._events])

    def _examples(self) -> Array:
        """One column of each class."""
        examples = np.empty(self._columns.max() + 1, int)
        examples[self._columns] = np.arange(len(self._columns))
        return examples

    def _unfold(self, z: Array) -> Array:
        return np.asarray((z / np.bincount(self._columns))[self._columns])


class _FoldedTree(_MergedCone):
    def __init__(self, cone: Cone, folding: Folding) -> None:
        self.name, self._cone, height = cone.name, cone, cone.marginals.shape[0]
        self._events, self._columns = _ranks(folding.rows[:height]), folding.columns
        examples = self._examples()
        self.marginals = self.pooling() @ cone.marginals[:, examples]
        self.consistency = _summing(_ranks(folding.rows[height:])) @ cone.consistency[:, examples]
        self.weight = cone.weight[examples]

    def mixture(self, z: Array, capacity: Array) -> Mixture:
        return self._cone.mixture(self._unfold(z), capacity)


@dataclass(frozen=True, eq=False)
class SpreadMixture:
    """A mixture held as the positions and weights of its assignments."""

    incidence: Incidence
    positions: Array
    weights: Array
    marginals: Array

    @property
    def weight(self) -> float:
        return float(self.weights.sum())

    def atoms(self) -> tuple[Array, Array]:
        return self.incidence.assignments(self.positions), self.weights


class FoldedCone(_MergedCone):
    name = "folded"

    def __init__(self, cover: Cover, incidence: Incidence, folding: Folding) -> None:
        self._incidence, self._events, self._columns = incidence, folding.rows, folding.columns
        height, width = folding.shape
        require_size(width * min(height, len(cover.members)), "nonzeros", "the folded formulation")
        examples = self._examples()
        blocks, step = [], max(1, 2**22 // len(cover.members))
        for start in range(0, width, step):
            rows = self._events[cover.hits(incidence.assignments(examples[start : start + step]))]
            index = rows.ravel(), np.arange(len(rows)).repeat(rows.shape[1])
            blocks.append(sparse.csc_array((np.ones(rows.size), index), (height, len(rows))))
        self.marginals, self.weight = sparse.hstack(blocks, "csc"), np.ones(width)

    def mixture(self, z: Array, capacity: Array) -> SpreadMixture:
        weights = self._unfold(np.maximum(z, 0))
        factor, shares = trim(self._incidence.marginals(weights), weights.sum(), capacity)
        weights *= factor * np.maximum(0, 1 - self._incidence.totals(shares))
        used = np.flatnonzero(weights)
        return SpreadMixture(
            self._incidence, used, weights[used], self._incidence.marginals(weights)
        )
