"""The probabilities with which contexts were chosen, and whether the trials bear them out."""

import math
import zlib
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.numbers import finite
from ctxmodel.core.scenario import Scenario
from ctxsolvers.program import Array

# Honest settings are refused this seldom.
STRICT = 1e-6
# A number of trials this near to its mean is exactly as expected.
_EXPECTED = 1e-6
# Shots that look fixed are refused, unless chance gives them more often than this.
_COINCIDENCE = 1e-3
_LEAST_LEVEL = 1e-9
# How near to 1 the setting probabilities must sum.
_NORMALISED = 1e-9


def setting_vector(scenario: Scenario, given: Any) -> Array:
    """A probability per context, from ``"uniform"``, a sequence, or a mapping by context."""
    size = len(scenario.contexts)
    if isinstance(given, str) and given == "uniform":
        return np.full(size, 1 / size)
    if isinstance(given, Mapping) and set(given) == set(scenario.contexts):
        given = [given[context] for context in scenario.contexts]
    listed = [] if isinstance(given, str | Mapping) else np.array(given, object).ravel().tolist()
    if len(listed) != size:
        raise InvalidInputError(
            f"setting_probabilities must be 'uniform', or a probability for each of the {size} "
            f"contexts, not {given!r}"
        )
    vector = np.array([finite(q, "a setting probability") for q in listed])
    if vector.min() <= 0 or abs(vector.sum() - 1) > _NORMALISED:
        raise InvalidInputError(
            f"setting probabilities must be positive and sum to 1, but the least is "
            f"{vector.min():.6g} and the sum is {vector.sum():.10g}"
        )
    return vector


def require_plausible(scenario: Scenario, chances: Array, shots: Array, bias: float = 0.0) -> None:
    """Refuse setting probabilities that the numbers of trials rule out."""
    from scipy.special import betainc, betaincc, gammaln

    total = shots.sum()
    least, most = chances * (1 - bias), np.minimum(chances * (1 + bias), 1)
    as_few = np.where(shots < total, betaincc(shots + 1, np.maximum(total - shots, 1), least), 1)
    as_many = np.where(shots > 0, betainc(np.maximum(shots, 1), total - shots + 1, most), 1)
    if np.minimum(as_few, as_many).min() < STRICT / (2 * len(shots)):
        c = int(np.argmax(abs(shots - total * chances) / np.sqrt(chances)))
        raise InvalidInputError(
            f"the trials rule out these setting probabilities: {scenario.naming.where(c)} has a "
            f"share of {shots[c] / total:.6g}, not {chances[c]:.6g}. Give the true ones, or the "
            "share by which they may be off as setting_bias (--setting-bias), or test an "
            "inequality without them, which assumes independent trials."
        )
    looks_fixed = abs(shots - total * chances).max() < _EXPECTED or np.ptp(shots) == 0
    seen = shots[shots > 0]
    log_chance = gammaln(total + 1) - gammaln(shots + 1).sum() + seen @ np.log(seen / total)
    if looks_fixed and log_chance < math.log(_COINCIDENCE):
        raise InvalidInputError(
            "every context has the same or exactly its expected number of trials, so the shots "
            "were fixed and not drawn at random. That allows no claim against memory: test an "
            "inequality without setting probabilities."
        )


def require_bias(bias: Any) -> float:
    if not 0 <= (share := finite(bias, "setting_bias")) < 1:
        raise InvalidInputError(
            f"setting_bias must be from 0 to below 1, such as 0.01, not {bias!r}"
        )
    return share


def require_level(level: float, name: str = "level") -> None:
    if not isinstance(level, Real) or not _LEAST_LEVEL < float(level) < 1:
        raise InvalidInputError(f"{name} must be between 0 and 1, such as 0.95, not {level!r}")


class SettingOrder:
    """Notices a pattern in the order of the contexts.

    Random settings compress to ``k`` bits less than their information with chance at most 2^-k.
    """

    def __init__(self, chances: Array) -> None:
        self._kind = np.min_scalar_type(len(chances))
        self._bits, self._saved, self._packer = -np.log2(chances), 0.0, zlib.compressobj(wbits=-15)

    def see(self, contexts: Array) -> None:
        packed = self._packer.compress(contexts.astype(self._kind).tobytes())
        self._saved += self._bits[contexts].sum() - 8 * len(packed)

    def require_random(self) -> None:
        if self._saved - 8 * len(self._packer.flush()) > -math.log2(STRICT):
            raise InvalidInputError(
                "the contexts come in a pattern, and not at random. Trials that were sorted, or "
                "made in a fixed order, allow no claim against memory: test their counts without "
                "setting probabilities."
            )
