"""Learning from some counts which inequality to test on others.

Nothing here need be right for a test to be valid. A poor guess only weakens it.
"""

import numpy as np

from ctxmodel.core.cover import Cover
from ctxmodel.formulations.check import FractionCheck
from ctxmodel.formulations.components import FractionProblem
from ctxmodel.measures.fit import Likelihood
from ctxmodel.measures.witnesses import sharpened
from ctxsolvers.backends.base import Solver
from ctxsolvers.program import Array


class Prediction:
    """A no-signalling ``table`` that predicts further trials, and never rules an event out."""

    def __init__(self, cover: Cover, counts: Array, solver: Solver) -> None:
        self._cover, self._solver = cover, solver
        self._likelihood = Likelihood(cover, counts + 2 * cover.uniform, solver.deadline)
        self.table = self._likelihood.maximise()

    def fraction(self, sharpen: bool = False) -> FractionCheck:
        """The table's witnesses. ``sharpen`` first takes out all the white noise that it holds."""
        table = sharpened(self._cover, self.table)[1] if sharpen else self.table
        return FractionProblem(self._cover, table, "auto", self._solver).solve()

    def nearest_witness(self) -> Array | None:
        """The dual of the table, or else of the inequality that a larger sample may yet violate."""
        check = self.fraction()
        if check.bounds.lower.value == 0:
            check = self.fraction(sharpen=True)
        return check.dual if check.bounds.lower.value > 0 else None

    def forms(self, dual: Array, shots: Array) -> list[Array]:
        """Coefficients that agree with a witness on no-signalling tables, but vary less."""
        evenest = self._likelihood.rewritten(-dual, np.ones(len(dual)))
        return [evenest, self.steadiest(dual, shots), -dual]

    def steadiest(self, dual: Array, shots: Array) -> Array:
        """The one of those forms whose estimate from so many shots has the least variance."""
        return self._likelihood.rewritten(-dual, shots[self._cover.context_of] / self.table)
