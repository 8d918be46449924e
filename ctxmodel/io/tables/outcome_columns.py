"""Which headers of a table are joint outcomes, such as ``00``, ``+-``, ``HV`` or ``N_01``."""

import json
import math
import re
from collections import Counter
from collections.abc import Sequence

from ctxmodel.core.naming import Names
from ctxmodel.io.tables import headers


def _is_symbolic(outcome: Names) -> bool:
    return bool(outcome) and all(isinstance(x, int) or x in ("+", "-") for x in outcome)


def alphabets(outcomes: list[Names]) -> list[frozenset[object]]:
    return [frozenset(column) for column in zip(*outcomes, strict=True)]


def parsed(header: Sequence[str], columns: list[int], size: int | None) -> dict[int, Names]:
    """Some headers as joint outcomes, of ``size`` parties if that is known."""
    digits = {i: header[i] for i in columns if header[i].isdigit()}
    longest = max(map(len, digits.values()), default=0)
    # With three parties, n00 is no click and two zeros. With two, it is the number of 00.
    hint = size or (longest if all(len(header[i]) == longest for i in columns) else 0)
    outcomes = {
        i: headers.joint_outcome(header[i], hint if len(header[i]) >= hint > 1 else None)
        for i in columns
    }
    if size in (None, longest) and not any(re.match(r"0\d", text) for text in digits.values()):
        # A spreadsheet has turned 00 and 01 into 0 and 1.
        outcomes |= {i: headers.joint_outcome(text, longest) for i, text in digits.items()}
    return outcomes


def outcome_columns(
    header: Sequence[str], columns: list[int], size: int | None
) -> dict[int, Names]:
    """The columns whose headers are joint outcomes, of ``size`` parties if that is known."""
    others = [i for i in columns if not headers.singles_side(header[i])]
    if len(others) < len(columns) and _is_complete(rest := outcome_columns(header, others, size)):
        return rest  # the singles A+ and B+ could pass for joint outcomes too
    outcomes = parsed(header, columns, size)
    symbolic = {i: o for i, o in outcomes.items() if _is_symbolic(o)}
    kept = symbolic if len(symbolic) > 1 else {}
    for length in {size} if size else set(map(len, outcomes.values())):
        alike = {
            i: o
            for i, o in outcomes.items()
            if len(o) == length and (length == 1 or not headers.role(header[i]))
        }
        if len(symbolic) < 2 or alike.keys() & symbolic.keys():
            kept = kept | _combinations(alike)
    return dict(sorted(kept.items()))


def _is_complete(outcomes: dict[int, Names]) -> bool:
    """Whether these are all the joint outcomes of two parties, with several outcomes each."""
    if set(map(len, outcomes.values())) != {2}:
        return False
    counts = list(map(len, alphabets(list(outcomes.values()))))
    return min(counts) > 1 and len(outcomes) == math.prod(counts)


def _combinations(outcomes: dict[int, Names]) -> dict[int, Names]:
    """The headers that make most of the combinations of some alphabets.

    A header with a symbol all its own, such as ``id`` or the singles ``A+``, is not among them.
    """
    uses = Counter(symbol for outcome in outcomes.values() for symbol in enumerate(outcome))
    core = {
        i: o
        for i, o in outcomes.items()
        if len(o) == 1 or all(uses[symbol] > 1 for symbol in enumerate(o))
    }
    for chosen in (core, outcomes):
        counts = list(map(len, alphabets(list(chosen.values()))))
        if min(counts, default=0) > 1 and 2 * len(chosen) > math.prod(counts):
            return chosen
    return {}


def undeclared_settings(header: Sequence[str], free: list[int]) -> list[int]:
    """The columns left over once those that read as joint outcomes are taken out."""
    outcomes = {i: headers.joint_outcome(header[i]) for i in free}
    # Either the rest are every word in one alphabet, such as pp, pm, mp and mm, ...
    for size in range(2, min(len(free) - 3, 27)):
        split = {
            i: headers.joint_outcome(header[i], size if len(header[i]) >= size else None)
            for i in free
        }
        for settings in ([i for i in free if len(split[i]) != size], free[:size], free[-size:]):
            rest = [split[i] for i in free if i not in settings]
            symbols = {x for outcome in rest for x in outcome}
            complete = set(map(len, rest)) == {size} and len(set(rest)) == len(symbols) ** size
            if complete and len(settings) == size:
                return settings
    # ... or they are digits and signs, of which some may be missing.
    if sum(map(_is_symbolic, outcomes.values())) < 2:
        return []
    return [i for i, o in outcomes.items() if not _is_symbolic(o) and not {"+", "-"} & set(o)]


def spelt(outcome: Names) -> tuple[str, ...]:
    """A parsed joint outcome as an Entry holds it. Bits run together, since their order is open."""
    if set(outcome) <= {0, 1}:
        return ("".join(map(str, outcome)),)
    return tuple(str(x) if isinstance(x, int) else json.dumps(x) for x in outcome)
