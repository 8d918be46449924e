"""Families of quantum models that have a closed form at every size."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ctxmodel.core.model import EmpiricalModel
from ctxmodel.core.scenario import Scenario, whole_number


def correlated(scenario: Scenario, correlators: Iterable[Any]) -> EmpiricalModel:
    """Pairs of unbiased bits with these correlators."""
    return EmpiricalModel(
        scenario, [[(1 + s * c) / 4 for s in (1, -1, -1, 1)] for c in correlators]
    )


def n_cycle(n: int) -> EmpiricalModel:
    """The quantum maximum on a cycle: Araújo et al., PRA 88, 022118 (2013).

    With ``c = cos(π/n)``, CF is ``1 - n(1 - c)/2`` for even n and ``1 - n(1 - c)/(1 + c)`` for odd.
    """
    scenario, c = Scenario.cycle(whole_number(n, "n", least=3)), math.cos(math.pi / n)
    if n % 2 == 0:
        return correlated(scenario, [c] * (n - 1) + [-c])
    click = min(c / (1 + c), 0.5)
    return EmpiricalModel(scenario, [[1 - 2 * click, click, click, 0]] * n)


def cglmp(d: int = 3) -> EmpiricalModel:
    """Two maximally entangled qudits: Collins et al., PRL 88, 040404 (2002).

    CF is ``I/2 - 1`` for their Bell value ``I``, which is 2.87293 when d is 3.
    """
    scenario = Scenario.bell(2, 2, d)
    gaps = np.subtract.outer(np.arange(d), np.arange(d)).ravel()
    shifts = [a + b for a in (0, 1 / 2) for b in (1 / 4, -1 / 4)]
    return EmpiricalModel(
        scenario, [0.5 / (d**3 * np.sin(np.pi * (gaps + s) / d) ** 2) for s in shifts]
    )
