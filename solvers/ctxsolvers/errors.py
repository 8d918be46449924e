"""The errors that both ctxmodel and ctxsolvers raise."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any


class InvalidInputError(ValueError):
    """The input is wrong. The message names the place and the cure.

    This is a kind of ``ValueError``.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> try:
    ...     cm.Scenario([("x", "x")])
    ... except cm.InvalidInputError as error:
    ...     print(error)
    context 0 has 'x' twice, in ('x', 'x'): list each once
    """


class SolverUnavailableError(RuntimeError):
    """The solver is not installed. The message says how to get it.

    This is a kind of ``RuntimeError``. Catching it also catches ``UnknownSolverError``.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> try:
    ...     cm.contextual_fraction(cm.catalog.bell_table(), solver="absent", interface="pyomo")
    ... except cm.SolverUnavailableError:
    ...     print(round(cm.contextual_fraction(cm.catalog.bell_table()).value, 6))
    0.25
    """


class UnknownSolverError(SolverUnavailableError, InvalidInputError):
    """Neither Pyomo nor CVXPY knows a solver by this name.

    If an interface was named, only that one was asked. This is both a ``SolverUnavailableError``
    and an ``InvalidInputError``.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> try:
    ...     cm.contextual_fraction(cm.catalog.bell_table(), solver="hihgs", interface="pyomo")
    ... except cm.UnknownSolverError as error:
    ...     print(error)
    unknown solver 'hihgs': use highs, glpk, cbc, scs, or another that pyomo knows
    """


class SolverError(RuntimeError):
    """A solve did not reach a checked answer.

    What was established before it stopped is kept on the error. This is a kind of ``RuntimeError``.

    Parameters
    ----------
    message : str
        What went wrong.
    status : str, default "error"
        Why the solve ended, such as ``"time limit"``, ``"inaccurate"`` or ``"infeasible"``.
    lower, upper : float, optional
        Valid bounds on the quantity sought, where they are known.
    inequality : Inequality, optional
        The best witness found, if there is one.
    assignment : dict, optional
        The best global assignment found, if the search was for one.

    Attributes
    ----------
    status : str
        Why the solve ended.
    lower, upper : float or None
        The bounds reached.
    inequality : Inequality or None
        The best witness found.
    assignment : dict or None
        The best global assignment found.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> try:
    ...     cm.contextual_fraction(cm.catalog.bell_table(), time_limit=1e-9)
    ... except cm.SolverError as error:
    ...     print(error.status, error.lower <= 0.25 <= error.upper)
    time limit True
    """

    def __init__(
        self,
        message: str,
        status: str = "error",
        lower: Any = None,
        upper: Any = None,
        inequality: Any = None,
        assignment: Any = None,
    ) -> None:
        super().__init__(message)
        self.status = status
        self.lower = lower
        self.upper = upper
        self.inequality = inequality
        self.assignment = assignment


class DataNotice(UserWarning):
    r"""A file was read after a small repair, such as renormalising rounded rows.

    The message says what was changed or assumed, so that you can check it against the data.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> import io, warnings
    >>> text = "setting_a,setting_b,00,01,10,11\n1,1,30,,5,25"
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     model = cm.read(io.StringIO(text))
    >>> print(caught[0].category.__name__, caught[0].message)
    DataNotice read 1 empty cells as 0, ...
    """


class SolverNotice(UserWarning):
    """Something was asked of a solver or a file format that it cannot be made to do.

    The result stands. The message says what does not hold, such as a time limit or a closed gap.

    Examples
    --------
    >>> import warnings
    >>> import ctxmodel as cm
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     cm.primal(cm.catalog.bell_table()).write("primal.mps")
    >>> caught[0].category is cm.SolverNotice
    True
    """


_silenced: ContextVar[tuple[type[Warning], ...]] = ContextVar("silenced", default=())


@contextmanager
def silencing(category: type[Warning]) -> Iterator[None]:
    """Keep back our own warnings of one kind, in this thread alone.

    ``warnings.catch_warnings`` would change the filters of every thread, and can leave them so.
    """
    token = _silenced.set((*_silenced.get(), category))
    try:
        yield
    finally:
        _silenced.reset(token)


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the first caller outside our own packages."""
    if issubclass(category, _silenced.get()):
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("ctxmodel.", "ctxsolvers.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
