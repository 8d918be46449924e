"""The contextual fraction over a grid of parameters."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ctxmodel.core.display import Displayed, TextTable, number_text
from ctxmodel.core.errors import InvalidInputError, SignallingWarning, require_size, warn
from ctxmodel.core.model import EmpiricalModel, require_model
from ctxmodel.core.numbers import frozen
from ctxmodel.core.scenario import whole_number
from ctxmodel.core.signalling import worst_disagreement
from ctxmodel.formulations.choice import require_formulation
from ctxmodel.measures.repeated import RepeatedFraction
from ctxmodel.studies.distribute import distribute
from ctxmodel.support.progress import progress
from ctxmodel.support.solving import prepare
from ctxsolvers.backends.base import Solver
from ctxsolvers.program import Array

Point = dict[str, Any]
# A point's value, its two bounds, and how much its model signals.
Outcome = tuple[float, float, float, float]


@dataclass(frozen=True, repr=False, eq=False)
class Sweep(Displayed):
    """The contextual fraction at every point of a grid of parameters.

    Attributes
    ----------
    parameters : mapping of str to sequence
        The values of each parameter.
    values : numpy.ndarray
        The contextual fractions, with an axis for each of ``parameters`` in order.
    lower, upper : numpy.ndarray
        The checked bounds, in the same shape.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> found = cm.sweep(cm.catalog.n_cycle, {"n": [4, 5, 6]})
    >>> found.parameters, found.values.round(4).tolist()
    ({'n': (4, 5, 6)}, [0.4142, 0.4721, 0.5981])
    """

    parameters: Mapping[str, Sequence[Any]]
    values: Array
    lower: Array
    upper: Array

    def maxima(self, tol: float = 1e-6) -> list[Point]:
        """List the points of the grid at which the contextual fraction is largest.

        Parameters
        ----------
        tol : float, default 1e-6
            How far below the largest value a point may be.

        Returns
        -------
        list of dict
            The parameters' values at each such point.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> cm.sweep(cm.catalog.n_cycle, {"n": [4, 5, 6]}).maxima()
        [{'n': 6}]
        """
        return [
            {name: own[i] for (name, own), i in zip(self.parameters.items(), index, strict=True)}
            for index in np.argwhere(self.values >= self.values.max() - tol)
        ]

    def _table(self) -> TextTable:
        rows = [[name, f"{len(own)} values"] for name, own in self.parameters.items()]
        span = f"{number_text(self.values.min())} to {number_text(self.values.max())}"
        return TextTable(f"Sweep: contextual fraction from {span}", rows)


def sweep(
    make_model: Callable[..., EmpiricalModel],
    parameters: Mapping[str, Iterable[Any]],
    *,
    executor: Executor | None = None,
    chunk_size: int | None = None,
    solver: str = "auto",
    interface: str = "auto",
    formulation: str = "auto",
    tol: float = 1e-7,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> Sweep:
    """Compute the checked contextual fraction at every point of a grid of parameters.

    Use it to scan measurement angles or a noise level. Where that is quicker, one solver model is
    kept while the scenario stays the same, and only its table changes.

    Parameters
    ----------
    make_model : callable
        Called as ``make_model(**point)``, it returns an EmpiricalModel.
    parameters : mapping of str to iterable
        The values of each keyword of ``make_model``. The grid has every combination.
    executor : concurrent.futures.Executor or Dask client, optional
        Solves chunks of neighbouring points in parallel. A pool of processes must be able to pickle
        ``make_model``.
    chunk_size : int, optional
        The number of points in an executor's chunk. The default is a 32nd of the grid, up to 1024.
    formulation : {"auto", "enumerated", "tree", "folded", "columns", "splitting"}, default "auto"
        How the linear program is posed, as described in the manual's page on formulations.
    solver, interface, tol, time_limit, options
        The solver keywords, described in the manual's page on solvers. Here ``time_limit`` is for
        each point.

    Returns
    -------
    Sweep
        The values and their bounds, with an axis per parameter.

    Raises
    ------
    InvalidInputError
        If a parameter has no values, or ``make_model`` does not return a model.
    TooLargeError
        If the grid or a model is past the size limits.
    SolverError
        If a point's bounds do not close to ``tol`` in time. Any error at a point carries a note
        that names the point.

    Warns
    -----
    SignallingWarning
        Once, if any of the models signal.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> box = cm.catalog.pr_box()
    >>> noise = cm.EmpiricalModel(box.scenario, [0.25] * 16)
    >>> found = cm.sweep(lambda t: cm.mix(box, noise, t), {"t": [0.5, 0.75, 1]})
    >>> found.values.round(6).tolist()
    [0.0, 0.5, 1.0]
    """
    axes = _axes(parameters)
    shape = [len(own) for own in axes.values()]
    total = math.prod(shape)
    require_size(total, "events", "this sweep's grid")
    backend = prepare(solver, interface, tol, time_limit, options)
    require_formulation(formulation)
    points = (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))
    found = np.empty((total, 4))
    with progress("sweep", total) as advance:
        if executor is None:
            for i, outcome in enumerate(_solve(make_model, backend, formulation, points)):
                found[i] = outcome
                advance(1)
        else:
            size = (
                min(1024, math.ceil(total / 32))
                if chunk_size is None
                else whole_number(chunk_size, "chunk_size")
            )
            chunks = ((i, list(itertools.islice(points, size))) for i in range(0, total, size))
            for start, outcomes in distribute(
                executor, partial(_solve_all, make_model, backend, formulation), chunks
            ):
                found[start : start + len(outcomes)] = outcomes
                advance(len(outcomes))
    if signalling := np.count_nonzero(found[:, 3]):
        warn(
            f"{signalling} of {total} models are signalling, by up to {found[:, 3].max():.3g}",
            SignallingWarning,
        )
    return Sweep(axes, *(frozen(found[:, k].reshape(shape)) for k in range(3)))


def _axes(parameters: Any) -> dict[str, tuple[Any, ...]]:
    if not isinstance(parameters, Mapping) or not parameters:
        raise InvalidInputError("parameters must map each keyword of make_model to its values")
    axes = {
        name: tuple(own) if np.iterable(own) and not isinstance(own, str) else ()
        for name, own in parameters.items()
    }
    for name, own in axes.items():
        if not own or not isinstance(name, str):
            raise InvalidInputError(
                f"the parameter {name!r} must be a keyword with a list of values"
            )
    return axes


def _solve(
    make_model: Callable[..., Any], backend: Solver, formulation: str, points: Iterable[Point]
) -> Iterator[Outcome]:
    """The outcomes in order. Neighbouring points on one scenario are solved as a batch."""

    def made(point: Point) -> tuple[Point, EmpiricalModel]:
        with _at(point):
            require_model(model := make_model(**point))
        return point, model

    for scenario, run in itertools.groupby(map(made, points), lambda pair: pair[1].scenario):
        fraction = RepeatedFraction(scenario, backend, formulation)
        while chunk := list(itertools.islice(run, max(1, 2**13 // scenario.cover.n_events))):
            rows = fraction.at_once(np.array([model.vector for _, model in chunk]))
            for (point, model), row in zip(chunk, rows, strict=True):
                with _at(point):
                    value, lower, upper = fraction.alone(model.vector) if np.isnan(row[0]) else row
                worst = worst_disagreement(model)
                yield value, lower, upper, worst.size if worst else 0.0


@contextmanager
def _at(point: Point) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        error.add_note(f"at the sweep's point {point}")
        raise


def _solve_all(
    make_model: Callable[..., Any], backend: Solver, formulation: str, points: Iterable[Point]
) -> list[Outcome]:
    return list(_solve(make_model, backend, formulation, points))
