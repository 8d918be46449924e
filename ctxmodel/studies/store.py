"""A study's folder: rows saved as they finish, so that the study can resume."""

import json
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from ctxmodel.core.errors import InvalidInputError
from ctxmodel.io.formats.native import require_format
from ctxmodel.studies.trial import Row
from ctxmodel.support.atomic import PathLike, write_text

FORMAT = "ctxmodel-study/1"
# What identifies a run.
KEY = ("instance", "solver", "interface", "formulation", "side", "options", "repeat")


def key_of(row: Mapping[str, Any]) -> tuple[Any, ...]:
    return tuple(row[name] for name in KEY)


class Store:
    """``study.json`` says what was run, and ``rows.jsonl`` has a line for each finished run."""

    def __init__(self, folder: Path, log: TextIO) -> None:
        self._folder, self._log = folder, log
        log.seek(0)
        whole, _, _ = log.read().rpartition("\n")  # a kill can leave half a line
        self.rows: dict[tuple[Any, ...], Row] = {}
        for number, line in enumerate(whole.splitlines(), 1):
            try:
                row = json.loads(line)
                self.rows[key_of(row)] = row
            except (ValueError, KeyError, TypeError):
                raise InvalidInputError(
                    f"{log.name}: line {number} is damaged. Delete it to run that row again."
                ) from None
        log.truncate(len(whole) + 1 if whole else 0)

    def agree(self, description: dict[str, dict[str, Any]]) -> None:
        """Record what is to be run. Refuse a name or setting that differs for the saved rows."""
        path, saved = self._folder / "study.json", {"format": FORMAT}
        merged: dict[str, Any] = {"format": FORMAT}
        if self.rows:
            try:
                saved = json.loads(path.read_text(encoding="utf-8"))
            except (OSError, ValueError):
                raise InvalidInputError(
                    f"{path} is missing or damaged, so its rows cannot be trusted: use another "
                    "folder"
                ) from None
            require_format(saved, FORMAT)
        for section, entries in description.items():
            old: Any = saved.get(section, {})
            for name in entries.keys() & old.keys():
                if entries[name] != old[name]:
                    raise InvalidInputError(
                        f"{name!r} among the {section} has changed since the rows in "
                        f"{self._folder} were run, and they must not be mixed: use another folder"
                    )
            merged[section] = old | entries
        write_text(path, json.dumps(merged, indent=2) + "\n")

    def add(self, row: Row) -> None:
        self.rows[key_of(row)] = row
        self._log.write(json.dumps(row) + "\n")
        self._log.flush()
        os.fsync(self._log.fileno())


@contextmanager
def open_store(output: PathLike) -> Iterator[Store]:
    """The store in a folder, which no other study can use meanwhile."""
    folder = Path(output)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not (folder / "rows.jsonl").exists():
            for name in ("study.json", "rows.csv", "report.html"):
                if (folder / name).exists():
                    raise InvalidInputError(
                        f"{folder / name} is not from a study, and would be replaced: use another "
                        "folder"
                    )
        log = (folder / "rows.jsonl").open("a+", encoding="latin-1", newline="")
    except OSError as error:
        raise InvalidInputError(f"cannot use {folder} for a study: {error.strerror}") from error
    with log:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.lockf(log, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                raise InvalidInputError(
                    f"another study is running in {folder}: wait for it, or use another folder"
                ) from None
        yield Store(folder, log)
