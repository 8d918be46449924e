"""Method: what every way to minimise over global assignments provides."""

import math
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ctxmodel.core.bounds import Evidence
from ctxmodel.core.rounding import relative_error
from ctxmodel.oracle.structure import Structure
from ctxsolvers.program import Array

# Whole-number costs are searched as int64 if no assignment's total can pass this. It leaves room
# for the differences and doublings that methods form.
LARGEST_WHOLE = 2**56


class Minimum(NamedTuple):
    """No assignment costs less than ``value``, and ``assignment`` costs that but for rounding."""

    value: float
    assignment: Array
    evidence: Evidence = Evidence.WITNESS


class Method:
    """One way to minimise on one cover.

    A general method takes any costs, and overrides ``work``. A *shortcut* suits some costs only.
    It is tried before a slow general method, and returns None if it does not apply.

    The oracle passes costs whose least in each context is 0. They are floats or int64. Given int64,
    a method whose evidence is a witness must decide by whole numbers alone.
    """

    name: ClassVar[str]
    evidence: ClassVar[Evidence] = Evidence.WITNESS
    is_shortcut: ClassVar[bool] = False
    # The cost of calling ``work``, in loops over the contexts. If a method listed earlier would
    # have finished by then, this one is not considered.
    planning: ClassVar[float] = 0

    def __init__(self, structure: Structure) -> None:
        self.structure, self.cover = structure, structure.cover
        # The cheapest assignment known when the time ran out, if the method keeps one.
        self.incumbent: Array | None = None

    def work(self) -> float:
        """The time of one minimisation, in vectorised additions. Infinite if it cannot be done."""
        return math.inf

    @property
    def loop(self) -> float:
        """The time of a Python loop over the contexts, in the same unit."""
        return 10_000 * len(self.cover.members)

    @property
    def is_slow(self) -> bool:
        """Whether one minimisation may take seconds, for want of structure."""
        return False

    def minimise(self, costs: Array, deadline: float) -> Minimum | None:
        raise NotImplementedError

    def error(self, costs: Array, least: float) -> float:
        """By how much rounding can have hidden an assignment that is cheaper than ``least``.

        This holds for a method that only adds costs and compares the sums. No cost is negative, so
        each sum is wrong by a small share of itself, and a comparison by twice that.
        """
        return 2 * relative_error(len(self.cover.members)) * least

    def _attained(self, costs: Array, assignment: Array) -> Minimum:
        """The result of an exhaustive search that ended with this assignment."""
        return Minimum(self.cover.total(costs, assignment), assignment)


def forbidding(costs: Array) -> Any:
    """A cost above every total of these costs, in their own arithmetic."""
    return np.inf if costs.dtype.kind == "f" else np.int64(16 * LARGEST_WHOLE)
