"""Errors and warnings, and keeping to a deadline."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from ctxmodel.support.errors import DataNotice, SolverError, TooLargeError, out_of_time
from ctxmodel.support.limits import count_text, limits, require_size
from ctxsolvers.child import ChildLostError, in_child
from ctxsolvers.errors import InvalidInputError, SolverUnavailableError, warn
from ctxsolvers.stopping import OverdueError, require_wanted, wait_for

__all__ = [
    "DataNotice",
    "InvalidInputError",
    "SignallingError",
    "SignallingWarning",
    "SolverError",
    "SolverUnavailableError",
    "TooLargeError",
    "count_text",
    "limits",
    "out_of_time",
    "require_size",
    "warn",
]

Answer = TypeVar("Answer")


class SignallingError(InvalidInputError):
    """The data signals too much for what was asked of it.

    ``negativity`` and ``critical_visibility`` raise it for a signalling model, and
    ``confidence_bound`` for counts that no no-signalling source fits. This is a kind of
    ``InvalidInputError``.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> try:
    ...     cm.negativity(cm.read("examples/data/delft-counts.csv"))
    ... except cm.SignallingError as error:
    ...     print(error)
    negativity is defined for no-signalling models, but the marginal of ...
    """


class SignallingWarning(UserWarning):
    """Marginals disagree between contexts, which alone raises the contextual fraction.

    Frequencies from finitely many trials nearly always do. ``signalling_fraction`` measures the
    effect, and ``fit_no_signalling`` removes it.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     result = cm.contextual_fraction(cm.read("examples/data/delft-counts.csv"))
    >>> caught[0].category.__name__
    'SignallingWarning'
    """


def require_time(deadline: float) -> None:
    require_wanted()
    if time.monotonic() > deadline:
        raise out_of_time()


def within(deadline: float, work: Callable[[], Answer]) -> Answer:
    """Do one long step that looks at no clock, so that a deadline or Ctrl-C can end the wait."""
    require_time(deadline)
    try:
        return wait_for(work, deadline)
    except OverdueError:
        raise out_of_time() from None


def in_own_process(deadline: float, function: Callable[..., Answer], *arguments: Any) -> Answer:
    """As ``within``, for a call into compiled code. It runs in a process that can be killed."""
    try:
        return within(deadline, partial(in_child, function, *arguments, deadline=deadline))
    except ChildLostError as error:
        raise SolverError(f"{function.__name__} failed: {error}") from None
