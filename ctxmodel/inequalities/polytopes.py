"""The facets of the noncontextual polytope, and the vertices of the no-signalling one."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any, Generic, TypeVar, overload

import numpy as np
from scipy import sparse

from ctxmodel.core.display import Displayed, TextTable
from ctxmodel.core.errors import count_text, in_own_process, limits, require_size
from ctxmodel.core.functionals import from_moments
from ctxmodel.core.inequality import Inequality
from ctxmodel.core.model import EmpiricalModel
from ctxmodel.core.moments import count_moments, moment_basis, moments_of
from ctxmodel.core.numbers import frozen
from ctxmodel.core.scenario import Scenario, maximal_contexts, require_scenario
from ctxmodel.inequalities.symmetries import are_equivalent, assignment_symmetries
from ctxmodel.support.extras import require
from ctxmodel.support.progress import progress
from ctxmodel.support.solving import deadline_after
from ctxsolvers.program import Array

Item = TypeVar("Item")


class Orbits(Displayed, Sequence[Item], Generic[Item]):
    """A sequence of facets or vertices, sorted into classes under the scenario's symmetries.

    Each item is made when it is asked for.

    Attributes
    ----------
    classes : tuple
        One item of each class, with as few terms as any.
    class_sizes : tuple of int
        The number of items in each class. The sequence has them class by class.
    matrix : numpy.ndarray
        A row of whole numbers per item. A facet is ``row · x >= 0``, and a vertex is
        ``x = row / row[0]``.
    coordinates : tuple of dict
        The outcomes whose probability each entry of ``x`` is. The first asks for none, and so is 1.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> found = cm.facets(cm.Scenario.bell())
    >>> found.class_sizes, found.matrix.shape, found.coordinates[:2]
    ((16, 8), (24, 9), ({}, {'b1': 0}))
    """

    def __init__(
        self, rows: Array, labels: Array, coordinates: Sequence[Any], make: Callable[[Array], Item]
    ) -> None:
        order = np.lexsort((*rows.T, abs(rows).sum(axis=1)))
        _, firsts, inverse = np.unique(labels[order], return_index=True, return_inverse=True)
        ranks = firsts.argsort().argsort()[inverse]
        self.matrix, self.coordinates = (
            frozen(rows[order][ranks.argsort(kind="stable")]),
            tuple(coordinates),
        )
        self.class_sizes, self._make = tuple(np.bincount(ranks).tolist()), make
        self.classes = tuple(make(row) for row in rows[order][np.sort(firsts)])

    def __len__(self) -> int:
        return len(self.matrix)

    @overload
    def __getitem__(self, index: int) -> Item: ...
    @overload
    def __getitem__(self, index: slice) -> list[Item]: ...
    def __getitem__(self, index: int | slice) -> Item | list[Item]:
        rows = self.matrix[index]
        return list(map(self._make, rows)) if isinstance(index, slice) else self._make(rows)

    def _table(self) -> TextTable:
        sizes = ", ".join(f"{size:,}" for size in self.class_sizes[:50])
        return TextTable(
            f"{len(self):,} in all", [["classes", str(len(self.classes))], ["of sizes", sizes]]
        )


def facets(
    scenario: Scenario, *, liftings: bool = True, time_limit: float | None = None
) -> Orbits[Inequality]:
    """List the facets of the noncontextual polytope, in whole numbers. Needs the extra ``facets``.

    Parameters
    ----------
    scenario : Scenario
        Its global assignments times its dimension squared must be within ``limits.polytope``.
    liftings : bool, default True
        Whether the ways to lift one inequality to more outcomes make one class, as Collins and
        Gisin count. Otherwise classes are strictly the orbits of the scenario's symmetries. With
        two settings of three outcomes a side, CHSH is one class or two.
    time_limit : float, optional
        Seconds allowed, after which `SolverError` is raised.

    Returns
    -------
    Orbits
        A sequence of Inequality, positivity included, with their ``classes`` and ``class_sizes``.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> found = cm.facets(cm.Scenario.bell(2, 3, 2))
    >>> len(found), found.class_sizes
    (684, (36, 72, 576))
    """
    deadline = deadline_after(time_limit)
    coordinates, _, vertices = _space(scenario)
    with progress("facets"):
        rows = _dual_description(vertices, deadline)
    make = partial(_facet, scenario, coordinates)
    labels = _orbits(scenario, rows, vertices.T, deadline)
    if liftings and max(scenario.cover.sizes) > 2:
        examples = [make(rows[i]) for i in np.unique(labels, return_index=True)[1]]
        firsts = [
            next(i for i, one in enumerate(examples) if are_equivalent(one, each, True, deadline))
            for each in examples
        ]
        labels = np.array(firsts)[labels]
    return Orbits(rows, labels, coordinates, make)


def no_signalling_vertices(
    scenario: Scenario, *, time_limit: float | None = None
) -> Orbits[EmpiricalModel]:
    """List the vertices of the no-signalling polytope, exactly. Needs the extra ``facets``.

    Parameters
    ----------
    scenario : Scenario
        Its global assignments times its dimension squared must be within ``limits.polytope``.
    time_limit : float, optional
        Seconds allowed, after which `SolverError` is raised.

    Returns
    -------
    Orbits
        A sequence of EmpiricalModel, the deterministic ones included.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> cm.no_signalling_vertices(cm.Scenario.bell()).class_sizes
    (16, 8)
    """
    deadline = deadline_after(time_limit)
    coordinates, basis, _ = _space(scenario)
    with progress("vertices"):
        rows = _dual_description(basis, deadline)
    # A vertex is known by the total probability that it gives each assignment's events.
    cover, maximal = scenario.cover, maximal_contexts(scenario)
    counted = np.isin(cover.context_of, [scenario.contexts.index(c) for c in maximal])
    totals = (basis.T * counted) @ scenario.incidence_matrix().toarray().astype(np.int64)
    return Orbits(
        rows,
        _orbits(scenario, rows, totals, deadline),
        coordinates,
        partial(_vertex, scenario, basis),
    )


def _dual_description(rows: Array, deadline: float) -> Array:
    """The facets of the cone that some rows generate, which are the rays of the cone they bound."""
    require("PyNormaliz", "facets")
    if deadline == math.inf:  # Normaliz hears Ctrl-C, but has no clock
        return np.array(support_hyperplanes(rows.tolist()))
    return np.array(in_own_process(deadline, support_hyperplanes, rows.tolist()))


def support_hyperplanes(rows: list[list[int]]) -> Any:
    return require("PyNormaliz", "facets").Cone(cone=rows).SupportHyperplanes()


def _space(scenario: Scenario) -> tuple[list[dict[Any, Any]], Array, Array]:
    """The coordinates, the matrix from them to events, and each assignment's."""
    require_scenario(scenario)
    cover = scenario.cover
    count = cover.n_assignments
    dimension = count_moments(cover, math.isqrt(int(limits.polytope)) + 1) - 1
    size = count * dimension**2
    what = f"a polytope of {count_text(count)} assignments in {dimension:,} dimensions or more"
    require_size(size, "polytope", what, f"a size of at least {count_text(size)}")
    moments, basis = moment_basis(cover)
    coordinates = list(map(scenario.naming.asked, moments))
    return (
        coordinates,
        basis.toarray().astype(np.int64),
        moments_of(moments, cover.all_assignments()),
    )


def _facet(scenario: Scenario, coordinates: Sequence[Any], row: Array) -> Inequality:
    terms = ((coordinates[i], -row[i]) for i in np.flatnonzero(row).tolist() if i)
    return Inequality(scenario, from_moments(scenario, terms), int(row[0]))


def _vertex(scenario: Scenario, basis: Array, row: Array) -> EmpiricalModel:
    return EmpiricalModel(scenario, [Fraction(n, int(row[0])) for n in (basis @ row).tolist()])


def _orbits(scenario: Scenario, rows: Array, to_assignments: Array, deadline: float) -> Array:
    """A label for each row's class. ``rows @ to_assignments`` are functions of assignments."""
    from scipy.sparse.csgraph import connected_components

    # Rows are told apart by a random sum, which wraps round at 64 bits.
    weights = np.random.default_rng(0).integers(2**63, size=(len(to_assignments.T),))
    keys, links = rows @ (to_assignments @ weights), sparse.eye_array(len(rows), format="csr")
    order = keys.argsort()
    for permutation in assignment_symmetries(scenario, deadline):
        moved = rows @ (to_assignments @ weights[permutation])
        images = order[keys[order].searchsorted(moved)]
        assert (keys[images] == moved).all()
        links += sparse.csr_array((np.ones(len(rows)), (np.arange(len(rows)), images)), links.shape)
    return np.asarray(connected_components(links, directed=False)[1])
