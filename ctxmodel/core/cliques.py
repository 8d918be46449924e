"""The maximal cliques of a graph, as the contexts of a scenario."""

import math
from collections.abc import Sequence
from typing import Any

from ctxmodel.core.errors import require_size


def maximal_cliques(graph: Any, sizes: Sequence[int]) -> list[list[int]]:
    """The sorted cliques of a graph on 0, 1, …, whose nodes have so many outcomes each.

    There can be exponentially many, so their events are counted as they are found.
    """
    import networkx as nx

    cliques, events = [], 0
    for clique in nx.find_cliques(graph):
        events += math.prod(sizes[x] for x in clique)
        require_size(events, "events", "the table of these contexts", f"{events:,} events or more")
        cliques.append(sorted(clique))
    return sorted(cliques)
