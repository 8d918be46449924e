"""Pictures of scenarios, tables and sweeps. Needs the extra ``plot``.

Each function draws on ``ax``, or on a new figure, and returns the axes.
"""

from collections import Counter
from collections.abc import Hashable
from numbers import Real
from typing import Any

import numpy as np

from ctxmodel.core.display import names_text, number_text, outcome_text
from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.model import EmpiricalModel, require_model
from ctxmodel.core.scenario import ContextNode, Scenario, require_scenario
from ctxmodel.statistics.sequential import SequentialResult
from ctxmodel.studies.sweep import Sweep
from ctxmodel.support.extras import require

__all__ = ["evidence", "scenario", "sweep", "table"]

_MOST_NODES = 1000
_MOST_LABELS = 40


def _axes(ax: Any, size: tuple[float, float]) -> Any:
    return (
        ax or require("matplotlib.pyplot", "plot").subplots(figsize=size, layout="constrained")[1]
    )


def _text(name: Hashable) -> str:
    """A user's name as text, escaped so that matplotlib does not read it as mathematics."""
    return str(name).replace("$", r"\$")


def scenario(scenario: Scenario, ax: Any = None) -> Any:
    """Draw a scenario's hypergraph: a node per measurement, and a coloured band per context.

    Measurements are labelled if there are at most 40.

    Parameters
    ----------
    scenario : Scenario
        The scenario to draw.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InvalidInputError
        If there are more than 1000 measurements and contexts together.
    ImportError
        If matplotlib, from the extra ``plot``, is not installed.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> ax = cm.plot.scenario(cm.Scenario.bell())
    >>> [label.get_text() for label in ax.texts]
    ['a1', 'b1', 'b2', 'a2']
    """
    import networkx as nx

    require_scenario(scenario)
    if len(scenario.graph) > _MOST_NODES:
        raise InvalidInputError(
            f"a picture can hold {_MOST_NODES} measurements and contexts, not {len(scenario.graph)}"
        )
    ax, graph = _axes(ax, (6, 6)), scenario.graph
    places = (
        nx.kamada_kawai_layout(graph) if nx.is_connected(graph) else nx.spring_layout(graph, seed=0)
    )
    few = len(scenario.measurements) <= _MOST_LABELS
    colours = require("matplotlib", "plot").colormaps["tab10"]
    pairs = Counter(map(frozenset, scenario.contexts))
    for i, context in enumerate(scenario.contexts):
        is_edge = len(context) == 2 and pairs[frozenset(context)] == 1  # so draw it straight
        hub = places[context[0] if is_edge else ContextNode(i)]
        spokes = np.array([point for x in context for point in (hub, places[x])])
        ax.plot(
            *spokes.T,
            color=colours(i % 10),
            lw=9 if few else 3,
            alpha=0.55,
            solid_capstyle="round",
            solid_joinstyle="round",
        )
    points = np.array([places[x] for x in scenario.measurements])
    ax.scatter(*points.T, s=750 if few else 25, color="white", edgecolor="0.2", zorder=3)
    for x in scenario.measurements if few else ():
        ax.text(*places[x], _text(x), ha="center", va="center", size=9, zorder=4)
    ax.set(aspect="equal")
    ax.margins(0.1)
    ax.set_axis_off()
    return ax


def table(model: EmpiricalModel, ax: Any = None) -> Any:
    """Draw a model's probabilities as a heat map, with a row per context.

    Cells show their numbers if there are at most 20 rows and 16 columns.

    Parameters
    ----------
    model : EmpiricalModel
        The model to draw.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    ImportError
        If matplotlib, from the extra ``plot``, is not installed.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> ax = cm.plot.table(cm.catalog.bell_table())
    >>> [label.get_text() for label in ax.texts[4:8]]
    ['3/8', '1/8', '1/8', '3/8']
    """
    require_model(model)
    cover, contexts = model.scenario.cover, model.scenario.contexts
    height, width = len(contexts), max(cover.lengths)
    cells = np.full((height, width), np.nan)
    for row, values in zip(cells, cover.rows(model.vector), strict=True):
        row[: len(values)] = values
    ax = _axes(ax, (min(3 + 0.7 * width, 13), min(1.5 + 0.45 * height, 10)))
    image = ax.imshow(cells, cmap="Blues", vmin=0, aspect="auto", interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label="probability")
    ax.set(xlabel="joint outcome", ylabel="context")
    if height <= _MOST_LABELS:
        ax.set_yticks(range(height), [_text(names_text(c)) for c in contexts])
    if width > 16:
        return ax
    headers = {tuple(map(outcome_text, model.scenario.naming.joint_outcomes(c))) for c in contexts}
    shared, rows = len(headers) == 1, cover.rows(model.vector) if model.counts else model.table
    ax.set_xticks(*((range(width), list(map(_text, headers.pop()))) if shared else ([],)))
    for c, row in enumerate(rows if height <= 20 else ()):
        for i, (outcome, p) in enumerate(
            zip(model.scenario.naming.joint_outcomes(contexts[c]), row, strict=True)
        ):
            number = min(number_text(p), f"{float(p):.3g}", key=len)
            label = number if shared else f"{_text(outcome_text(outcome))}\n{number}"
            colour = "white" if p > 0.6 * model.vector.max() else "black"
            ax.text(i, c, label, ha="center", va="center", size=8, color=colour)
    return ax


def sweep(result: Sweep, ax: Any = None) -> Any:
    """Draw a sweep's contextual fraction: a curve for one parameter, or a heat map for two.

    Parameters
    ----------
    result : Sweep
        The result of ``ctxmodel.sweep``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InvalidInputError
        If ``result`` is not a sweep over one or two parameters.
    ImportError
        If matplotlib, from the extra ``plot``, is not installed.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> ax = cm.plot.sweep(cm.sweep(cm.catalog.n_cycle, {"n": [4, 5, 6]}))
    >>> ax.get_xlabel(), ax.lines[0].get_ydata().round(3).tolist()
    ('n', [0.414, 0.472, 0.598])
    """
    if not isinstance(result, Sweep) or result.values.ndim > 2:
        raise InvalidInputError("this draws the result of a sweep over one or two parameters")
    ax = _axes(ax, (5.5, 4.4))
    names = list(map(_text, result.parameters))
    ticks = [
        np.array(own, float) if all(isinstance(v, Real) for v in own) else list(map(_text, own))
        for own in result.parameters.values()
    ]
    if len(ticks) == 1:
        ax.plot(ticks[0], result.values, marker="." if len(result.values) < 50 else "")
        ax.set(xlabel=names[0], ylabel="contextual fraction")
    else:
        mesh = ax.pcolormesh(*ticks, result.values.T, shading="nearest", vmin=0)
        ax.figure.colorbar(mesh, ax=ax, label="contextual fraction")
        ax.set(xlabel=names[0], ylabel=names[1])
    return ax


def evidence(result: SequentialResult, ax: Any = None) -> Any:
    """Draw how the evidence of a sequential test grew with the trials.

    Parameters
    ----------
    result : SequentialResult
        What `sequential_test` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. A dashed line marks the evidence that the test's level asks for.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> s = cm.Scenario.bell()
    >>> cm.plot.evidence(cm.sequential_test(s, s.events[:3])).get_xlabel()
    'trial'
    """
    if not isinstance(result, SequentialResult):
        raise InvalidInputError("this draws the result of sequential_test")
    ax = _axes(ax, (6.5, 3.6))
    ax.plot(*result.history.T)
    needed = f"needed at the {100 * result.level:.10g}% level"
    ax.axhline(-np.log10(1 - result.level), color="0.4", linestyle="--", label=needed)
    ax.set(xlabel="trial", ylabel=r"$\log_{10}$ of the evidence")
    ax.legend(frameon=False)
    return ax
