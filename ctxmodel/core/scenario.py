"""Scenario: the hypergraph of measurements and contexts."""

import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from string import ascii_lowercase
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from ctxmodel.core.cliques import maximal_cliques
from ctxmodel.core.cover import Cover
from ctxmodel.core.display import (
    MOST_COLUMNS,
    MOST_ROWS,
    Immutable,
    TextTable,
    ending_early,
    names_text,
)
from ctxmodel.core.errors import InvalidInputError, require_size
from ctxmodel.core.naming import Event, Names, Naming
from ctxmodel.core.rays import as_rays

if TYPE_CHECKING:
    import networkx as nx

Labels = int | Iterable[Hashable]
Outcomes = Labels | Mapping[Any, Labels]
Renaming = Mapping[Any, Any] | Callable[[Any], Any]


@dataclass(frozen=True, order=True)
class ContextNode:
    """A context's node in ``Scenario.graph``, of its own type so as to equal no measurement."""

    index: int


class Scenario(Immutable):
    """Measurements, their outcomes, and the contexts in which they are performed together.

    A scenario says what an experiment can ask and what the answers can be, but gives no
    probabilities. It cannot be changed once made.

    The attributes ``cover`` and ``naming`` are internal, and may change.

    Parameters
    ----------
    contexts : iterable of iterables of hashable
        The names of the measurements in each context.
    outcomes : int, iterable or mapping, default 2
        A count ``n``, for the labels 0 to ``n - 1``; a list of labels; or a mapping from each
        measurement to either.

    Attributes
    ----------
    contexts : tuple of tuples
        The contexts, in the order given.
    measurements : tuple
        The measurements, in order of first appearance.
    outcomes : mapping
        Each measurement's tuple of outcome labels.

    Raises
    ------
    InvalidInputError
        If there is no context, a context is empty or repeats a name, or a measurement has no
        outcomes.
    TooLargeError
        If the number of events is past ``limits.events``.

    References
    ----------
    Abramsky, Barbosa and Mansfield, Phys. Rev. Lett. 119, 050504 (2017).

    Examples
    --------
    >>> import ctxmodel as cm
    >>> triangle = cm.Scenario([("x", "y"), ("y", "z"), ("z", "x")], outcomes=["up", "down"])
    >>> triangle.measurements, triangle.outcomes["x"]
    (('x', 'y', 'z'), ('up', 'down'))
    """

    contexts: tuple[Names, ...]
    measurements: Names
    outcomes: Mapping[Hashable, Names]
    cover: Cover
    naming: Naming

    def __init__(self, contexts: Iterable[Iterable[Hashable]], outcomes: Outcomes = 2) -> None:
        if isinstance(contexts, str) or not isinstance(contexts, Iterable):
            raise InvalidInputError(f"contexts must be a list of lists of names, not {contexts!r}")
        rows = tuple(_context(i, context) for i, context in enumerate(contexts))
        if not rows:
            raise InvalidInputError("a scenario needs at least one context")
        position = {x: i for i, x in enumerate(dict.fromkeys(itertools.chain(*rows)))}
        if None in position:
            raise InvalidInputError("None cannot name a measurement: networkx forbids it as a node")
        labels = _outcomes(position, outcomes)
        members = [tuple([position[x] for x in row]) for row in rows]
        cover = Cover([len(own) for own in labels.values()], members)
        require_size(cover.n_events, "events", "this scenario's table")
        self._set(contexts=rows, measurements=tuple(position), outcomes=MappingProxyType(labels))
        self._set(cover=cover, naming=Naming(rows, labels, cover))

    @classmethod
    def bell(
        cls, parties: int = 2, settings: int | Sequence[int] = 2, outcomes: int | Sequence[int] = 2
    ) -> "Scenario":
        """Make a Bell scenario, whose contexts are every choice of one setting per party.

        The first party's measurements are ``a1, a2, …``, the second's ``b1, b2, …``, and so on.

        Parameters
        ----------
        parties : int, default 2
            The number of parties, at most 26.
        settings, outcomes : int or sequence of int, default 2
            The number of settings, and of outcomes per setting, shared or given per party.

        Returns
        -------
        Scenario
            The scenario, with the last party's setting changing fastest.

        Raises
        ------
        InvalidInputError
            If a count is not a positive whole number, a list does not have one per party, or there
            are more than 26 parties.
        TooLargeError
            If the number of events is past ``limits.events``.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> cm.Scenario.bell().contexts
        (('a1', 'b1'), ('a1', 'b2'), ('a2', 'b1'), ('a2', 'b2'))
        """
        parties = whole_number(parties, "parties")
        if parties > len(ascii_lowercase):
            raise InvalidInputError(f"parties are named a to z, so at most 26, not {parties}")
        choices = _per_party(settings, parties, "settings")
        sizes = _per_party(outcomes, parties, "outcomes")
        require_size(math.prod(choices) * math.prod(sizes), "events", "this Bell scenario's table")
        names = bell_names(choices)
        counts = {x: size for own, size in zip(names, sizes, strict=True) for x in own}
        return cls(itertools.product(*names), counts)

    @classmethod
    def cycle(cls, n: int, outcomes: Outcomes = 2) -> "Scenario":
        """Make a ring of measurements ``x0, x1, …``, each in a context with the next.

        The 4-cycle has the structure of the CHSH scenario, and the 5-cycle is that of KCBS.

        Parameters
        ----------
        n : int
            The number of measurements, at least 2.
        outcomes : int, iterable or mapping, default 2
            The outcomes, as for ``Scenario``.

        Returns
        -------
        Scenario
            The scenario, with ``n`` contexts.

        Raises
        ------
        InvalidInputError
            If ``n`` is not a whole number of at least 2.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> cm.Scenario.cycle(3).contexts
        (('x0', 'x1'), ('x1', 'x2'), ('x2', 'x0'))
        """
        n = whole_number(n, "the length of a cycle", least=2)
        require_size(4 * n, "events", "this cycle's table")
        return cls([(f"x{i}", f"x{(i + 1) % n}") for i in range(n)], outcomes)

    @classmethod
    def from_rays(cls, rays: Any, *, tol: float = 1e-8) -> "Scenario":
        """Make the scenario whose contexts are the maximal sets of orthogonal rays.

        Parameters
        ----------
        rays : array-like, mapping, str or path-like
            Real or complex vectors of any length, which are named ``v0, v1, …``, or a dict of them
            by name. Or a file of them, as JSON or with one on each line.
        tol : float, default 1e-8
            The largest overlap of two unit vectors that are taken to be orthogonal.

        Returns
        -------
        Scenario
            A binary measurement per ray, whose outcome 1 is a click.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> cm.Scenario.from_rays([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0]]).contexts
        (('v0', 'v1', 'v2'), ('v2', 'v3'))
        """
        return cls(as_rays(rays, tol).contexts)

    @classmethod
    def from_networkx(cls, graph: "nx.Graph", outcomes: Outcomes | None = None) -> "Scenario":
        """Make a scenario from a graph that joins each context to its measurements.

        Parameters
        ----------
        graph : networkx.Graph
            The incidence graph. Each node has the attribute ``bipartite``: 0 for a measurement and
            1 for a context. The edges' optional ``position`` orders a context.
        outcomes : int, iterable or mapping, optional
            The outcomes, as for ``Scenario``. By default each measurement has its node's attribute
            ``outcomes``, or else two.

        Returns
        -------
        Scenario
            The scenario, with its contexts in node order.

        Raises
        ------
        InvalidInputError
            If a node lacks ``bipartite`` or has no edge, or an edge joins two nodes of one kind.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> import networkx as nx
        >>> cm.Scenario.from_networkx(nx.complete_bipartite_graph(3, 1)).contexts
        ((0, 1, 2),)
        """
        side = dict(graph.nodes(data="bipartite"))
        for node in graph:
            if side[node] not in (0, 1):
                raise InvalidInputError(
                    f"node {node!r} needs the attribute bipartite: 0 for a measurement, 1 for a "
                    "context. For a graph of measurements alone, use from_compatibility_graph."
                )
        graph = graph.to_undirected(as_view=True)
        for u, v in graph.edges():
            if side[u] == side[v]:
                raise InvalidInputError(f"edge {u!r} - {v!r} must join a measurement to a context")
        for node in graph:
            if not graph[node]:
                raise InvalidInputError(f"node {node!r} has no edge: connect or remove it")
        contexts = [
            sorted(graph[c], key=lambda x: graph[c][x].get("position", 0)) for c in graph if side[c]
        ]
        return cls(contexts, _node_outcomes(graph) if outcomes is None else outcomes)

    @classmethod
    def from_compatibility_graph(
        cls, graph: "nx.Graph", outcomes: Outcomes | None = None
    ) -> "Scenario":
        """Make the scenario whose contexts are a graph's maximal cliques.

        This takes measurements that are compatible in pairs to be compatible all together, as
        projective quantum measurements are.

        Parameters
        ----------
        graph : networkx.Graph
            A node per measurement, and an edge between each compatible pair.
        outcomes : int, iterable or mapping, optional
            The outcomes, as for ``Scenario``. By default each measurement has its node's attribute
            ``outcomes``, or else two.

        Returns
        -------
        Scenario
            The scenario, with its contexts and their members in node order.

        Raises
        ------
        InvalidInputError
            If the graph has no nodes.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> import networkx as nx
        >>> graph = nx.Graph([("w", "x"), ("x", "y"), ("y", "w"), ("y", "z")])
        >>> cm.Scenario.from_compatibility_graph(graph).contexts
        (('w', 'x', 'y'), ('y', 'z'))
        """
        import networkx as nx

        nodes = list(graph)
        numbered = nx.convert_node_labels_to_integers(nx.Graph(graph))
        labels = _outcomes(nodes, _node_outcomes(graph) if outcomes is None else outcomes)
        cliques = maximal_cliques(numbered, [len(own) for own in labels.values()])
        return cls([[nodes[i] for i in clique] for clique in cliques], labels)

    @property
    def n_assignments(self) -> int:
        """The number of global assignments, each of which gives every measurement an outcome.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> cm.Scenario.bell().n_assignments
        16
        """
        return self.cover.n_assignments

    @cached_property
    def events(self) -> tuple[Event, ...]:
        """Every ``(context, outcome)``, in the order of a model's ``vector``.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> cm.Scenario.bell().events[1]
        Event(context=('a1', 'b1'), outcome=(0, 1))
        """
        return tuple(
            Event(c, outcome) for c in self.contexts for outcome in self.naming.joint_outcomes(c)
        )

    @cached_property
    def graph(self) -> "nx.Graph":
        """The frozen networkx incidence graph, in the form that ``from_networkx`` reads.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> graph = cm.Scenario.cycle(5).graph
        >>> graph.number_of_nodes(), graph.degree["x0"]
        (10, 2)
        """
        import networkx as nx

        graph = nx.Graph()
        for x, labels in self.outcomes.items():
            graph.add_node(x, bipartite=0, outcomes=labels)
        for i, context in enumerate(self.contexts):
            graph.add_node(ContextNode(i), bipartite=1, measurements=context)
            graph.add_edges_from(
                (ContextNode(i), x, {"position": j}) for j, x in enumerate(context)
            )
        return nx.freeze(graph)

    def incidence_matrix(self) -> Any:
        """Build the 0/1 matrix with a row per event and a column per global assignment.

        An entry is 1 where the assignment restricts to the event. The columns are therefore the
        deterministic models, whose mixtures are the noncontextual ones.

        Returns
        -------
        scipy.sparse.csc_array
            The matrix, with rows in the order of ``events`` and columns in lexicographic order.

        Raises
        ------
        TooLargeError
            If its nonzero entries are past ``limits.nonzeros``.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> matrix = cm.Scenario.bell().incidence_matrix()
        >>> matrix.shape, matrix.nnz
        ((16, 16), 64)
        """
        return self.cover.incidence(self.cover.all_assignments())

    def _table(self) -> TextTable:
        rows = [
            [
                names_text(c),
                " x ".join(f"{{{names_text(self.outcomes[x][:MOST_COLUMNS])}}}" for x in c),
            ]
            for c in self.contexts[:MOST_ROWS]
        ]
        return TextTable(
            f"Scenario: {self.naming.summary()}",
            ending_early(rows, len(self.contexts)),
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scenario):
            return NotImplemented
        return self is other or (
            self.contexts == other.contexts and self.outcomes == other.outcomes
        )

    def __hash__(self) -> int:
        return hash((self.contexts, self.cover.sizes))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.contexts, dict(self.outcomes))


def bell_names(settings: Sequence[int]) -> list[list[str]]:
    """Each party's measurement names, from its number of settings."""
    return [
        [f"{p}{x + 1}" for x in range(n)] for p, n in zip(ascii_lowercase, settings, strict=False)
    ]


def whole_number(value: Any, what: str, least: int = 1) -> int:
    """``value`` as an int, if it is one and is large enough."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise InvalidInputError(f"{what} must be a whole number, at least {least}, not {value!r}")
    return int(value)


def require_scenario(value: Any) -> None:
    if not isinstance(value, Scenario):
        raise InvalidInputError(f"expected a Scenario, not {type(value).__name__}")


def _per_party(counts: Any, parties: int, what: str) -> list[int]:
    listed = list(counts) if isinstance(counts, Iterable) else [counts] * parties
    if len(listed) != parties:
        raise InvalidInputError(f"{what} has {len(listed)} entries for {parties} parties")
    return [whole_number(count, what) for count in listed]


def _distinct(items: Any, where: str) -> Names:
    """Hashable items without a repeat. A set has no order of its own, so it is sorted."""
    if isinstance(items, np.ndarray):
        items = items.tolist()
    elif isinstance(items, set | frozenset):
        items = sorted(items, key=lambda x: (0, x) if isinstance(x, int | float) else (1, str(x)))
    try:
        names = tuple(items)
        unique = len(set(names))
    except TypeError:
        raise InvalidInputError(
            f"{where} must be a list of hashable names, not {items!r}"
        ) from None
    if not names:
        raise InvalidInputError(f"{where} is empty: give it at least one entry")
    if unique < len(names):
        twice = next(x for i, x in enumerate(names) if x in names[:i])
        raise InvalidInputError(f"{where} has {twice!r} twice, in {names}: list each once")
    return names


def _context(index: int, context: Any) -> Names:
    if isinstance(context, str):
        raise InvalidInputError(
            f"context {index} is the string {context!r}: give a list of names, such as ('a1', 'b1')"
        )
    return _distinct(context, f"context {index}")


def _labels(given: Any, where: str) -> Names:
    if isinstance(given, Iterable):
        return _distinct(given, where)
    count = whole_number(given, where)
    require_size(count, "events", where)
    return tuple(range(count))


def _outcomes(measurements: Iterable[Hashable], given: Outcomes) -> dict[Hashable, Names]:
    if not isinstance(given, Mapping):
        return dict.fromkeys(measurements, _labels(given, "outcomes"))
    for x in measurements:
        if x not in given:
            raise InvalidInputError(f"outcomes has no entry for measurement {x!r}: add one")
    return {x: _labels(given[x], f"the outcomes of {x!r}") for x in measurements}


def _node_outcomes(graph: "nx.Graph") -> dict[Hashable, Labels]:
    return dict(graph.nodes(data="outcomes", default=2))


def maximal_contexts(scenario: Scenario) -> list[Names]:
    """The contexts that no other contains, each as it was first written."""
    holders = [set(own) for own in scenario.cover.holders]
    kept = []
    for c, row in enumerate(scenario.cover.members):
        containing = set.intersection(*sorted((holders[x] for x in row), key=len))
        if min(containing, key=lambda d: (-len(scenario.contexts[d]), d)) == c:
            kept.append(scenario.contexts[c])
    return kept
