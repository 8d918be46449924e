"""Cone: what every formulation provides, and the plainest one, a column per assignment."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from ctxmodel.core.layout import Layout
from ctxsolvers.program import Array


class Mixture(Protocol):
    """Nonnegative weights on global assignments, in whatever form a formulation holds them."""

    @property
    def weight(self) -> float:
        """The total weight."""

    @property
    def marginals(self) -> Array:
        """The weight on each event."""

    def atoms(self) -> tuple[Array, Array]:
        """The assignments of positive weight, one per row, and their weights."""


class Cone:
    """The noncontextual cone as ``{A z : E z = 0, z >= 0}``, where ``z`` weighs ``w · z``.

    ``A`` is ``marginals``, ``E`` is ``gluing`` and ``w`` is ``weight``. A row of ``A`` may stand
    for several events: ``pool`` and ``spread`` convert between rows and events.
    """

    name: str
    variable = "z"
    marginals: Any
    gluing: Any = None
    weight: Array

    def pool(self, vector: Array) -> Array:
        """A vector over events, summed for each row."""
        return vector

    def pooling(self) -> Any:
        """``pool`` as a matrix."""
        return sparse.eye_array(self.marginals.shape[0], format="csr")

    def spread(self, prices: Array) -> Array:
        """A price for each row, repeated for each of its events."""
        return prices

    def mixture(self, z: Array, ceiling: Array) -> Mixture:
        """Turn a solver's nearly feasible ``z`` into a mixture that fits under ``ceiling``."""
        raise NotImplementedError


def trim(marginals: Array, weight: float, ceiling: Array) -> tuple[float, Array]:
    """How to bring a mixture under the ceiling: a common factor, and each event's excess share.

    After the factor, an assignment gives up the excess shares of its events. That loses at most
    the total excess, and the factor is the one that makes the two losses together least.
    """
    shares = np.zeros(len(ceiling))
    over = np.flatnonzero(marginals > ceiling)
    if not len(over):
        return 1.0, shares
    ratios = ceiling[over] / marginals[over]
    order = ratios.argsort()
    enough = int(marginals[over][order].cumsum().searchsorted(weight))
    factor = float(ratios[order[enough]]) if enough < len(over) else 1.0
    if factor > 0:
        shares[over] = np.maximum(0, 1 - ratios / factor)
    return factor, shares


@dataclass(frozen=True, eq=False)
class ListedMixture:
    """A mixture whose assignments are at hand."""

    assignments: Array
    weights: Array
    marginals: Array

    @property
    def weight(self) -> float:
        return float(self.weights.sum())

    def atoms(self) -> tuple[Array, Array]:
        used = self.weights > 0
        return self.assignments[used], self.weights[used]


class ListedCone(Cone):
    """A column for each of the given assignments. With all of them, this is the paper's LP."""

    variable = "b"

    def __init__(self, name: str, layout: Layout, assignments: Array) -> None:
        self.name, self.assignments = name, assignments
        self.marginals = layout.incidence(assignments)
        self.weight = np.ones(len(assignments))
        self._events = self.marginals.indices.reshape(len(assignments), len(layout.members))

    def mixture(self, z: Array, ceiling: Array) -> ListedMixture:
        used = np.flatnonzero(z > 0)
        events, weights = self._events[used], z[used]

        def marginals() -> Array:
            return np.bincount(events.ravel(), weights.repeat(events.shape[1]), len(ceiling))

        factor, shares = trim(marginals(), weights.sum(), ceiling)
        weights *= factor * (1 - shares[events].max(axis=1))
        return ListedMixture(self.assignments[used], weights, marginals())


class Restricted(Cone):
    """A cone constrained on some of its rows only. Its mixtures still respect every event."""

    def __init__(self, whole: Cone, watched: Array) -> None:
        self.whole, self._watched = whole, watched.copy()
        self.name = whole.name
        self.variable = whole.variable
        self.gluing = whole.gluing
        self.weight = whole.weight
        self.marginals = whole.marginals.tocsr()[watched].tocsc()

    def pool(self, vector: Array) -> Array:
        return np.asarray(self.whole.pool(vector)[self._watched])

    def spread(self, prices: Array) -> Array:
        everywhere = np.zeros(len(self._watched))
        everywhere[self._watched] = prices
        return self.whole.spread(everywhere)

    def mixture(self, z: Array, ceiling: Array) -> Mixture:
        return self.whole.mixture(z, ceiling)
