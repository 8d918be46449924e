"""Small programs that tie a freed ``fraction`` to its behaviour ``p``, for one solve."""

from typing import Any

import numpy as np
from scipy import sparse

from ctxsolvers.program import Array, Constraints, Program, Variables

# The slack in the rows that tie a model to a mixture that was found by another solve.
ROOM = 2e-9

_FRACTION = Variables("fraction", 1, -np.inf)


def _row(*entries: float) -> Any:
    return sparse.csr_array(np.array([entries], float))


def at_most(cap: float) -> Program:
    return Program([_FRACTION], [Constraints("cap", {"fraction": _row(1)}, "<=", np.array([cap]))])


def in_range() -> Program:
    """The fraction is anything from 0 to 1."""
    floor = Constraints("floor", {"fraction": _row(1)}, ">=", np.zeros(1))
    return Program([_FRACTION], [floor, *at_most(1).constraints])


def to_witness(dual: Array, is_elastic: bool = False) -> Program:
    """The fraction is ``1 - dual · p``. If elastic it may differ, by an amount to be minimised."""
    variables = [_FRACTION, Variables("p", len(dual))]
    terms = {"fraction": _row(1), "p": sparse.csr_array(dual[None])}
    objective = {}
    if is_elastic:
        variables.append(Variables("shift", 2))
        terms["shift"], objective["shift"] = _row(1, -1), np.ones(2)
    return Program(variables, [Constraints("witness", terms, "==", np.ones(1))], objective)


def to_mixture(marginals: Array, weight: float) -> Program:
    """A multiple of one mixture fits under ``p``, and the fraction is at least the weight left."""
    used = np.flatnonzero(marginals > ROOM / 1000)
    events = {
        "share": sparse.csr_array(marginals[used, None]),
        "p": -sparse.eye_array(len(marginals), format="csr")[used],
    }
    rest = {"share": _row(weight), "fraction": _row(1)}
    return Program(
        [_FRACTION, Variables("p", len(marginals)), Variables("share", 1)],
        [
            Constraints("events", events, "<=", np.full(len(used), ROOM)),
            Constraints("rest", rest, ">=", np.array([1 - ROOM])),
        ],
    )
