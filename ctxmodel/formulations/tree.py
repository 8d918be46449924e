"""The tree formulation: a table per bag of a tree decomposition, agreeing on the separators.

By the junction tree theorem, such tables are exactly the marginals of weights on assignments.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ctxmodel.core.cover import grid
from ctxmodel.formulations.base import Formulation, Trace, close_bounds, lp_seconds, tuned
from ctxmodel.formulations.check import FractionCheck
from ctxmodel.formulations.cone import Cone, Restricted, trim
from ctxmodel.formulations.coupling import Assembly
from ctxmodel.formulations.folded import fold_cone
from ctxmodel.formulations.programs import primal_program
from ctxmodel.oracle.junction import JunctionTree
from ctxsolvers.backends.base import Solver
from ctxsolvers.program import Array
from ctxsolvers.session import solve
from ctxsolvers.solution import Status

# The time that folding takes for each nonzero, and the most that are folded to make a choice.
_FOLDING_SECONDS = 5e-7
_FOLDED_AT_ONCE = 10**6


class Tree(Formulation):
    name = "tree"
    _may_fold = False

    def estimate(self, least_so_far: float | None) -> int | str:
        tree, problem = self.structure.tree, self.problem
        if not tree:
            return "no narrow tree decomposition was found"
        # Folding a small tree costs less than folding the assignments, so it is tried first.
        is_small = tree.nonzeros < min(self.cover.n_assignments, _FOLDED_AT_ONCE)
        if least_so_far is not None and _FOLDING_SECONDS * tree.nonzeros < least_so_far:
            self._may_fold = is_small and problem.fold_trees and problem.has_many_equal
        return tree.nonzeros

    def seconds(self, size: int) -> float:
        if self._may_fold:
            size = self._cone.marginals.nnz + self._cone.consistency.nnz
        return lp_seconds(2.5 * size)  # consistency rows slow a solver

    def build(self) -> Cone:
        return self._cone

    @cached_property
    def _cone(self) -> Cone:
        assert self.structure.tree
        cone = TreeCone(self.structure.tree)
        worthwhile = self.problem.fold_trees and len(cone.weight) > 1000
        return fold_cone(cone, self.problem.colours) if worthwhile else cone

    def solve(self, check: FractionCheck, solver: Solver, trace: Trace | None = None) -> None:
        """A long tree is first tried without its likely events, which seldom bind.

        Presolve then often leaves next to nothing. Where it does not, the attempt is cut short.
        """
        cone = self.build()
        if tuned(solver, cone).method == "centre" and (brief := solver.briefly()):
            # One whole context keeps the total weight bounded.
            unlikely = (check.table < self.cover.uniform) | (self.cover.context_of == 0)
            restricted = Restricted(cone, cone.pool(unlikely.astype(float)) > 0)
            found = solve(primal_program(restricted, check.table), brief)
            if found.status == Status.OPTIMAL and check.offer_solution(restricted, found):
                return
        close_bounds(cone, check, solver)


@dataclass(frozen=True, eq=False)
class TreeMixture:
    """A mixture held as its marginal on every bag."""

    tree: JunctionTree
    cells: Array
    marginals: Array

    @property
    def weight(self) -> float:
        return float(self.cells[: self.tree.bags.lengths[0]].sum())

    def atoms(self) -> tuple[Array, Array]:
        tree, sizes = self.tree, self.tree.cover.sizes
        tables = [
            row.reshape(height, -1)
            for row, height in zip(tree.bags.rows(self.cells), tree.heights, strict=True)
        ]
        splits = sum(np.count_nonzero(table) - int(table.any(axis=1).sum()) for table in tables)
        assembly = Assembly(tree.cover, self.weight, 1 + int(splits))
        for members, separator, table in zip(
            tree.bags.members, tree.separators, tables, strict=True
        ):
            groups = np.zeros(len(assembly.weights), int)
            for x in separator:
                groups = groups * sizes[x] + assembly.values[x, : len(groups)]
            own, (given, cells) = members[len(separator) :], np.nonzero(table)
            assembly.extend(
                groups, own, grid([sizes[x] for x in own], cells), given, table[given, cells]
            )
        return assembly.atoms()


class TreeCone(Cone):
    name = "tree"

    def __init__(self, tree: JunctionTree) -> None:
        self._tree, bags = tree, tree.bags
        self._links = [tree.link(bag) for bag in range(len(bags.members))]
        heights, lengths = np.array(tree.heights), np.array(bags.lengths)
        tops, cells = np.cumsum(heights) - heights, np.arange(bags.n_events)
        # Each cell's row of the consistency equations, where the root has a row 0 that is left out.
        bag = bags.context_of
        self._rows = tops[bag] + (cells - bags.starts[bag]) // (lengths // heights)[bag]

        def entries(rows: Array, owners: list[int], height: int) -> Any:
            """A matrix with a one in ``rows`` for each cell of each of the owning bags."""
            spans = lengths[owners]
            columns = np.arange(len(rows)) + np.repeat(
                bags.starts[owners] - spans.cumsum() + spans, spans
            )
            return sparse.csr_array((np.ones(len(rows)), (rows, columns)), (height, len(cells)))

        events = np.concatenate([tree.events(c) for c in range(len(tree.homes))])
        self.marginals = entries(events, tree.homes, tree.cover.n_events)
        above = np.concatenate(self._links) + np.repeat(tops, lengths[tree.parents])
        below = entries(self._rows, list(range(len(lengths))), heights.sum())
        self.consistency = (below - entries(above, tree.parents, heights.sum()))[1:]
        self.weight = (bag == 0).astype(float)

    def mixture(self, z: Array, capacity: Array) -> TreeMixture:
        cells = self._consistent(np.maximum(z, 0))
        factor, shares = trim(self.marginals @ cells, float(self.weight @ cells), capacity)
        if shares.any():
            cells = self._consistent(cells, np.maximum(0, 1 - self.marginals.T @ shares))
        cells *= factor
        return TreeMixture(self._tree, cells, self.marginals @ cells)

    def _consistent(self, z: Array, factors: Array | float = 1.0) -> Array:
        """Tables that agree exactly: the marginals of the Markov chain that ``z`` suggests.

        Each assignment's weight is also multiplied by the ``factors`` of its cells.
        """
        tree, totals = self._tree, np.bincount(self._rows, z)
        totals[0] = 1
        cells = factors * z / np.where(totals > 0, totals, 1)[self._rows]
        flat = list(tree.bags.rows(cells))
        tables = [row.reshape(height, -1) for row, height in zip(flat, tree.heights, strict=True)]
        for bag in range(len(tables) - 1, 0, -1):
            kept = tables[bag].sum(axis=1)
            flat[tree.parents[bag]] *= kept[self._links[bag]]
            tables[bag] /= np.maximum(kept, 1e-300)[:, None]
        for bag in range(1, len(tables)):
            tables[bag] *= np.bincount(self._links[bag], flat[tree.parents[bag]])[:, None]
        return np.asarray(cells)
