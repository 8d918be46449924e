"""Certificate: a proof of an exact contextual fraction, which checks with no solver."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ctxmodel.core.cover import Cover
from ctxmodel.core.display import Displayed, TextTable
from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.model import EmpiricalModel
from ctxmodel.core.numbers import place
from ctxmodel.oracle.choice import Oracle
from ctxmodel.support.solving import deadline_after
from ctxsolvers.program import Array


def loads(cover: Cover, assignments: Array, weights: Any) -> Array:
    """The weight on each event, in the weights' own arithmetic."""
    totals = np.zeros(cover.n_events, object)
    for events, weight in zip(cover.hits(assignments), weights, strict=True):
        totals[events] += weight
    return totals


def _whole(dual: Array) -> tuple[Array, int]:
    """A rational dual as Python integers, and what 1 has become."""
    scale = math.lcm(*(int(y.denominator) for y in dual))
    return np.array([int(y.numerator) * (scale // int(y.denominator)) for y in dual], object), scale


def can_enumerate(cover: Cover) -> bool:
    """Whether a certificate is checked against every assignment in turn, with no oracle."""
    return cover.n_nonzeros <= 2**25 and cover.n_assignments <= 2**20 and len(cover.sizes) <= 32


def _violating_by_enumeration(cover: Cover, dual: Array) -> Array | None:
    """As ``violating_assignment``, but sharing no code with the oracle that found the dual."""
    whole, scale = _whole(dual)
    totals = np.zeros(cover.sizes, np.int64 if scale * len(cover.members) < 2**62 else object)
    for members, row in zip(cover.members, cover.rows(whole.astype(totals.dtype)), strict=True):
        table = row.reshape([cover.sizes[x] for x in members]).transpose(np.argsort(members))
        totals += table.reshape([size if x in members else 1 for x, size in enumerate(cover.sizes)])
    return (
        np.array(np.unravel_index(totals.argmin(), totals.shape)) if totals.min() < scale else None
    )


def violating_assignment(oracle: Oracle, dual: Array) -> Array | None:
    """An assignment that costs less than 1 under a rational dual, if there is one."""
    cover, (whole, scale) = oracle.cover, _whole(dual)
    if np.minimum.reduceat(whole, cover.starts).sum() >= scale:
        return None
    best = oracle.minimise_exactly(whole)
    return best if whole[cover.hits(best[None])].sum() < scale else None


@dataclass(frozen=True, repr=False, eq=False)
class Certificate(Displayed):
    """A proof of an exact contextual fraction, which can be checked without a solver.

    It is a primal and a dual solution of equal value, in Fractions. The weights bound the
    contextual fraction from above, and the prices bound it from below. It comes from
    ``contextual_fraction(model, exact=True)`` or from `read_certificate`, and `write` saves it.

    Attributes
    ----------
    model : EmpiricalModel
        The table that the proof is about.
    value : Fraction
        Its contextual fraction.
    assignments : numpy.ndarray
        A row per global assignment, holding the position of each measurement's outcome.
    weights : numpy.ndarray of Fraction
        The weight of each row of ``assignments``.
    prices : numpy.ndarray of Fraction
        The dual solution ``y``, with an entry per event.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> proof = cm.contextual_fraction(cm.catalog.bell_table(), exact=True).certificate
    >>> print(proof.value, proof.weights.sum())
    1/4 3/4
    """

    model: EmpiricalModel
    value: Fraction
    assignments: Array
    weights: Array
    prices: Array

    @cached_property
    def marginals(self) -> Array:
        """The total weight that the assignments put on each event.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> proof = cm.contextual_fraction(cm.catalog.bell_table(), exact=True).certificate
        >>> print(proof.marginals[:4].sum())  # the events of the first context
        3/4
        """
        return loads(self.model.scenario.cover, self.assignments, self.weights)

    def verify(self, *, time_limit: float | None = None) -> Fraction:
        """Recheck the proof, in whole numbers and fractions alone.

        The weights must be nonnegative, fit under the table and sum to ``1 - value``. The prices
        must lie from 0 to 1, give the table a total price of ``1 - value``, and make every global
        assignment cost at least 1.

        Parameters
        ----------
        time_limit : float, optional
            Seconds allowed for the search over global assignments.

        Returns
        -------
        Fraction
            The contextual fraction that has been proved.

        Raises
        ------
        InvalidInputError
            If the proof is not valid. The message names the flaw.
        TooLargeError
            If the scenario is too large to search exactly.
        SolverError
            If the time runs out.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> proof = cm.contextual_fraction(cm.catalog.bell_table(), exact=True).certificate
        >>> proof.verify()
        Fraction(1, 4)
        """
        if flaw := self._flaw(deadline_after(time_limit)):
            raise InvalidInputError(f"the certificate is not valid: {flaw}")
        return self.value

    def _flaw(self, deadline: float) -> str | None:
        scenario, table = self.model.scenario, self.model.entries
        if not self.model.is_exact:
            return "its table is not exact"
        if flaw := self._flaw_of_form():
            return flaw
        if (self.weights < 0).any():
            return "a weight is negative"
        if (over := self.marginals > table).any():
            return f"its weights exceed the table at {place(scenario, int(over.argmax()))}"
        if 1 - self.weights.sum() != self.value:
            return f"its weights prove CF <= {1 - self.weights.sum()}, not {self.value}"
        if (outside := (self.prices < 0) | (self.prices > 1)).any():
            return f"the price at {place(scenario, int(outside.argmax()))} is not from 0 to 1"
        if 1 - self.prices @ table != self.value:
            return f"its prices would prove CF >= {1 - self.prices @ table}, not {self.value}"
        if can_enumerate(scenario.cover):
            cheap = _violating_by_enumeration(scenario.cover, self.prices)
        else:
            cheap = violating_assignment(Oracle(scenario.cover, deadline), self.prices)
        if cheap is not None:
            return f"the assignment {scenario.naming.named(cheap)} breaks its inequality"
        return None

    def _flaw_of_form(self) -> str | None:
        """What would let rounding, overflow or a stray index into the arithmetic."""
        cover, rows = self.model.scenario.cover, self.assignments
        if rows.shape != (len(self.weights), len(cover.sizes)) or rows.dtype.kind not in "iu":
            return "it needs an assignment of whole numbers for each weight"
        if ((rows < 0) | (rows >= np.array(cover.sizes))).any():
            return "an assignment gives a measurement an outcome that it lacks"
        if self.prices.shape != (cover.n_events,):
            return "it needs a price for each event"
        for number in [self.value, *self.weights, *self.prices]:
            if not isinstance(number, int | Fraction) or not isinstance(number.numerator, int):
                return f"{number!r} is not a Fraction of Python's integers"
        return None

    def _table(self) -> TextTable:
        return TextTable(
            f"Certificate: the contextual fraction is exactly {self.value}",
            [[self.model.scenario.naming.summary()]],
        )
