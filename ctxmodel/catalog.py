"""Well-known models and games, each with its source and its known value."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ctxmodel import quantum
from ctxmodel.core.model import EmpiricalModel
from ctxmodel.core.scenario import Scenario, whole_number
from ctxmodel.games.system import ConstraintSystem
from ctxmodel.quantum.families import cglmp, correlated, n_cycle

__all__ = [
    "bell_table",
    "cglmp",
    "chsh_game",
    "colouring_game",
    "ghz_mermin",
    "hardy",
    "kcbs",
    "kochen_specker_18",
    "magic_square_game",
    "mermin_pentagram",
    "n_cycle",
    "peres_mermin",
    "pr_box",
    "tsirelson",
]

_SQUARE = "XI IX XX, IY YI YY, XY YX ZZ, XI IY XY, IX YI YX, XX YY ZZ"
_PENTAGRAM = "XXX XYY YXY YYX, XII IXI IIX XXX, XII IYI IIY XYY, YII IXI IIY YXY, YII IYI IIX YYX"
# Rays in four dimensions, with coordinates 0, + for 1 and - for -1.
_BASES = (
    "000+ 00+0 ++00 +-00, 000+ 0+00 +0+0 +0-0, +-+- +--+ ++00 00++, "
    "+-+- ++++ +0-0 0+0-, 00+0 0+00 +00+ +00-, +--+ ++++ +00- 0+-0, "
    "++-+ +++- +-00 00++, ++-+ -+++ +0+0 0+0-, +++- -+++ +00+ 0+-0"
)


def _contexts(text: str) -> list[list[str]]:
    return [context.split() for context in text.split(",")]


def _pauli_model(contexts: Sequence[Sequence[str]]) -> EmpiricalModel:
    scenario, dimension = Scenario(contexts), 2 ** len(contexts[0][0])
    observables = {x: quantum.pauli(str(x)) for x in scenario.measurements}
    return quantum.born(scenario, np.eye(dimension) / dimension, observables)


def bell_table() -> EmpiricalModel:
    """Table I of Abramsky, Barbosa and Mansfield, PRL 119, 050504 (2017). CF is 1/4."""
    return correlated(Scenario.bell(), [Fraction(c, 2) for c in (2, 1, 1, -1)])


def pr_box() -> EmpiricalModel:
    """The box of Popescu and Rohrlich, Found. Phys. 24, 379 (1994). CF is 1."""
    return correlated(Scenario.bell(), map(Fraction, (1, 1, 1, -1)))


def tsirelson() -> EmpiricalModel:
    """The quantum maximum of CHSH: Tsirelson, Lett. Math. Phys. 4, 93 (1980). CF is √2 - 1."""
    return correlated(Scenario.bell(), np.array([1, 1, 1, -1]) / math.sqrt(2))


def hardy() -> EmpiricalModel:
    """Hardy's paradox at its most probable, PRL 71, 1665 (1993). CF is 5√5 - 11."""
    g = (math.sqrt(5) - 1) / 2
    state = np.array([g**1.5, g, g, 0])
    tilted = np.array([math.sqrt(g), -g])  # orthogonal to what outcome 0 leaves on the other side
    pair = [quantum.pauli("Z"), np.outer(tilted, tilted)]
    return quantum.bell(state, [pair, pair])


def ghz_mermin(n: int = 3) -> EmpiricalModel:
    """X or Y on each qubit of a GHZ state: Mermin, PRL 65, 1838 (1990). CF is 1 from 3 up."""
    return quantum.bell(quantum.ghz(n), [[quantum.pauli("X"), quantum.pauli("Y")]] * n)


def kcbs() -> EmpiricalModel:
    """Klyachko, Can, Binicioğlu and Shumovsky's qutrit, PRL 101, 020403 (2008). CF is 2√5 - 4."""
    return n_cycle(5)


def peres_mermin() -> EmpiricalModel:
    """The magic square on the maximally mixed state: Mermin, PRL 65, 3373 (1990). CF is 1."""
    return _pauli_model(_contexts(_SQUARE))


def mermin_pentagram() -> EmpiricalModel:
    """Ten three-qubit observables on five lines: Mermin, PRL 65, 3373 (1990). CF is 1."""
    return _pauli_model(_contexts(_PENTAGRAM))


def kochen_specker_18() -> EmpiricalModel:
    """The 18 rays of Cabello, Estebaranz and García-Alcaine, Phys. Lett. A 212, 183 (1996).

    Outcome 1 is a click on the ray, and the state is maximally mixed. CF is 1.
    """
    scenario, effects = Scenario(_contexts(_BASES)), {}
    for name in scenario.measurements:
        ray = np.array(["-0+".index(sign) - 1 for sign in str(name)])
        projector = np.outer(ray, ray) / (ray @ ray)
        effects[name] = [np.eye(4) - projector, projector]
    return quantum.born(scenario, np.eye(4) / 4, effects)


def chsh_game() -> ConstraintSystem:
    """Clauser, Horne, Shimony and Holt, PRL 23, 880 (1969), as a game.

    Its classical value is 3/4.
    """
    return ConstraintSystem.from_xor(zip(Scenario.bell().contexts, (0, 0, 0, 1), strict=True))


def magic_square_game() -> ConstraintSystem:
    """The parities of ``peres_mermin``: Cleve and Mittal, ICALP 2014.

    Its classical value is 5/6, and that of its two-player form is 17/18.
    """
    return ConstraintSystem.from_paulis(_contexts(_SQUARE))


def colouring_game(graph: Any, colours: int) -> ConstraintSystem:
    """Cameron, Montanaro, Newman, Severini and Winter, quant-ph/0608016, on a networkx graph.

    Players ``("a", u)`` and ``("b", v)`` must agree on one vertex and differ across an edge.
    The classical value is 1 exactly when the graph has a proper colouring.
    """
    import networkx as nx

    graph = nx.Graph(graph)
    same = [((("a", v), ("b", v)), lambda a, b: a == b) for v in graph]
    differ = [((("a", u), ("b", v)), lambda a, b: a != b) for u in graph for v in graph[u]]
    return ConstraintSystem(same + differ, whole_number(colours, "colours"))
