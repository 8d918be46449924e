"""Whether an inequality is a facet of the noncontextual polytope."""

import math
import operator
from fractions import Fraction

import numpy as np

from ctxmodel.core.errors import in_own_process, limits, require_size, require_time
from ctxmodel.core.inequality import Inequality
from ctxmodel.core.moments import Moment, count_moments, moment_basis, moment_events, moments_of
from ctxmodel.inequalities.symmetries import TOLERANCE, with_bound
from ctxmodel.oracle.choice import Oracle
from ctxmodel.support.solving import deadline_after
from ctxsolvers.program import Array

# Past this side an exact rank can take seconds, in which FLINT hears neither a clock nor Ctrl-C.
_QUICK_RANK = 750
# A number this near to a ratio of small whole numbers is taken to be that ratio.
_SIMPLE_RATIO = 1e-9


def is_facet(inequality: Inequality, *, time_limit: float | None = None) -> bool:
    """Decide whether an inequality is a facet of the noncontextual polytope.

    It is one if no global assignment breaks it, and those that attain its bound span all but one
    dimension of the no-signalling space. That rank is exact. Whether an assignment attains the
    bound is decided to seven digits, so that a solver's witness can be tested.

    Parameters
    ----------
    inequality : Inequality
        On any scenario. One without a bound is given its noncontextual bound.
    time_limit : float, optional
        Seconds allowed, after which `SolverError` is raised.

    Returns
    -------
    bool
        Whether it is a facet.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> cm.is_facet(cm.read_inequality("examples/data/chsh.csv"))
    True
    """
    deadline = deadline_after(time_limit)
    inequality = with_bound(inequality, deadline)
    cover, bound = inequality.scenario.cover, inequality.bound or 0.0
    count = count_moments(cover, math.isqrt(int(limits.nonzeros)))
    require_size(4 * count**2, "nonzeros", "the rank of this inequality's face")
    oracle, (moments, _) = Oracle(cover, deadline), moment_basis(cover, deadline)
    losses = cover.excess(-inequality.coefficients)
    slack, least = TOLERANCE * losses.max(), inequality.algebraic_bound - bound
    if not slack or abs(oracle.minimise(losses).value - least) > slack:
        return False
    if not (incidence := oracle.structure.incidence):
        return _equations(oracle, moments, losses / losses.max()) == 1
    tight = np.flatnonzero(incidence.totals(losses) <= least + slack)
    if len(tight) == cover.n_assignments:
        return False
    gram = np.zeros((len(moments), len(moments)))
    for start in range(0, len(tight), 4096):
        require_time(deadline)
        rows = moments_of(moments, incidence.assignments(tight[start : start + 4096])).astype(float)
        gram += rows.T @ rows  # whole numbers, so it is exact
    matrix = gram.astype(np.int64).tolist()
    rank = (
        exact_rank(matrix) if count <= _QUICK_RANK else in_own_process(deadline, exact_rank, matrix)
    )
    return bool(rank == count - 1)


def exact_rank(matrix: list[list[int]]) -> int:
    import flint

    return int(flint.fmpz_mat(matrix).rank())


def _equations(oracle: Oracle, moments: list[Moment], losses: Array) -> int:
    """How many independent equations hold on the face, up to 2, without listing its assignments.

    For an equation that those found so far obey, the oracle finds one that breaks it, if any does.
    """
    import flint

    cover = oracle.cover
    require_size(len(moments) ** 3 // 2, "nonzeros", "the search for this inequality's face")
    ratios = [Fraction(x).limit_denominator(round(TOLERANCE**-0.5)) for x in losses.tolist()]
    if abs(np.array(ratios, float) - losses).max() > _SIMPLE_RATIO:
        ratios = list(map(Fraction, losses.round(12).tolist()))
    scale = math.lcm(*(ratio.denominator for ratio in ratios))
    whole = np.array([int(ratio * scale) for ratio in ratios], object)
    spread = [moment_events(cover, moment) for moment in moments]
    known, equations = moments_of(moments, oracle.minimise_exactly(whole)[None]).tolist(), 0
    while len(known) < len(moments) and equations < 2:
        require_time(oracle.deadline)
        # An equation joins the known rows, so that the next one is independent of it.
        normal = [int(row[0]) for row in flint.fmpz_mat(known).nullspace()[0].tolist()]
        normal = [n // math.gcd(*normal) for n in normal]
        tilt = np.zeros(cover.n_events, object)
        for events, size in zip(spread, normal, strict=True):
            tilt[events] += size
        heavy = whole * (1 + 2 * sum(map(abs, normal)))
        ends = moments_of(
            moments, np.array([oracle.minimise_exactly(heavy + s * tilt) for s in (1, -1)])
        )
        off = [row for row in ends.tolist() if sum(map(operator.mul, row, normal))]
        known.append(off[0] if off else normal)
        if not off:
            equations += 1
    return equations
