"""The test of trials in order, by prediction-based ratios. It needs no chosen inequality."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np

from ctxmodel.core.bounds import Evidence, weakest
from ctxmodel.core.errors import InvalidInputError, out_of_time
from ctxmodel.core.scenario import Scenario, require_scenario
from ctxmodel.oracle.choice import Oracle
from ctxmodel.statistics.bell_test import (
    NO_CROSSTALK,
    NONE_DROPPED,
    BellTestResult,
    one_sided,
    random_settings,
)
from ctxmodel.statistics.factors import Factor, best_factor
from ctxmodel.statistics.scores import edge
from ctxmodel.statistics.settings import (
    SettingOrder,
    require_bias,
    require_level,
    require_plausible,
    setting_vector,
)
from ctxmodel.support.progress import progress
from ctxmodel.support.solving import prepare
from ctxsolvers.backends.base import Solver
from ctxsolvers.program import Array

_CHUNK = 50_000
_IN_ORDER = "the trials are in the order in which they were made, and may have stopped at any time"


@dataclass(frozen=True, repr=False, eq=False)
class SequentialResult(BellTestResult):
    """A test's result, with how its evidence grew.

    Attributes
    ----------
    value, lower, upper, lower_evidence, upper_evidence, solver, interface
        As in `BellTestResult`.
    log10_p_value, level, trials, method, assumptions
        As in `BellTestResult`.
    history : numpy.ndarray
        Rows of a trial's number and the base-10 logarithm of the evidence then. The p-value is one
        over the most that the evidence ever was.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> scenario = cm.Scenario.bell()
    >>> cm.sequential_test(scenario, [(("a1", "b2"), (0, 1))]).history.tolist()
    [[0.0, 0.0], [1.0, 0.0]]
    """

    history: Array


def sequential_test(
    scenario: Scenario,
    trials: Iterable[tuple[Any, Any]],
    setting_probabilities: Any = "uniform",
    level: float = 0.95,
    *,
    setting_bias: float = 0.0,
    solver: str = "auto",
    interface: str = "auto",
    tol: float = 1e-7,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> SequentialResult:
    """Test trials in order against every noncontextual source, with no inequality chosen.

    The trials so far predict the next ones, and the evidence is multiplied by the ratio of that
    prediction to the nearest noncontextual one [1]_. Each ratio is normalised over all global
    assignments, so a poor prediction costs power but never validity. The test holds against a
    source with memory, and the experiment may stop whenever the evidence looks good.

    Parameters
    ----------
    scenario : Scenario
        What was measured.
    trials : iterable of (context, outcome)
        The trials, which are read once and not kept. A context is its measurements or its index,
        and an outcome has a label for each measurement.
    setting_probabilities : "uniform", sequence or mapping, default "uniform"
        The probability with which each context was drawn in each trial.
    level : float, default 0.95
        The confidence of the bound on the fraction.
    setting_bias : float, default 0
        The share of itself by which each setting probability may be off, as for `bell_test`.
    solver, interface, tol, time_limit, options
        The solver keywords, described in the manual's page on solvers.

    Returns
    -------
    SequentialResult
        The p-value, the bound as ``value``, and the evidence against the trial's number.

    Raises
    ------
    InvalidInputError
        If a trial is not an event of the scenario, or the settings were plainly not drawn as
        stated.

    References
    ----------
    .. [1] Y. Zhang, S. Glancy and E. Knill, arXiv:1108.2468.

    Examples
    --------
    >>> import numpy as np
    >>> import ctxmodel as cm
    >>> e = cm.catalog.tsirelson()
    >>> drawn = np.random.default_rng(0).choice(16, 1000, p=e.vector / 4)
    >>> cm.sequential_test(e.scenario, (e.scenario.events[i] for i in drawn)).p_value < 1e-6
    True
    """
    require_scenario(scenario)
    if isinstance(trials, str) or not isinstance(trials, Iterable):
        raise InvalidInputError(
            "trials must be (context, outcome) pairs, as from read_trials: for counts, see "
            "bell_test"
        )
    backend = prepare(solver, interface, tol, time_limit, options)
    return run_sequence(
        scenario, _events(scenario, trials), setting_probabilities, level, backend, setting_bias
    )


def _events(scenario: Scenario, trials: Iterable[tuple[Any, Any]]) -> Iterator[int]:
    """Each trial's position in the table."""
    cover, homes = scenario.cover, dict[frozenset[Hashable], list[int]]()
    for c, names in enumerate(scenario.contexts):
        homes.setdefault(frozenset(names), []).append(c)

    @lru_cache(2**16)
    def position(context: Any, outcome: tuple[Hashable, ...]) -> int:
        is_named = isinstance(context, tuple)
        [c] = homes[frozenset(context)] if is_named else [range(len(cover.members)).index(context)]
        given = dict(zip(context if is_named else scenario.contexts[c], outcome, strict=True))
        values = [scenario.outcomes[x].index(given[x]) for x in scenario.contexts[c]]
        return cover.offsets[c] + int(np.ravel_multi_index(values, cover.shapes[c]))

    for number, trial in enumerate(trials, 1):
        try:
            context, outcome = trial
            yield position(tuple(context) if np.iterable(context) else context, tuple(outcome))
        except (KeyError, ValueError, TypeError):
            raise InvalidInputError(
                f"trial {number} is {trial!r}, which is not one event of the scenario, such as "
                f"{tuple(scenario.naming.event(0))}. Give a repeated context by its index."
            ) from None


def run_sequence(
    scenario: Scenario,
    events: Iterator[int],
    probabilities: Any,
    level: float,
    solver: Solver,
    bias: float = 0.0,
) -> SequentialResult:
    """``sequential_test``, for trials that are positions in the table."""
    require_level(level)
    chances, bias = setting_vector(scenario, probabilities), require_bias(bias)
    ledger, oracle = _Ledger(scenario, chances, bias), Oracle(scenario.cover, solver.deadline)
    factor, renewal = Factor(np.ones(scenario.cover.n_events)), 32
    with progress("sequential test", status=lambda: f"{ledger.trials:,} trials"):
        while chunk := list(islice(events, min(_CHUNK, max(32, ledger.trials // 4)))):
            if solver.remaining == 0:
                raise out_of_time()
            if ledger.trials >= renewal:  # from earlier trials only, which is what makes it valid
                factor = best_factor(oracle, ledger.counts, chances, solver).allowing(bias)
                renewal = ledger.trials + ledger.trials // 4
            ledger.enter(np.array(chunk), factor)
    ledger.require_random_settings()
    return SequentialResult(
        **one_sided(ledger.bound(1 - level), ledger.evidence, solver),
        log10_p_value=-ledger.peak / math.log(10) + 0.0,
        level=float(level),
        trials=ledger.trials,
        method="prediction-based ratios",
        assumptions=(random_settings(bias), _IN_ORDER, NONE_DROPPED, NO_CROSSTALK),
        history=np.array(ledger.history),
    )


class _Ledger:
    """The running product of the factors, whose logarithm is ``total``, and what it rests on."""

    def __init__(self, scenario: Scenario, chances: Array, bias: float) -> None:
        self._scenario, self._chances, self._bias = scenario, chances, bias
        self.counts, self.trials = np.zeros(scenario.cover.n_events), 0
        self.total = self.peak = 0.0
        self.evidence, self.history = Evidence.WITNESS, [(0.0, 0.0)]
        self._chunks: list[tuple[int, float, float]] = []
        self._order = SettingOrder(chances * (1 + bias))

    def enter(self, events: Array, factor: Factor) -> None:
        totals = self.total + np.log(factor.values)[events].cumsum()
        step = max(1, (self.trials + len(events)) // 200)
        for i in reversed(range(len(events) - 1, -1, -step)):
            self.history.append((self.trials + i + 1, totals[i] / math.log(10)))
        self.total, self.peak = float(totals[-1]), max(self.peak, float(totals.max()))
        self.trials += len(events)
        self.counts += np.bincount(events, minlength=len(self.counts))
        self.evidence = weakest(self.evidence, factor.evidence)
        top = int(totals.argmax()) + 1
        self._chunks += [
            (top, factor.ceiling, totals.max()),
            (len(events) - top, factor.ceiling, self.total),
        ]
        contexts = self._scenario.cover.context_of[events]
        self._order.see(contexts)

    def require_random_settings(self) -> None:
        if not self.trials:
            raise InvalidInputError("there are no trials")
        require_plausible(
            self._scenario, self._chances, self._scenario.cover.sums(self.counts), self._bias
        )
        self._order.require_random()

    def bound(self, risk: float) -> float:
        """The largest fraction that the evidence ever ruled out.

        With fraction ``f``, a factor's mean is at most ``1 + f (ceiling - 1)``.
        """
        sizes, ceilings, totals = np.array(self._chunks).T

        def rejects(fraction: float) -> bool:
            allowed = (sizes * np.log1p(fraction * np.maximum(ceilings - 1, 0))).cumsum()
            return bool((totals - allowed).max() >= -math.log(risk))

        return edge(rejects, 0, 1)
