"""Measurement-based computation whose classical control is linear modulo 2."""

from typing import Any

import numpy as np

from ctxmodel.core.display import Immutable, Table, plural
from ctxmodel.core.errors import InvalidInputError, require_size
from ctxmodel.core.layout import grid
from ctxmodel.core.model import EmpiricalModel, require_model
from ctxmodel.core.numbers import frozen
from ctxmodel.core.signalling import warn_if_signalling, worst_disagreement
from ctxmodel.games.boolean import bit_matrix, nonlinearity, truth_table
from ctxmodel.measures.fraction import contextual_fraction
from ctxsolvers.program import Array


class MBQC(Immutable):
    """An l2-MBQC: input ``i`` and outcomes ``s`` give settings ``Q i + T s`` and output ``Z s``.

    ``T`` is strictly lower triangular, and None means no adaptivity. The resource is a model on
    the Bell scenario with a party per row of ``Q``, two settings each and two outcomes.
    """

    Q: Array
    T: Array
    Z: Array

    def __init__(self, Q: Any, T: Any = None, Z: Any = None) -> None:
        Q, Z = bit_matrix(Q, "Q"), bit_matrix(Z, "Z")
        n = len(Q)
        T = bit_matrix(np.zeros((n, n)) if T is None else T, "T")
        if T.shape != (n, n) or Z.shape[1] != n:
            raise InvalidInputError(
                f"Q has {n} rows, so T must be {n} x {n} and Z must have {n} columns, "
                f"but they have shapes {T.shape} and {Z.shape}"
            )
        if np.triu(T).any():
            j, k = np.argwhere(np.triu(T))[0]
            raise InvalidInputError(
                f"T must be strictly lower triangular, but T[{j}, {k}] is 1: a party's setting "
                "can depend only on earlier parties' outcomes"
            )
        self._set(Q=frozen(Q), T=frozen(T), Z=frozen(Z))

    def distribution(self, resource: EmpiricalModel) -> Array:
        """``p[input, output]``, with bit strings as numbers, first bit most significant."""
        (n, m), width = self.Q.shape, len(self.Z)
        require_size(2 ** (m + max(n, width)), "events", "this computation's distribution")
        table = self._resource(resource).reshape(2**n, 2**n)
        flow, outputs = _images(self.T), _images(self.Z)
        runs = table[np.arange(2**n), _images(self.Q)[:, None] ^ flow]
        return np.array([np.bincount(outputs, row, 2**width) for row in runs])

    def success_probability(
        self, resource: EmpiricalModel, f: Any, *, worst_case: bool = False
    ) -> float:
        """The probability of computing ``f``, averaged over inputs or on the worst one.

        ``f`` is a truth table of shape ``(2**m, l)``, first input bit slowest, or a function.
        """
        wanted = _numbers(self._truth_table(f))
        successes = self.distribution(resource)[np.arange(len(wanted)), wanted]
        return min(1.0, float(successes.min() if worst_case else successes.mean()))

    def failure_bound(self, resource: EmpiricalModel, f: Any, **options: Any) -> float:
        """Theorem 3: average failure is at least the resource's NCF times ``nonlinearity(f)``.

        Keywords go to ``contextual_fraction``.
        """
        self._resource(resource)
        return (1 - contextual_fraction(resource, **options).upper) * nonlinearity(
            self._truth_table(f)
        )

    def _truth_table(self, f: Any) -> Array:
        table = truth_table(f, self.Q.shape[1])
        if table.shape[1] != len(self.Z):
            raise InvalidInputError(
                f"f has {table.shape[1]} output bits, but Z has {len(self.Z)} rows"
            )
        return table

    def _resource(self, model: EmpiricalModel) -> Array:
        require_model(model)
        tensor, n = model.to_tensor(), len(self.Q)
        if tensor.shape != (2,) * (2 * n):
            raise InvalidInputError(
                f"the resource must have {n} parties, each with two settings and two outcomes"
            )
        if self.T.any() and (worst := worst_disagreement(model)):
            raise InvalidInputError(
                "an adaptive computation is defined only on a no-signalling resource, but "
                f"{worst}. For counts, use fit_no_signalling."
            )
        warn_if_signalling(model)
        return tensor

    def _table(self) -> Table:
        rows = [
            [name, " ".join("".join(map(str, row)) for row in getattr(self, name))]
            for name in "QTZ"
        ]
        inputs, outputs = plural(self.Q.shape[1], "input bit"), plural(len(self.Z), "output bit")
        return Table(f"l2-MBQC on {len(self.Q)} parties: {inputs}, {outputs}", rows)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.Q, self.T, self.Z)


def _numbers(bits: Array) -> Array:
    return np.asarray(bits @ 2 ** np.arange(bits.shape[1])[::-1])


def _images(matrix: Array) -> Array:
    """The matrix applied to every bit string in order, as numbers."""
    return _numbers(grid([2] * matrix.shape[1]) @ matrix.T % 2)
