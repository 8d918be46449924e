"""From a floating-point optimum to an exact one, by the simplex method in rational arithmetic."""

import time
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ctxmodel.core.errors import SolverError, require_size, require_time
from ctxmodel.core.model import EmpiricalModel
from ctxmodel.formulations.check import FractionCheck
from ctxmodel.formulations.cone import ListedCone
from ctxmodel.formulations.programs import primal_program
from ctxmodel.measures.certificate import Certificate, loads, violating_assignment
from ctxmodel.oracle.choice import Oracle
from ctxmodel.support.solving import time_left
from ctxsolvers.backends.base import Solver
from ctxsolvers.program import Array
from ctxsolvers.session import solve
from ctxsolvers.solution import Status

_PRIME = 2**61 - 1
# A variable of the simplex method: (_SLACK, event) or (_COLUMN, position among the candidates).
_SLACK, _COLUMN = 0, 1
Variable = tuple[int, int]
# For reading a basis off a floating-point vertex: the least weight that is not 0, and the most
# slack that is. The basis is then checked exactly.
_POSITIVE = 1e-13
_TIGHT = 1e-8
_VERTEX_ACCURACY = 1e-10


def certify_if_quick(
    model: EmpiricalModel, check: FractionCheck, solver: Solver
) -> Certificate | None:
    """A certificate, unless the table is large or the pivots take over three seconds."""
    if check.cover.n_events > 512 or check.oracle.method.is_slow:
        return None
    try:
        return certify(
            model, check, replace(solver, deadline=min(solver.deadline, time.monotonic() + 3))
        )
    except SolverError as error:
        if error.status != Status.TIME_LIMIT:
            raise
        return None


def certify(model: EmpiricalModel, check: FractionCheck, solver: Solver) -> Certificate:
    """Build and verify a certificate, starting from the basis of a floating-point optimum."""
    oracle = Oracle(check.cover, solver.deadline)
    simplex = _Simplex(model, oracle, check.mixture.atoms()[0])
    simplex.start_from_vertex(model.vector, check.dual, solver)
    # Dual vertices do not depend on the data and tend to be simple, so rounding often finds one.
    # It is only a guess until the oracle has passed it.
    guess = np.array([Fraction(y).limit_denominator(10**5) for y in check.dual.tolist()], object)
    while True:
        weights = _fractions(simplex.weights())
        if guess @ model.entries == weights.sum() and violating_assignment(oracle, guess) is None:
            dual = guess
            break
        if not simplex.pivot():
            dual = _fractions(np.minimum(simplex.dual(), 1))
            break
    used = weights > 0
    assignments = simplex.candidates[simplex.columns][used]
    certificate = Certificate(model, Fraction(1 - weights.sum()), assignments, weights[used], dual)
    certificate.verify(time_limit=time_left(solver.deadline))
    return certificate


def _fractions(numbers: Array) -> Array:
    return np.array([Fraction(int(x.numerator), int(x.denominator)) for x in numbers], object)


class _Simplex:
    """The primal simplex method in rational arithmetic.

    A basis is a list of ``columns`` (positions among the candidate assignments) and as many
    ``rows`` (events whose constraints are tight). It is always primal feasible.
    """

    def __init__(self, model: EmpiricalModel, oracle: Oracle, candidates: Array) -> None:
        import flint

        self._flint, self._oracle, self._cover = flint, oracle, oracle.cover
        self._table = np.array(
            [self._flint.fmpq(p.numerator, p.denominator) for p in model.entries], object
        )
        self.candidates = candidates
        self.columns: list[int] = []
        self.rows: list[int] = []
        self._stalled = False

    def start_from_vertex(self, vector: Array, dual: Array, solver: Solver) -> None:
        """Take the basis of a floating-point vertex, if it proves exactly feasible."""
        cone = ListedCone("exact", self._cover, self.candidates)
        found = solve(
            primal_program(cone, vector),
            replace(solver, method="simplex", accuracy=_VERTEX_ACCURACY),
        )
        if not found.has_values or not len(self.candidates):
            return
        weights = found.values["b"]
        slack = vector - cone.marginals @ weights
        columns = [int(j) for j in np.argsort(-weights) if weights[j] > _POSITIVE]
        rows = [int(i) for i in np.lexsort((-dual, slack.round(13))) if slack[i] < _TIGHT]
        self.columns = [columns[j] for j in self._independent(self._block(rows, columns))]
        self.rows = [rows[i] for i in self._independent(self._block(rows, self.columns).T)]
        weights = self.weights()
        if (weights < 0).any() or (self._loads(weights) > self._table).any():
            self.columns, self.rows = [], []

    def weights(self) -> Array:
        return self._solve(self._table[self.rows])

    def dual(self) -> Array:
        dual = np.zeros(self._cover.n_events, object)
        dual[self.rows] = self._solve(np.ones(len(self.rows), object), transposed=True)
        # Pricing impossible events at 1 costs nothing, and rules out the assignments that hit them.
        dual[self._table == 0] = 1
        return dual

    def pivot(self) -> bool:
        """Improve the basis by one exchange, or say that it is optimal."""
        entering = self._entering()
        if entering is None:
            return False
        kind, index = entering
        hit = np.zeros(self._cover.n_events, object)
        hit[self._cover.hits(self.candidates[[index]])[0] if kind == _COLUMN else index] = 1
        weights, falls = self.weights(), self._solve(hit[self.rows])
        slack = self._table - self._loads(weights)
        rises = hit - self._loads(falls) if kind == _COLUMN else -self._loads(falls)
        ratios = [
            (weights[i] / falls[i], (_COLUMN, self.columns[i])) for i in np.flatnonzero(falls > 0)
        ]
        ratios += [(slack[i] / rises[i], (_SLACK, int(i))) for i in np.flatnonzero(rises > 0)]
        step, leaving = min(ratios)
        self._stalled = step == 0
        (self.columns.append if kind == _COLUMN else self.rows.remove)(index)
        (self.columns.remove if leaving[0] == _COLUMN else self.rows.append)(leaving[1])
        return True

    def _entering(self) -> Variable | None:
        """The variable to enter the basis, or None at an optimum.

        It is the one that gains most. After a step of zero it is the first that gains at all
        (Bland's rule), which prevents cycling.
        """
        dual = self.dual()
        costs = dual[self._cover.hits(self.candidates)].sum(axis=1)
        gains = {(_SLACK, i): -dual[i] for i in self.rows if dual[i] < 0}
        gains |= {(_COLUMN, int(j)): 1 - costs[j] for j in np.flatnonzero(costs < 1)}
        if gains:
            return min(gains) if self._stalled else max(gains, key=gains.__getitem__)
        if (cheap := violating_assignment(self._oracle, dual)) is None:
            return None
        self.candidates = np.concatenate(
            [self.candidates, cheap[None].astype(self.candidates.dtype)]
        )
        return _COLUMN, len(self.candidates) - 1

    def _loads(self, weights: Array) -> Array:
        return loads(self._cover, self.candidates[self.columns], weights)

    def _block(self, rows: list[int], columns: list[int]) -> Array:
        require_size(len(rows) * len(columns), "nonzeros", "the exact basis")
        return np.asarray(self._cover.incidence(self.candidates[columns])[rows].toarray(), int)

    def _solve(self, rhs: Array, transposed: bool = False) -> Array:
        if not len(rhs):
            return np.zeros(0, object)
        require_time(self._oracle.deadline)
        block, matrix = self._block(self.rows, self.columns), self._flint.fmpq_mat
        solution = matrix((block.T if transposed else block).tolist()).solve(
            matrix(len(rhs), 1, rhs.tolist())
        )
        return np.array(solution.entries(), object)

    def _independent(self, matrix: Array) -> list[int]:
        """The earliest columns that are independent modulo a prime, and so over the rationals."""
        if not matrix.size:
            return []
        reduced, rank = self._flint.nmod_mat(matrix.tolist(), _PRIME).rref()
        pivots: list[int] = []
        for j in range(matrix.shape[1]):
            if len(pivots) < rank and int(reduced[len(pivots), j]):
                pivots.append(j)
        return pivots
