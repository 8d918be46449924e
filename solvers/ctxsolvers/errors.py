"""The errors that both packages raise."""

from typing import Any


class InvalidInputError(ValueError):
    """The input is wrong. The message names the place and the cure."""


class SolverUnavailableError(RuntimeError):
    """The solver is not installed. The message says how to get it."""


class UnknownSolverError(SolverUnavailableError, InvalidInputError):
    """Neither Pyomo nor CVXPY knows a solver by this name."""


class SolverError(RuntimeError):
    """A solve did not reach a checked answer.

    ``status`` says why it ended. Where they are known, ``lower`` and ``upper`` are valid bounds
    on the quantity sought, and ``inequality`` is the best witness found.
    """

    def __init__(
        self,
        message: str,
        status: str = "error",
        lower: float | None = None,
        upper: float | None = None,
        inequality: Any = None,
    ) -> None:
        super().__init__(message)
        self.status = status
        self.lower = lower
        self.upper = upper
        self.inequality = inequality
