"""Whether the marginals of some counts differ by more than chance explains."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ctxmodel.core.cover import Cover, Members
from ctxmodel.core.display import Displayed, TextTable, names_text
from ctxmodel.core.errors import require_time
from ctxmodel.core.model import EmpiricalModel
from ctxmodel.core.numbers import generator_for
from ctxmodel.measures.fit import Likelihood
from ctxmodel.statistics import tails
from ctxmodel.statistics.bell_test import INDEPENDENT, p_text, require_counts
from ctxmodel.support.solving import deadline_after
from ctxsolvers.program import Array

# Up to this, a p-value comes from exact tests alone. Reports take it as detecting signalling.
DETECTED = 0.01
_DRAWS = 2000
# With more events than this, a simulation would be slow.
_MOST_EVENTS = 1024
# A simulated statistic within this share of the observed one is equal to it.
_TIED = 1e-9


@dataclass(frozen=True, repr=False, eq=False)
class SignallingTestResult(Displayed):
    """A p-value against every no-signalling source, and where the counts speak most against one.

    Attributes
    ----------
    p_value : float
        The chance that a no-signalling source gives marginals that differ so much.
    log10_p_value : float
        Its logarithm, which does not underflow.
    measurements, context : tuple
        The measurements whose marginal differs most significantly, and the context in which it
        stands out from the others. Both are empty if no contexts overlap.
    method : str
        How the p-value was found.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> cm.signalling_test(cm.read("examples/data/nist-counts.csv")).measurements
    ('b2',)
    """

    p_value: float
    log10_p_value: float
    measurements: tuple[object, ...]
    context: tuple[object, ...]
    method: str

    def _table(self) -> TextTable:
        rows = [["method", self.method], ["assumes", INDEPENDENT]]
        if self.context:
            place = f"{names_text(self.measurements)} in the context ({names_text(self.context)})"
            rows.insert(0, ["most significant", f"the marginal of {place}"])
        return TextTable(f"p-value against no-signalling: {p_text(self.log10_p_value)}", rows)


def signalling_test(
    counts: EmpiricalModel, *, time_limit: float | None = None
) -> SignallingTestResult:
    """Test whether a measurement's marginal depends on its context.

    A small p-value shows crosstalk or drift, and then the usual bounds on the contextual fraction
    do not apply. Use `confidence_interval` with ``measure="cntf"``, which allows for signalling.

    Parameters
    ----------
    counts : EmpiricalModel
        A model with counts, from independent trials.
    time_limit : float, optional
        Seconds allowed.

    Returns
    -------
    SignallingTestResult
        The p-value. Up to 0.01 it is valid for any number of trials, by Fisher's exact test and
        Bonferroni's correction. That is cautious, so a larger one is calibrated by simulating the
        no-signalling fit.

    Raises
    ------
    InvalidInputError
        If the model has no counts.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> cm.signalling_test(cm.read("examples/data/delft-counts.csv")).p_value > 0.05
    True
    """
    return signalling_in(counts, deadline_after(time_limit))


def signalling_in(model: EmpiricalModel, deadline: float) -> SignallingTestResult:
    """``signalling_test``, for a clock that is already running."""
    counts, scenario = require_counts(model), model.scenario
    cover, method = scenario.cover, "Fisher's exact test, with Bonferroni's correction"
    largest, comparisons, worst = -1.0, 0, None
    for subset, contexts, cells in _marginals(cover, counts[None], deadline):
        [statistics] = _statistics(cells)
        # Of two contexts or two outcomes, the second's comparison is the same as the first's.
        comparisons += math.prod(1 if n == 2 else n for n in statistics.shape)
        if statistics.max() > largest:
            row, outcome = np.unravel_index(statistics.argmax(), statistics.shape)
            largest, worst = statistics.max(), (subset, contexts[row], cells[0], row, outcome)
    if worst is None:
        return SignallingTestResult(1.0, 0.0, (), (), "no two contexts share a measurement")
    subset, context, table, row, outcome = worst
    log_p = min(0.0, math.log(comparisons) + _fisher(table, int(row), int(outcome)))
    if log_p > math.log(DETECTED) and cover.n_events <= _MOST_EVENTS:
        simulated = _simulated(cover, counts, largest, deadline)
        # It stays above the threshold, so that only the exact tests can detect signalling.
        if math.log(DETECTED) < math.log(simulated) < log_p:
            log_p, method = math.log(simulated), f"{_DRAWS:,} simulations of the no-signalling fit"
    names = tuple(scenario.measurements[x] for x in subset)
    return SignallingTestResult(
        math.exp(log_p), log_p / math.log(10), names, scenario.contexts[context], method
    )


def _marginals(
    cover: Cover, tables: Array, deadline: float
) -> Iterator[tuple[Members, list[int], Array]]:
    """For each overlap, its contexts, and its counts by table, context and outcome."""
    for subset, contexts in cover.overlaps:
        require_time(deadline)
        cells = []
        for c in contexts:
            if len(tables) == 1:
                cells.append(cover.marginal(tables[0], c, subset)[None])
            else:
                outcomes = cover.restriction(c, subset)
                summing = sparse.csr_array(
                    (np.ones(len(outcomes)), (range(len(outcomes)), outcomes))
                )
                cells.append(tables[:, cover.offsets[c] : cover.offsets[c + 1]] @ summing)
        yield subset, contexts, np.stack(cells, axis=1)


def _statistics(cells: Array) -> Array:
    """The log-likelihood ratio of each 2 by 2 table: one context and outcome, against the rest."""
    from scipy.special import kl_div

    drawn, marked = cells.sum(axis=2, keepdims=True), cells.sum(axis=1, keepdims=True)
    total = drawn.sum(axis=1, keepdims=True)
    share = marked / total
    ratio = kl_div(cells, drawn * share) + kl_div(drawn - cells, drawn * (1 - share))
    ratio += kl_div(marked - cells, (total - drawn) * share)
    return np.asarray(ratio + kl_div(total - drawn - marked + cells, (total - drawn) * (1 - share)))


def _fisher(table: Array, row: int, outcome: int) -> float:
    """The logarithm of twice the smaller tail of one 2 by 2 table."""
    hits, drawn = int(table[row, outcome]), int(table[row].sum())
    marked, total = int(table[:, outcome].sum()), int(table.sum())
    few = tails.hypergeometric(hits, drawn, marked, total)
    many = tails.hypergeometric(drawn - hits, drawn, total - marked, total)
    return math.log(2) + min(few, many)


def _simulated(cover: Cover, counts: Array, observed: float, deadline: float) -> float:
    """How often the no-signalling fit gives a statistic as large as the observed one."""
    fit = Likelihood(cover, counts, deadline).maximise()
    tables, largest = resampled(cover, counts, fit, _DRAWS), np.zeros(_DRAWS)
    for _, _, cells in _marginals(cover, tables, deadline):
        largest = np.maximum(largest, _statistics(cells).max(axis=(1, 2)))
    return (1 + int((largest >= observed * (1 - _TIED)).sum())) / (1 + _DRAWS)


def resampled(cover: Cover, counts: Array, table: Array, draws: int) -> Array:
    """In each row, counts from a table, with as many trials in each context as these have."""
    random, shots = generator_for(counts), cover.sums(counts).astype(np.int64)
    rows = zip(shots, cover.rows(table), strict=True)
    return np.hstack([random.multinomial(n, row / row.sum(), draws) for n, row in rows]).astype(
        float
    )
