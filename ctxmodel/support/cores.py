"""Using the processor's cores in a loop of many small matrix products."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

_LOCK = threading.Lock()
_limit = ExitStack()
_users = 0


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS to one thread, until the last of any concurrent callers has left.

    If any other work is running, its threads wait for each other for milliseconds at every product,
    which makes a small product a hundred times slower.
    """
    global _users
    with _LOCK:
        if not _users:
            _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _LOCK:
            _users -= 1
            if not _users:
                _limit.close()


class Pair:
    """Runs two functions, side by side if they are long enough to repay a second thread."""

    def __init__(self, is_long: bool) -> None:
        self._helper = ThreadPoolExecutor(1) if is_long and (os.cpu_count() or 1) > 1 else None

    def run(self, first: Callable[[], Any], second: Callable[[], Any]) -> tuple[Any, Any]:
        if self._helper is None:
            return first(), second()
        other = self._helper.submit(second)
        return first(), other.result()
