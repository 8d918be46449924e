"""Keeping a deadline, and hearing Ctrl-C, during a call that does neither.

Python sees a signal only between its own instructions, and compiled code may not look at a clock
for minutes. So such a call runs in a thread while the caller waits. To stop, the caller cancels the
call, and does not wait long for it to notice. One that cannot be cancelled belongs in ``child``.
"""

import atexit
import contextvars
import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

Answer = TypeVar("Answer")

# Seconds past the deadline in which a solver may still stop by itself, and return its best point.
GRACE = 0.9
# Seconds that a cancelled call is given to end, and between two looks at the clock.
_AFTER_CANCELLING = 0.3
_TICK = 0.05


class OverdueError(Exception):
    """The call had not ended by its deadline, and has been left."""


@dataclass
class _Job:
    cancel: Callable[[], object] | None = None
    is_stopped: bool = False
    answer: Future[Any] = field(default_factory=Future)


_job: contextvars.ContextVar[_Job | None] = contextvars.ContextVar("job", default=None)


def wait_for(work: Callable[[], Answer], deadline: float, is_deaf: bool = True) -> Answer:
    """The answer of ``work``, or OverdueError soon after a time on the monotonic clock.

    ``is_deaf`` says that Ctrl-C would not stop it. It must change nothing that the caller keeps.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if _job.get() or (deadline == math.inf and not (is_deaf and is_main)):
        return work()
    job = _Job()
    threading.Thread(
        target=contextvars.copy_context().run, args=(_run, job, work), name=__name__, daemon=True
    ).start()
    try:
        while not wait([job.answer], _TICK).done:
            if time.monotonic() > deadline + GRACE:
                raise OverdueError
    except BaseException:
        job.is_stopped = True
        if cancel := job.cancel:
            cancel()
            wait([job.answer], _AFTER_CANCELLING)
        raise
    answer: Answer = job.answer.result()
    return answer


def _run(job: _Job, work: Callable[[], object]) -> None:
    _job.set(job)
    try:
        job.answer.set_result(work())
    except BaseException as error:
        job.answer.set_exception(error)


@atexit.register
def _wait_for_those_left() -> None:
    """Compiled code that is still running when Python shuts down can crash it."""
    for thread in threading.enumerate():
        if thread.name == __name__:
            thread.join()


def require_wanted() -> None:
    """End work for which nobody is waiting any more."""
    if (job := _job.get()) and job.is_stopped:
        raise OverdueError


@contextmanager
def cancellable(cancel: Callable[[], object]) -> Iterator[None]:
    """Say how the call inside this block can be told to stop."""
    job = _job.get() or _Job()
    job.cancel = cancel
    try:
        require_wanted()
        yield
    finally:
        job.cancel = None
