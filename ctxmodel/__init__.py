"""Measure contextuality: the contextual fraction and its Bell inequality, on any solver."""

from ctxmodel.core.errors import (
    DataNotice,
    InvalidInputError,
    SignallingWarning,
    SolverError,
    SolverUnavailableError,
    TooLargeError,
    limits,
)
from ctxmodel.core.inequality import Inequality
from ctxmodel.core.model import EmpiricalModel
from ctxmodel.core.scenario import Scenario
from ctxmodel.formulations.builders import dual, inequality_program, primal
from ctxmodel.io.files import read, write
from ctxmodel.measures.fraction import contextual_fraction
from ctxsolvers.discovery import available_solvers
from ctxsolvers.program import LinearProgram

__version__ = "0.1.0"

__all__ = [
    "DataNotice",
    "EmpiricalModel",
    "Inequality",
    "InvalidInputError",
    "LinearProgram",
    "Scenario",
    "SignallingWarning",
    "SolverError",
    "SolverUnavailableError",
    "TooLargeError",
    "available_solvers",
    "contextual_fraction",
    "dual",
    "inequality_program",
    "limits",
    "primal",
    "read",
    "write",
]
