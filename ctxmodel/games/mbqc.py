"""Measurement-based computation whose classical control is linear modulo 2."""

from typing import Any

import numpy as np

from ctxmodel.core.cover import grid
from ctxmodel.core.display import Immutable, TextTable, plural
from ctxmodel.core.errors import InvalidInputError, require_size
from ctxmodel.core.model import EmpiricalModel, require_model
from ctxmodel.core.numbers import frozen
from ctxmodel.core.signalling import warn_if_signalling, worst_disagreement
from ctxmodel.games.boolean import bit_matrix, nonlinearity, truth_table
from ctxmodel.measures.fraction import contextual_fraction
from ctxsolvers.program import Array


class MBQC(Immutable):
    """A measurement-based computation whose classical control is linear modulo 2 (an l2-MBQC).

    Input ``i`` and outcomes ``s`` give the settings ``Q i + T s`` and the output ``Z s``. The
    resource measured is a model on the Bell scenario with a party per row of ``Q``, two settings
    each and two outcomes. Only a contextual resource can compute a function that is not affine with
    certainty.

    Parameters
    ----------
    Q : array_like
        Bits of shape ``(n, m)``, for ``n`` parties and ``m`` input bits.
    T : array_like, optional
        Bits of shape ``(n, n)``, strictly lower triangular, so that a setting depends only on
        earlier outcomes. None means no adaptivity.
    Z : array_like, optional
        Bits of shape ``(l, n)``, for ``l`` output bits. By default there is one, the parity of all
        the outcomes.

    Attributes
    ----------
    Q, T, Z : numpy.ndarray
        The matrices, read-only.

    Raises
    ------
    InvalidInputError
        If a matrix is not of bits, the shapes disagree, or ``T`` is not strictly lower triangular.

    References
    ----------
    Abramsky, Barbosa and Mansfield, Phys. Rev. Lett. 119, 050504 (2017).

    Examples
    --------
    >>> import ctxmodel as cm
    >>> gate = cm.MBQC(Q=[[1, 0], [0, 1], [1, 1]], Z=[[1, 1, 1]])
    >>> round(gate.success_probability(cm.catalog.ghz_mermin(), lambda x, y: x | y), 6)
    1.0
    """

    Q: Array
    T: Array
    Z: Array

    def __init__(self, Q: Any, T: Any = None, Z: Any = None) -> None:
        Q = bit_matrix(Q, "Q")
        n = len(Q)
        Z = bit_matrix(np.ones((1, n)) if Z is None else Z, "Z")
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
        """Compute the probability of each output, given each input.

        Parameters
        ----------
        resource : EmpiricalModel
            A Bell model with a party per row of ``Q``, two settings each and two outcomes.

        Returns
        -------
        numpy.ndarray
            ``p[input, output]``, with bit strings as numbers, first bit most significant.

        Raises
        ------
        InvalidInputError
            If the resource has another shape, or it signals and the computation is adaptive.
        TooLargeError
            If the computation is past ``limits.events``.

        Warns
        -----
        SignallingWarning
            If the resource signals and the computation is not adaptive.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> gate = cm.MBQC(Q=[[1, 0], [0, 1]], Z=[[1, 1]])
        >>> gate.distribution(cm.catalog.pr_box()).tolist()  # x AND y
        [[1.0, 0.0], [1.0, 0.0], [1.0, 0.0], [0.0, 1.0]]
        """
        (n, m), width = self.Q.shape, len(self.Z)
        require_size(2 ** (m + max(n, width)), "events", "this computation's distribution")
        table = self._resource(resource).reshape(2**n, 2**n)
        flow, outputs = _images(self.T), _images(self.Z)
        runs = table[np.arange(2**n), _images(self.Q)[:, None] ^ flow]
        return np.array([np.bincount(outputs, row, 2**width) for row in runs])

    def success_probability(
        self, resource: EmpiricalModel, f: Any, *, worst_case: bool = False
    ) -> float:
        """Compute the probability that the output is the value of a function.

        Parameters
        ----------
        resource : EmpiricalModel
            The model measured, as for ``distribution``.
        f : array_like or callable
            A truth table of shape ``(2**m, l)``, first input bit slowest, or a function.
        worst_case : bool, default False
            Whether to take the worst input rather than the average over inputs.

        Returns
        -------
        float
            The probability of success.

        Raises
        ------
        InvalidInputError
            If the resource or ``f`` does not fit the computation.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> gate = cm.MBQC(Q=[[1, 0], [0, 1]], Z=[[1, 1]])
        >>> round(gate.success_probability(cm.catalog.tsirelson(), lambda x, y: x & y), 4)
        0.8536
        """
        wanted = _numbers(self._truth_table(f))
        successes = self.distribution(resource)[np.arange(len(wanted)), wanted]
        return min(1.0, float(successes.min() if worst_case else successes.mean()))

    def failure_bound(self, resource: EmpiricalModel, f: Any, **options: Any) -> float:
        """Bound from below the average probability of failing to compute a function.

        The bound is the resource's noncontextual fraction times ``nonlinearity(f)``.

        Parameters
        ----------
        resource : EmpiricalModel
            The model measured, as for ``distribution``.
        f : array_like or callable
            The function, as for ``success_probability``.
        **options
            Keywords passed to ``contextual_fraction``.

        Returns
        -------
        float
            The lower bound.

        Raises
        ------
        InvalidInputError
            If the resource or ``f`` does not fit the computation.
        SolverError
            If the contextual fraction is not found.

        References
        ----------
        Abramsky, Barbosa and Mansfield, Phys. Rev. Lett. 119, 050504 (2017), Theorem 3.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> gate = cm.MBQC(Q=[[1, 0], [0, 1]], Z=[[1, 1]])
        >>> round(gate.failure_bound(cm.catalog.tsirelson(), lambda x, y: x & y), 4)
        0.1464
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

    def _table(self) -> TextTable:
        rows = [
            [name, " ".join("".join(map(str, row)) for row in getattr(self, name))]
            for name in "QTZ"
        ]
        inputs, outputs = plural(self.Q.shape[1], "input bit"), plural(len(self.Z), "output bit")
        return TextTable(f"l2-MBQC on {len(self.Q)} parties: {inputs}, {outputs}", rows)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.Q, self.T, self.Z)


def _numbers(bits: Array) -> Array:
    return np.asarray(bits @ 2 ** np.arange(bits.shape[1])[::-1])


def _images(matrix: Array) -> Array:
    """The matrix applied to every bit string in order, as numbers."""
    return _numbers(grid([2] * matrix.shape[1]) @ matrix.T % 2)
