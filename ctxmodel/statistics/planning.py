"""How many trials an experiment needs."""

import math
from dataclasses import dataclass

import numpy as np

from ctxmodel.core.cover import Cover
from ctxmodel.core.display import Displayed, TextTable
from ctxmodel.core.errors import InvalidInputError, SignallingError, require_time
from ctxmodel.core.inequality import Inequality
from ctxmodel.core.model import EmpiricalModel, require_model
from ctxmodel.core.numbers import generator
from ctxmodel.core.signalling import worst_disagreement
from ctxmodel.measures.fraction import contextual_fraction
from ctxmodel.statistics.bell_test import losses_of
from ctxmodel.statistics.scores import IndependentTrials
from ctxmodel.statistics.settings import require_level
from ctxmodel.support.solving import deadline_after, time_left
from ctxsolvers.program import Array

_RUNS = 1000
# A violation below this is rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True, repr=False, eq=False)
class TrialsNeeded(Displayed):
    """The size of an experiment, as estimated by simulating it.

    Attributes
    ----------
    value : int
        The shots per context.
    inequality : Inequality
        The inequality to test.
    level : float
        The level at which it is to be tested.
    power : float
        The share of the simulated experiments of this size that passed.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> cm.trials_needed(cm.catalog.pr_box()).power
    1.0
    """

    value: int
    inequality: Inequality
    level: float
    power: float

    def _table(self) -> TextTable:
        passed = (
            f"{self.power:.1%} of {_RUNS} simulated runs, at the {100 * self.level:.10g}% level"
        )
        rows = [["passed in", passed], ["assumes", "independent trials of the predicted model"]]
        return TextTable(f"Shots per context: {self.value:,}", rows)


def trials_needed(
    predicted: EmpiricalModel,
    inequality: Inequality | None = None,
    level: float = 0.95,
    power: float = 0.9,
    *,
    seed: int = 0,
    time_limit: float | None = None,
) -> TrialsNeeded:
    """Estimate how many shots per context `bell_test` needs to establish contextuality.

    Parameters
    ----------
    predicted : EmpiricalModel
        What the experiment is expected to give.
    inequality : Inequality, optional
        The inequality to be tested. The default is the witness of the model's contextual fraction.
    level : float, default 0.95
        The test passes if its p-value is at most ``1 - level``.
    power : float, default 0.9
        The chance with which it should pass, up to 0.999.
    seed : int, default 0
        The seed of the simulation, which has 1,000 runs of each size that it tries.
    time_limit : float, optional
        Seconds allowed, after which `SolverError` is raised.

    Returns
    -------
    TrialsNeeded
        The shots per context as ``value``, and the inequality.

    Raises
    ------
    InvalidInputError
        If the model does not violate the inequality.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> 30 < cm.trials_needed(cm.catalog.tsirelson()).value < 50
    True
    """
    require_model(predicted)
    deadline = deadline_after(time_limit)
    require_level(level)
    require_level(power, "power")
    if power > 1 - 1 / _RUNS:
        raise InvalidInputError(f"{_RUNS} simulated runs cannot show a power of {power}")
    if worst := worst_disagreement(predicted):
        raise SignallingError(
            f"the prediction signals, so the plan would be to detect that: {worst}. Use "
            "fit_no_signalling first."
        )
    if inequality is None:
        if not (fraction := contextual_fraction(predicted, time_limit=time_left(deadline))).value:
            raise InvalidInputError("the predicted model is noncontextual, so no test can pass")
        inequality = fraction.inequality
    losses, _ = losses_of(inequality, predicted.scenario, deadline)
    if losses @ predicted.vector > 1 - _ROUNDING:
        raise InvalidInputError("the predicted model does not violate this inequality")
    cover, losses, rows = _by_loss(predicted, losses)

    def passing(shots: int) -> float:
        random, log_risk = generator(seed), math.log1p(-level)
        runs = np.hstack([random.multinomial(shots, row / row.sum(), _RUNS) for row in rows])
        passed = 0
        for counts in runs.astype(float):
            require_time(deadline)
            passed += IndependentTrials(cover, losses, counts).rejects(0, log_risk)
        return passed / _RUNS

    too_few, enough = 0, 1
    while (reached := passing(enough)) < power:
        too_few, enough = enough, 4 * enough
        if enough > 2**53:
            raise InvalidInputError("the violation is so small that 2^53 shots would not show it")
    while enough - too_few > max(1, enough / 200):
        middle = (too_few + enough) // 2
        if (share := passing(middle)) >= power:
            enough, reached = middle, share
        else:
            too_few = middle
    return TrialsNeeded(enough, inequality, float(level), reached)


def _by_loss(model: EmpiricalModel, losses: Array) -> tuple[Cover, Array, list[Array]]:
    """A smaller table, in which a context's events of equal loss are one."""
    levels, rows, cover = [], [], model.scenario.cover
    for own, p in zip(cover.rows(losses), cover.rows(model.vector), strict=True):
        distinct, which = np.unique(own.round(12), return_inverse=True)
        levels.append(distinct)
        rows.append(np.bincount(which, p))
    merged = Cover(list(map(len, rows)), [(c,) for c in range(len(rows))])
    return merged, np.concatenate(levels), rows
