"""A progress bar that shows only on a terminal, and only once a job has proved long."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO


def _is_watched(stream: TextIO | None) -> bool:
    """Whether a bar belongs on a stream. The bars of several threads would overwrite each other."""
    if stream is None or threading.current_thread() is not threading.main_thread():
        return False
    try:
        return stream.isatty()
    except ValueError:  # another thread had put its own stream there, and has closed it
        return False


@contextmanager
def progress(
    title: str, total: int | None = None, status: Callable[[], str] = str
) -> Iterator[Callable[[int], object]]:
    """Yield a function that counts finished steps.

    The bar also shows ``status()`` as it changes.
    """
    stream = sys.stderr
    if not _is_watched(stream):
        yield lambda steps: None
        return
    from tqdm import tqdm

    bar_format = None if total else "{desc} [{elapsed}{postfix}]"
    with tqdm(
        file=stream,
        desc=title,
        total=total,
        bar_format=bar_format,
        delay=1,
        leave=False,
        miniters=0,
        smoothing=0,
    ) as bar:
        finished = threading.Event()

        def tick() -> None:  # from a thread, so that the clock runs during one long solve too
            while not finished.wait(0.5):
                bar.set_postfix_str(status(), refresh=False)
                bar.update(0)

        ticker = threading.Thread(target=tick, daemon=True)
        ticker.start()
        try:
            yield bar.update
        finally:
            finished.set()
            ticker.join()
