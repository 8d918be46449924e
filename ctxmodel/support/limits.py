"""The sizes past which a problem is refused, before anything is allocated for it."""

import math
from dataclasses import dataclass

from ctxmodel.support.errors import TooLargeError


@dataclass(slots=True)
class Limits:
    """Sizes past which a problem is refused. Raise one by assigning to it.

    Attributes
    ----------
    events : int
        The most entries in a table.
    nonzeros : int
        The most entries in any one matrix.
    search : int
        The most events of a contextual fraction's proof by a mixed-integer program, if it has no
        time limit.
    moments : int
        The longest side of a moment matrix.
    polytope : int
        The most global assignments times squared dimension of a polytope whose facets are listed.
    line : int
        The most bytes in one line of a file, after decompression.
    document : int
        The most bytes of a file that must be held whole, such as JSON or a workbook.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> cm.limits.moments
    400
    """

    events: int = 2**25
    nonzeros: int = 20_000_000
    search: int = 3_000
    moments: int = 400
    polytope: int = 66_000
    line: int = 2**28
    document: int = 2**30


limits = Limits()


def count_text(count: int) -> str:
    """A count as short text, in scientific notation from 10^12 up."""
    if count < 10**12:
        return f"{count:,}"
    exponent, fraction = divmod(math.log10(count), 1)
    return f"{10**fraction:.2f}e{exponent:.0f}"


def require_size(size: int, limit: str, what: str, amount: str = "") -> None:
    """Refuse ``what`` if its size is past the named limit. ``amount`` can word that size."""
    if size > getattr(limits, limit):
        raise TooLargeError(
            f"{what} needs {amount or f'{count_text(size)} {limit}'}, past the limit of "
            f"{count_text(int(getattr(limits, limit)))}. If memory allows, raise "
            f"ctxmodel.limits.{limit} (--limit {limit}=N in the command)."
        )
