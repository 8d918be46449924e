"""Calling a user's function on several values, however it takes them."""

import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from ctxmodel.core.errors import InvalidInputError


def tabulate(
    function: Callable[..., Any], inputs: Sequence[tuple[Any, ...]], what: str
) -> list[Any]:
    """The function on each tuple, given whole if it takes one argument, and else spread out."""
    size = len(inputs[0])
    try:
        signature = inspect.signature(function)
    except ValueError:  # some builtins do not say
        return [function(*values) for values in inputs]

    def takes(count: int) -> bool:
        with suppress(TypeError):
            signature.bind(*range(count))
            return True
        return False

    # In "lambda values, parity=parity", the second parameter is not for a value.
    variadic = any(p.kind is p.VAR_POSITIONAL for p in signature.parameters.values())
    if takes(1) and not variadic:
        return [function(values) for values in inputs] if size > 1 else _on_one(function, inputs)
    if takes(size):
        return [function(*values) for values in inputs]
    raise InvalidInputError(f"{what} must take {size} arguments, or one tuple, not {signature}")


def _on_one(function: Callable[[Any], Any], inputs: Sequence[tuple[Any, ...]]) -> list[Any]:
    """Of one value, the signature cannot say whether it is meant bare or in a tuple.

    Given the wrong one, a function fails or ignores it.
    """
    try:
        bare = [function(value) for (value,) in inputs]
    except TypeError:
        return [function(values) for values in inputs]
    if len(set(map(repr, bare))) == 1:
        with suppress(Exception):
            whole = [function(values) for values in inputs]
            if len(set(map(repr, whole))) > 1:
                return whole
    return bare
