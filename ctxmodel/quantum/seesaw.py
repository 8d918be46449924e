"""The see-saw: improving one party's measurements at a time, and then the state.

Every array has the restarts on its first axis, so that they all run at once.
"""

import itertools
import math
import time
from collections.abc import Sequence

import numpy as np

from ctxmodel.core.errors import require_size
from ctxsolvers.program import Array
from ctxsolvers.stopping import require_wanted

# Restarts run together in groups of about this many operations, between looks at the clock.
_WORK_AT_ONCE = 10**8
# A restart has converged once a sweep gains less than this share of the gains' total size.
_CONVERGED = 2e-10


def _dagger(matrices: Array) -> Array:
    return np.asarray(matrices.conj().swapaxes(-1, -2))


def _rebuilt(vectors: Array, values: Array) -> Array:
    return np.asarray((vectors * values[..., None, :]) @ _dagger(vectors))


class SeeSaw:
    """``sizes[k][x]`` is the number of outcomes of setting ``x`` of party ``k``.

    ``effects[k]`` is indexed by restart, setting, outcome, row and column. Outcomes that a setting
    lacks have effect 0. A ``state`` that is given stays fixed.
    """

    def __init__(
        self,
        sizes: Sequence[Sequence[int]],
        dimensions: Sequence[int],
        state: Array | None,
        restarts: int,
        random: np.random.Generator,
    ) -> None:
        self._sizes, self._dimensions, self._is_fixed = sizes, list(dimensions), state is not None
        widths = [max(d * d, len(own) * max(own)) for d, own in zip(dimensions, sizes, strict=True)]
        require_size(restarts * math.prod(widths), "nonzeros", "the see-saw's operators")
        self.effects = [
            self._random(own, d, restarts, random) for own, d in zip(sizes, dimensions, strict=True)
        ]
        side = math.prod(dimensions)
        rho = np.eye(side) / side if state is None else state
        self.states = np.repeat(
            (np.outer(rho, rho.conj()) if rho.ndim == 1 else rho)[None], restarts, 0
        ).astype(complex)
        self.kets = np.zeros((restarts, side), complex)
        self.values = np.full(restarts, -np.inf)

    @staticmethod
    def _random(sizes: Sequence[int], d: int, restarts: int, random: np.random.Generator) -> Array:
        """Random bases dealt out among the outcomes, or rank-one POVMs if the outcomes are more."""
        effects = np.zeros((restarts, len(sizes), max(sizes), d, d), complex)
        for x, size in enumerate(sizes):
            count = max(size, d)
            kets = np.linalg.qr(random.normal(size=(restarts, count, d, 2)) @ [1, 1j])[0]
            owners = random.permuted(np.tile(np.arange(size), (restarts, 1)), axis=1)
            for i in range(count):
                projectors = kets[:, i, :, None] * kets[:, i, None, :].conj()
                effects[np.arange(restarts), x, owners[:, i % size]] += projectors
        return effects

    def climb(self, gains: Array, deadline: float, most_sweeps: int = 2000) -> int:
        """Raise ``gains``, which has an axis of events per party, and give the best restart."""
        active, scale = np.arange(len(self.values)), abs(gains).sum() or 1
        self.values[:] = -np.inf
        work = self.states.shape[1] ** 3 + gains.size * max(self._dimensions) ** 2
        at_once = max(1, _WORK_AT_ONCE // work)
        for sweep in range(most_sweeps):
            before = self.values[active]
            for start in range(0, len(active), at_once):
                self._sweep(gains, active[start : start + at_once])
                if time.monotonic() > deadline:
                    return int(self.values.argmax())
            values = self.values[active]
            steps = values - before
            # A restart stops once it has converged, or at its pace would not catch up.
            is_hopeful = (values + 100 * steps >= self.values.max()) | (sweep < 20)
            if sweep >= 6:  # and as time goes on, only the leaders continue
                leaders = max(2, 3 * len(self.values) // sweep)
                is_hopeful &= values >= np.sort(values)[-leaders:][0]
            active = active[(steps > _CONVERGED * scale) & is_hopeful]
            if not len(active):
                break
        return int(self.values.argmax())

    def _sweep(self, gains: Array, restarts: Array) -> None:
        """Improve the state, and then each party's measurements, of some restarts."""
        require_wanted()
        effects, states = [own[restarts] for own in self.effects], self.states[restarts]
        if not self._is_fixed:
            kets = np.linalg.eigh(self._operator(gains, effects))[1][:, :, -1]
            states = kets[:, :, None] * kets[:, None, :].conj()
            self.kets[restarts] = kets
        for k in range(len(effects)):
            pull = self._pull(gains, effects, states, k)
            self._improve(effects[k], pull, self._sizes[k])
            self.effects[k][restarts] = effects[k]
        self.values[restarts] = np.einsum("rxaij,rxaji->r", effects[-1], pull).real
        self.states[restarts] = states

    def _operator(self, gains: Array, effects: Sequence[Array]) -> Array:
        """The Bell operator."""
        count, n, tensor = len(effects[0]), len(effects), gains[None]
        for own, d in zip(effects, self._dimensions, strict=True):
            # Each step contracts the first axis, and adds a last one.
            flat = own.reshape(count, -1, d * d)
            tensor = tensor.reshape(len(tensor), flat.shape[1], -1).swapaxes(1, 2) @ flat
        tensor = tensor.reshape(count, *np.repeat(self._dimensions, 2))
        side = math.prod(self._dimensions)
        return tensor.transpose(0, *range(1, 2 * n, 2), *range(2, 2 * n + 1, 2)).reshape(
            count, side, side
        )

    def _pull(self, gains: Array, effects: Sequence[Array], states: Array, k: int) -> Array:
        """The ``F`` such that the value is the sum of ``tr(E F)`` over party ``k``'s effects."""
        count, n = len(states), len(effects)
        others = [j for j in range(n) if j != k]
        axes = [axis for j in others for axis in (1 + n + j, 1 + j)]
        tensor = states.reshape(count, *self._dimensions * 2).transpose(0, *axes, 1 + k, 1 + n + k)
        for j in others:
            flat = effects[j].reshape(count, -1, self._dimensions[j] ** 2)
            tensor = (flat @ tensor.reshape(count, flat.shape[2], -1)).swapaxes(1, 2)
        tensor = tensor.reshape(count, self._dimensions[k] ** 2, -1).swapaxes(1, 2)
        return np.asarray(
            (np.moveaxis(gains, k, 0).reshape(gains.shape[k], -1) @ tensor).reshape(
                effects[k].shape
            )
        )

    @staticmethod
    def _improve(effects: Array, pull: Array, sizes: Sequence[int]) -> None:
        """Share each pair of outcomes' total effect between them in the best way."""
        for a, b in itertools.combinations(range(max(sizes)), 2):
            x = np.flatnonzero(np.array(sizes) > b)
            total = root = np.eye(effects.shape[-1])
            if max(sizes) > 2:
                total = effects[:, x, a] + effects[:, x, b]
                values, vectors = np.linalg.eigh(total)
                root = _rebuilt(vectors, np.sqrt(np.maximum(values, 0)))
            values, vectors = np.linalg.eigh(root @ (pull[:, x, a] - pull[:, x, b]) @ root)
            effects[:, x, a] = _rebuilt(root @ vectors, values > 0)
            effects[:, x, b] = total - effects[:, x, a]
