"""When to spend time on a proof in the middle of a long run."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from ctxmodel.core.errors import SolverError, TooLargeError, require_time
from ctxmodel.oracle.choice import Oracle
from ctxsolvers.solution import Status

# The first proof is tried after this many seconds, and each may take this share of the time so far.
_FIRST = 0.5
_SHARE = 0.3


class Schedule:
    """Says that a proof is due each time that the run has doubled in length."""

    def __init__(self) -> None:
        self._start, self._next = time.monotonic(), _FIRST

    def seconds_allowed(self) -> float:
        """The time for a proof, which is 0 if none is due."""
        elapsed = time.monotonic() - self._start
        if elapsed < self._next:
            return 0.0
        self._next = 2 * elapsed
        return _SHARE * elapsed


@contextmanager
def for_at_most(seconds: float, oracle: Oracle) -> Iterator[None]:
    """Give up on the work inside this block, with no error, if the oracle needs longer for it."""
    deadline = oracle.deadline
    oracle.deadline = min(deadline, time.monotonic() + seconds)
    try:
        yield
    except TooLargeError:
        pass
    except SolverError as error:
        if error.status != Status.TIME_LIMIT:
            raise
    finally:
        oracle.deadline = deadline
    require_time(deadline)
