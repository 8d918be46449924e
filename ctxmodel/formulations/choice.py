"""The formulations, and the choice among them from cheap estimates of size."""

import math
from typing import NamedTuple

from ctxmodel.core.errors import InvalidInputError, TooLargeError, count_text, limits
from ctxmodel.formulations import columns, enumerated, folded, splitting, tree
from ctxmodel.formulations.base import Formulation, Problem
from ctxmodel.formulations.cone import Cone
from ctxmodel.oracle.choice import Oracle
from ctxmodel.oracle.structure import TINY

# In the order in which they are estimated.
_REGISTRY: list[type[Formulation]] = [
    enumerated.Enumerated,
    tree.Tree,
    columns.Columns,
    splitting.Splitting,
    folded.Folded,
]
FORMULATIONS = {kind.name: kind for kind in _REGISTRY}


class Choice(NamedTuple):
    """A formulation, the ``sizes`` of those that have one, and a line on each of them all."""

    formulation: Formulation
    sizes: dict[str, int]
    reasons: dict[str, str]

    @property
    def size(self) -> int:
        return self.sizes[self.formulation.name]


def require_formulation(name: str) -> None:
    if name not in ("auto", *FORMULATIONS):
        raise InvalidInputError(
            f"unknown formulation {name!r}: use auto, {', '.join(FORMULATIONS)}"
        )


def choose(problem: Problem, name: str = "auto", iterative: bool = True) -> Choice:
    """The formulation named, or for ``auto`` the quickest. Raises if it cannot be held.

    Without ``iterative``, ``auto`` keeps to those whose cone is known before solving.
    """
    require_formulation(name)
    cover, reasons = problem.oracle.cover, dict.fromkeys(FORMULATIONS, "not asked for")
    able = [k for k in FORMULATIONS.values() if problem.table is not None or not k.needs_table]
    if name == "auto" and cover.n_nonzeros <= min(TINY, limits.nonzeros):
        name = enumerated.Enumerated.name
        reasons = dict.fromkeys(FORMULATIONS, "not looked at: the problem is tiny")
    if name == "auto":
        candidates = [kind(problem) for kind in able if iterative or not kind.is_iterative]
    elif FORMULATIONS[name] in able:
        candidates = [FORMULATIONS[name](problem)]
    else:
        raise InvalidInputError(
            f"the {name} formulation depends on the data, so it cannot describe a variable "
            f"behaviour: use auto, {' or '.join(kind.name for kind in able)}"
        )

    sizes: dict[str, int] = {}
    times: dict[Formulation, float] = {}
    for each in candidates:
        found = each.estimate(min(times.values(), default=math.inf) if name == "auto" else None)
        if isinstance(found, str):
            reasons[each.name] = found
        else:
            sizes[each.name] = found
            about = "about " if each.is_iterative else ""
            reasons[each.name] = f"{about}{count_text(found)} nonzeros"
            if found <= limits.nonzeros:
                times[each] = each.seconds(found)
    if not times:
        listed = "; ".join(f"{each.name}: {reasons[each.name]}" for each in candidates)
        raise TooLargeError(
            f"this problem, with {count_text(cover.n_assignments)} global assignments "
            f"and {count_text(cover.n_events)} events, is past the limit of "
            f"{count_text(int(limits.nonzeros))} nonzeros ({listed}). If memory allows, "
            "raise ctxmodel.limits.nonzeros (--limit nonzeros=N in the command). "
            "With a time_limit, auto and columns may still give bounds."
        )
    return Choice(min(times, key=times.__getitem__), sizes, reasons)


def small_cone(oracle: Oracle, most_nonzeros: int) -> Cone | None:
    """The best cone for a variable behaviour, if it has at most this many nonzeros."""
    try:
        choice = choose(Problem(oracle))
    except TooLargeError:
        return None
    return choice.formulation.build() if choice.size <= most_nonzeros else None
