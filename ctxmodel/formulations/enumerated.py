"""The enumerated formulation: the paper's program, with a column per global assignment."""

from functools import cached_property

import numpy as np

from ctxmodel.formulations.base import Formulation, Trace
from ctxmodel.formulations.check import FractionCheck
from ctxmodel.formulations.cone import Cone, ListedCone
from ctxmodel.oracle.possible import possible_assignments
from ctxmodel.oracle.structure import TINY
from ctxsolvers.backends.base import Solver
from ctxsolvers.program import Array


class Enumerated(Formulation):
    name = "enumerated"

    def estimate(self, least_so_far: float | None) -> int:
        count = self.cover.n_assignments if self._possible is None else len(self._possible)
        return count * len(self.cover.members)

    def build(self) -> Cone:
        listed = self.cover.all_assignments() if self._possible is None else self._listed()
        return ListedCone(self.name, self.cover, listed)

    def solve(self, check: FractionCheck, solver: Solver, trace: Trace | None = None) -> None:
        if self._possible is not None and not self.structure.incidence:
            check.possible = self._possible
        super().solve(check, solver)

    def _listed(self) -> Array:
        assert self._possible is not None
        incidence = self.structure.incidence
        return incidence.assignments(self._possible) if incidence else self._possible

    @cached_property
    def _possible(self) -> Array | None:
        """The assignments that hit no zero, where zeros are worth looking for.

        If all assignments can be held at once, these are given by their positions among them.
        """
        table = self.problem.table
        if (
            not self.problem.drop_zeros
            or table is None
            or table.all()
            or self.cover.n_nonzeros <= TINY
        ):
            return None
        if incidence := self.structure.incidence:
            return np.flatnonzero(incidence.totals((table == 0).astype(float)) == 0)
        if self.structure.tree and self.structure.tree.nonzeros < 100 * self.cover.n_events:
            return None
        return possible_assignments(self.cover, table > 0, self.problem.oracle.deadline)
