"""Running a function in a process of its own, which can be killed at a deadline or on Ctrl-C.

This is for long calls into libraries that cannot be cancelled. Starting a process takes up to a
second or two, so one that has answered is kept for a while. The function, its arguments and its
answer travel through the pipes between the two processes, and never through a file.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from ctxsolvers.stopping import cancellable, wait_for

Answer = TypeVar("Answer")

_IDLE_SECONDS = 20


class ChildLostError(RuntimeError):
    """The process ended without an answer, as when it crashed or ran out of memory."""


class _Child:
    def __init__(self) -> None:
        self.owner, self.timer = os.getpid(), threading.Timer(0, int)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as child; child.serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )

    def ask(self, request: bytes) -> tuple[bool, Any]:
        """Whether the call returned, and what it returned or raised."""
        assert self._process.stdin and self._process.stdout
        try:
            self._process.stdin.write(request)
            self._process.stdin.flush()
            reply: tuple[bool, Any] = pickle.load(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise ChildLostError(f"its process ended with status {self._process.wait()}") from None
        return reply

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        with suppress(OSError), self._process:  # which closes the pipes, and waits
            pass


_idle: list[_Child] = []
_LOCK = threading.Lock()
# A process that its own parent watches and can kill has no need of children.
is_wanted = True


def in_child(function: Callable[..., Answer], *arguments: Any, deadline: float) -> Answer:
    """What a module's function returns, or OverdueError soon after the deadline."""
    if not is_wanted:
        return function(*arguments)
    has_returned, outcome = wait_for(partial(_exchange, function, arguments), deadline)
    if not has_returned:
        raise outcome
    answer: Answer = outcome
    return answer


def _exchange(function: Callable[..., Any], arguments: Any) -> tuple[bool, Any]:
    request = pickle.dumps((function, arguments))
    with _LOCK:
        _idle[:] = [child for child in _idle if child.owner == os.getpid()]  # we may be a fork
        child = _idle.pop() if _idle else _Child()
    child.timer.cancel()
    try:
        with cancellable(child.kill):
            reply = child.ask(request)
    except BaseException:
        child.close()
        raise
    child.timer = threading.Timer(_IDLE_SECONDS, _dismiss, [child])
    child.timer.daemon = True
    with _LOCK:
        _idle.append(child)
        child.timer.start()
    return reply


def _dismiss(child: _Child) -> None:
    with _LOCK:
        if child not in _idle or child.owner != os.getpid():
            return
        _idle.remove(child)
    child.close()


@atexit.register
def _dismiss_all() -> None:
    for child in list(_idle):
        _dismiss(child)


def serve() -> None:
    """Answer requests until the parent closes the pipe. What a library prints goes to stderr."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        try:
            function, arguments = pickle.load(sys.stdin.buffer)
            reply = pickle.dumps((True, function(*arguments)))
        except Exception as error:
            reply = pickle.dumps((False, error))
        replies.write(reply)
        replies.flush()
