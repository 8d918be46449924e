"""Calling a user's function on several values, however it takes them."""

import inspect
from collections.abc import Callable
from typing import Any

from ctxmodel.core.errors import InvalidInputError


def on_tuples(
    function: Callable[..., Any], size: int, what: str
) -> Callable[[tuple[Any, ...]], Any]:
    """Pass a tuple's values as separate arguments, or whole if the function takes only one."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # some builtins do not say
        return lambda values: function(*values)

    def takes(count: int) -> bool:
        try:
            signature.bind(*range(count))
        except TypeError:
            return False
        return True

    kinds = [parameter.kind for parameter in signature.parameters.values()]
    # In "lambda values, parity=parity", the second parameter is not for a value.
    if size > 1 and takes(1) and inspect.Parameter.VAR_POSITIONAL not in kinds:
        return function
    if takes(size):
        return lambda values: function(*values)
    raise InvalidInputError(f"{what} must take {size} arguments, or one tuple, not {signature}")
