"""The witnesses with which a search for a large fraction starts and goes on.

A witness here is a feasible dual ``y``, so ``1 - y · p`` never exceeds the fraction of ``p``.
"""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from ctxmodel.core.layout import Layout
from ctxmodel.formulations.components import FractionProblem
from ctxmodel.formulations.parts import random_contexts
from ctxmodel.oracle.choice import Oracle
from ctxsolvers.backends.base import Solver
from ctxsolvers.program import Array

# Taking out less white noise than this would change nothing.
_NO_NOISE = 1e-6


def trivial(layout: Layout) -> Array:
    """The witness that gives 0 on every table."""
    return np.full(layout.n_events, 1 / len(layout.members))


def best_for(layout: Layout, table: Array, solver: Solver) -> Array:
    """The witness that gives a table's fraction."""
    return FractionProblem(layout, table, "auto", solver).solve().dual


def sharpened(layout: Layout, table: Array) -> tuple[float, Array]:
    """The white noise taken out of a table, and the rest. None is taken if little else is there."""
    noise = float((table / layout.uniform).min())
    if noise >= 0.999:
        return 0.0, table
    return noise, np.maximum(table - noise * layout.uniform, 0) / (1 - noise)


def nearest_inequality(layout: Layout, table: Array, solver: Solver) -> Array | None:
    """For a noncontextual table, the witness that it would violate without its white noise."""
    noise, sharper = sharpened(layout, table)
    if noise <= _NO_NOISE:
        return None
    dual = best_for(layout, sharper, solver)
    return dual if dual @ sharper < 1 - solver.tol else None


def random_ones(layout: Layout, random: np.random.Generator, solver: Solver) -> Iterator[Array]:
    """Witnesses from games that ask for a random sum of each context's outcomes.

    Random tables are nearly always noncontextual, and such games nearly never can be won.
    """
    oracle, seen = Oracle(layout, solver.deadline), set[bytes]()
    sums = [reduce(np.add.outer, map(np.arange, shape)).ravel() for shape in layout.shapes]
    moduli = np.array([max(2, min(shape)) for shape in layout.shapes])
    remainders, repeats = np.concatenate(sums) % moduli[layout.context_of], 0
    while repeats < 100:
        is_lost = remainders != random.integers(moduli)[layout.context_of]
        losses = layout.excess(is_lost.astype(float))
        if oracle.method.is_slow:
            losses[~np.isin(layout.context_of, next(random_contexts(layout, random)))] = 0
        least = 0.0 if losses.tobytes() in seen else oracle.minimise(losses).value
        repeats = 0 if least else repeats + 1
        if least:
            seen.add(losses.tobytes())
            if len(seen) % 2 == 0 or layout.n_events > 256:
                yield losses / least
            else:  # the part of the game that is hardest to win, which often has fewer contexts
                yield best_for(
                    layout, (1 - losses) / layout.sums(1 - losses)[layout.context_of], solver
                )
