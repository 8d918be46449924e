"""A progress bar that shows only on a terminal, and only once a job has proved long."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class _Silent:
    def update(self, steps: int = 1) -> None:
        pass

    def set_postfix_str(self, text: str, refresh: bool = True) -> None:
        pass


@contextmanager
def progress(title: str, total: int | None = None, unit: str = "step") -> Iterator[Any]:
    """Yield a tqdm bar on a terminal, and something that ignores its updates elsewhere."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield _Silent()
        return
    from tqdm import tqdm

    with tqdm(desc=title, total=total, unit=f" {unit}", delay=1, leave=False, miniters=0) as bar:
        yield bar
