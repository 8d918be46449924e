"""Bounds on a quantity, each with what it rests on."""

import math
from enum import StrEnum
from typing import Any, NamedTuple

from ctxmodel.core.errors import SolverError
from ctxmodel.support.errors import PartialResult

# A bound this near to an end of the quantity's range differs from it only by rounding.
ROUNDING = 1e-13
# Bounds that are further apart than this are not worth suggesting as a tolerance.
_USEFUL_GAP = 0.2


class Evidence(StrEnum):
    """What a bound rests on, strongest first.

    Each member is a string, which reads as it does in a printed result.

    Attributes
    ----------
    WITNESS
        An object that proves the bound, such as a decomposition or an inequality, was checked
        independently of the solver.
    CLAIM
        The bound relies on a solver's word, such as that a search found the optimum.
    ESTIMATE
        The bound comes from a solution that meets its constraints only approximately.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> print(*cm.Evidence, sep=", ")
    a checked witness, a solver's claim, an estimate
    """

    WITNESS = "a checked witness"
    CLAIM = "a solver's claim"
    ESTIMATE = "an estimate"


def weakest(*kinds: Evidence) -> Evidence:
    """The weakest of these kinds, which is what a conclusion that needs them all rests on."""
    return max(kinds, key=list(Evidence).index)


class Side(NamedTuple):
    """A lower or upper bound, its kind of evidence, and any object that attains or proves it."""

    value: float
    evidence: Evidence = Evidence.WITNESS
    witness: Any = None


class Bounds:
    """The best ``lower`` and ``upper`` sides offered so far, which should end ``tol`` apart.

    They start at the ends of the quantity's range. Two witnesses may cross by ``rounding``, and a
    claim or an estimate may be out by ``tol`` more. Any further crossing means that something
    which we trusted is wrong, and raises SolverError.
    """

    def __init__(
        self,
        name: str,
        tol: float,
        lower: float = -math.inf,
        upper: float = math.inf,
        rounding: float = 1e-12,
    ) -> None:
        self.name, self.tol, self._rounding = name, tol, rounding
        self._range = self.lower, self.upper = Side(lower), Side(upper)

    def __str__(self) -> str:
        return f"{self.lower.value:.10g} <= {self.name} <= {self.upper.value:.10g}"

    @property
    def gap(self) -> float:
        return self.upper.value - self.lower.value

    @property
    def closed(self) -> bool:
        return self.gap <= self.tol

    @property
    def value(self) -> float:
        """An end of the quantity's range if the bounds include one, and else their midpoint."""
        for end, _, _ in self._range:
            if self.lower.value <= end <= self.upper.value:
                return end
        return (self.lower.value + self.upper.value) / 2

    def at_least(self, value: Any, evidence: Evidence, witness: Any = None) -> None:
        """Offer a lower bound."""
        if value > max(self.lower.value, self._range[0].value + ROUNDING):
            new = Side(float(value), evidence, witness)
            self.lower, self.upper = self._reconciled(new, self.upper, value - self.upper.value)

    def at_most(self, value: Any, evidence: Evidence, witness: Any = None) -> None:
        """Offer an upper bound."""
        if value < min(self.upper.value, self._range[1].value - ROUNDING):
            new = Side(float(value), evidence, witness)
            self.upper, self.lower = self._reconciled(new, self.lower, self.lower.value - value)

    def _reconciled(self, new: Side, old: Side, overlap: float) -> tuple[Side, Side]:
        """Two opposite sides. If they cross by no more than is allowed, the weaker gives way."""
        if overlap <= 0:
            return new, old
        weaker = weakest(new.evidence, old.evidence)
        allowed = self._rounding if weaker == Evidence.WITNESS else self._rounding + self.tol
        if overlap > allowed:
            self.lower, self.upper = self._range  # either side may be the wrong one
            raise SolverError(
                f"the bounds on {self.name} cross by {overlap:.3g}: {new.value:.10g} rests on "
                f"{new.evidence} and {old.value:.10g} on {old.evidence}, so neither can be "
                "trusted. Try another solver, and please report this"
            )
        if new.evidence == weaker:
            return new._replace(value=old.value), old
        return new, old._replace(value=new.value)

    def reached(self, inequality: Any = None) -> PartialResult:
        """The bounds as they stand, for the error of a search that has stopped."""
        return PartialResult(
            self.name, self.lower.value, self.upper.value, inequality, advice=self._advice()
        )

    def status(self) -> str:
        """The bounds for a progress bar."""
        return ". ".join(filter(None, [str(self), self._advice()]))

    def _advice(self) -> str:
        """The tolerance at which the solve would have ended by now."""
        if not (0 < self.tol < self.gap < _USEFUL_GAP and math.isfinite(self._range[1].value)):
            return ""
        digit = 10.0 ** math.floor(math.log10(self.gap))
        return f"That would do for tol={math.ceil(self.gap / digit) * digit:.1g}"
