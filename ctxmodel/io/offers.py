"""Refusals that end with readings which have been tried, and work."""

import re
import shlex
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

from ctxmodel.core.errors import InvalidInputError
from ctxmodel.io.tables.inference import Reading
from ctxmodel.io.tables.schema import Option, Schema, UnsettledError
from ctxsolvers.errors import silencing

MOST_OFFERS = 4
_FLAGS = "|".join(part.name.replace("_", "-") for part in fields(Schema))


def working_options(
    read: Callable[[Schema], Reading], schema: Schema, options: Sequence[Option]
) -> list[Option]:
    """The options that read the file, each with whatever further questions it raises settled.

    Two that give the same models are one reading. No more are tried after ten seconds.
    """
    queue, found, seen = deque(options), list[Option](), []
    deadline, tries = time.monotonic() + 10, 0
    while (
        queue
        and len(found) < MOST_OFFERS
        and tries < 60
        and (time.monotonic() < deadline or not found)
    ):
        option, tries = queue.popleft(), tries + 1
        try:
            with silencing(Warning):
                models = read(replace(schema, **option.changes)).models
        except UnsettledError as error:
            fresh = [more for more in error.options if not _includes(option.changes, more.changes)]
            both = [
                Option(f"{option.condition}, and {c}", {**option.changes, **more})
                for c, more in fresh
            ]
            # Other readings come before a third way to settle this one, and before one that
            # needs its numbers rescaled.
            soon = 0 if any("numbers" in more for _, more in fresh) else 2
            queue.extendleft(reversed(both[:soon]))
            queue.extend(both[soon:])
        except InvalidInputError:
            continue
        else:
            # Any columns can be read as one context, which is no reason to think that they are.
            is_idle = "settings" in option.changes and all(
                len(m.scenario.contexts) < 2 for m in models.values()
            )
            if models not in seen and not is_idle:
                seen.append(models)
                found.append(option)
    return found


def _includes(changes: Mapping[str, Any], more: Mapping[str, Any]) -> bool:
    return all(changes.get(name) == value for name, value in more.items())


def _spelt(changes: Mapping[str, Any]) -> dict[str, str]:
    """Each part as one text."""
    kept = {name: value for name, value in changes.items() if value is not None}
    return {
        name: ",".join(value) if isinstance(value, list) else str(value)
        for name, value in kept.items()
    }


def as_flags(changes: Mapping[str, Any]) -> str:
    """Parts of a schema as a command's options, ready for a shell."""
    pairs = ((f"--{name.replace('_', '-')}", value) for name, value in _spelt(changes).items())
    return shlex.join(
        w
        for flag, value in pairs
        for w in ([f"{flag}={value}"] if value[:1] == "-" else [flag, value])
    )


class Refusal(NamedTuple):
    """Why a file was not read, and ``offers`` that read it."""

    cause: str
    offers: Sequence[Option]

    def error(self, call: str) -> InvalidInputError:
        """The error for Python, whose ``call`` so far lacks its last bracket. It carries this."""

        def spell(changes: Mapping[str, Any]) -> str:
            return ", ".join([call, *(f"{k}={v!r}" for k, v in _spelt(changes).items())]) + ")"

        cause = re.sub(rf"--({_FLAGS})\b", lambda flag: flag[1].replace("-", "_"), self.cause)
        error = InvalidInputError(cause + self._listed(spell))
        vars(error)["refusal"] = self
        return error

    def for_command(self, words: Sequence[str]) -> str:
        """The message for someone who typed these words after ``ctxmodel``."""
        return self.cause + self._listed(
            lambda changes: f"ctxmodel {shlex.join(words)} {as_flags(changes)}"
        )

    def _listed(self, spell: Callable[[Mapping[str, Any]], str]) -> str:
        # A line break in a user's header must not start a line that looks like a command of ours.
        return "".join(
            f"\nIf {' '.join(c.split())}:\n  Try: {spell(changes)}" for c, changes in self.offers
        )
