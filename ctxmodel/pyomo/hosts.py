"""A Pyomo model as the searches in ``ctxmodel.hosts`` see it."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from ctxmodel.core.errors import InvalidInputError, SolverError
from ctxmodel.formulations.embedding import exact_point
from ctxmodel.hosts import generation
from ctxmodel.hosts.raising import Point
from ctxmodel.pyomo.embedded import Embedded, add_witness
from ctxsolvers.backends.base import Solver
from ctxsolvers.program import Array
from ctxsolvers.pyomo import host
from ctxsolvers.pyomo.linear import LinearModel, NotLinearError


def solve_generating(model: Any, blocks: Sequence[Embedded], solver: Solver) -> None:
    """Solve a model, first generating the columns of any of these blocks that wait for them."""
    waiting = [block for block in blocks if block.is_generated]
    if not waiting:
        host.solve_host(model, solver)
        return
    try:
        linear = LinearModel(model)
        links = [
            generation.Link(
                each.scenario.layout,
                *linear.affine(_entries(each), each.entries),
                linear.place[each.weights[0]],
            )
            for each in waiting
        ]
    except NotLinearError as error:
        raise generation.refusal(str(error)) from None
    found = generation.generate(linear.program, links, solver.deadline)
    with host.added(model, pyo.Var(range(len(found)), bounds=(0, None))) as share:
        rules = []
        for k, (block, (marginals, weight)) in enumerate(zip(waiting, found, strict=True)):
            rules.append(1 - block.fraction <= weight * share[k] + generation.ROOM)
            pairs = zip(marginals.tolist(), _entries(block), strict=True)
            rules += [
                load * share[k] - entry <= generation.ROOM for load, entry in pairs if load > 1e-12
            ]
        with host.constrained(model, rules):
            host.solve_host(model, solver)


def _entries(block: Embedded) -> list[Any]:
    return [host.unscaled(block.block.model(), entry) for entry in block.entries]


class Witnessed:
    """A ``Host``. Each block comes with the holder of its witness."""

    def __init__(
        self, model: Any, pairs: Sequence[tuple[Embedded, Any]], solve: Callable[[], None]
    ) -> None:
        self._model, self.solve = model, solve
        self._blocks, self._holders = zip(*pairs, strict=True)
        self.layouts: Sequence[Any] = [block.scenario.layout for block in self._blocks]

    def set_witnesses(self, duals: Sequence[Array]) -> None:
        for holder, dual in zip(self._holders, duals, strict=True):
            holder.y.store_values(dict(enumerate(dual.tolist())))

    def approach(self) -> float:
        shifts = [x for holder in self._holders for x in holder.shift.values()]
        try:
            for x in shifts:
                x.unfix()
            with host.minimising(self._model, sum(shifts)):
                self.solve()
            return float(sum(x.value for x in shifts))
        finally:
            for x in shifts:
                x.fix(0)

    def tables(self) -> list[Array] | None:
        with suppress(InvalidInputError):
            return [block.behaviour().vector for block in self._blocks]
        return None

    def cost(self) -> float:
        if any(pyo.value(goal, exception=False) is None for goal in host.objectives(self._model)):
            return math.inf  # a variable that only the objective has, after ``approach``
        return host.cost(self._model)

    def is_feasible(self) -> bool:
        return self.cost() < math.inf and not host.violated(self._model)

    def snapshot(self) -> Callable[[], None]:
        duals = [(holder.y, holder.y.extract_values()) for holder in self._holders]
        values = host.snapshot(host.used_variables(self._model))

        def restore() -> None:
            values()
            for y, before in duals:
                y.store_values(before)

        return restore


class Exact:
    """An ``ExactHost``, for the blocks that have the exact form of a variable behaviour."""

    def __init__(self, model: Any, blocks: Sequence[Embedded], solver: Solver) -> None:
        self._model, self._blocks, self._solver = model, blocks, solver
        self.sign = host.sign(model)

    @contextmanager
    def _loosened(self) -> Iterator[None]:
        """Without the exact forms' rows, and with ``p`` still nonnegative."""
        entries = [e for block in self._blocks for e in block.entries if not e.is_fixed()]
        with (
            host.deactivated(row for block in self._blocks for row in block.own_rows),
            host.constrained(self._model, (entry >= 0 for entry in entries)),
        ):
            yield

    @contextmanager
    def witnessed(self, deadline: float) -> Iterator[Witnessed]:
        model, solver = self._model, replace(self._solver, deadline=deadline)
        with self._loosened(), ExitStack() as stack:
            pairs = [(b, stack.enter_context(host.added(model, pyo.Block()))) for b in self._blocks]
            for block, holder in pairs:
                add_witness(holder, block.scenario, block.entries)
                holder.tie = pyo.Constraint(expr=block.fraction == holder.fraction)
            yield _Following(model, pairs, lambda: host.solve_host(model, solver))

    def least_cost(self) -> float:
        restore = host.snapshot(host.used_variables(self._model))
        ranges = (pyo.inequality(0, block.fraction, 1) for block in self._blocks)
        try:
            with self._loosened(), host.constrained(self._model, ranges):
                host.solve_host(self._model, self._solver)
            return host.cost(self._model)
        finally:
            restore()

    def complete(self) -> None:
        for block in self._blocks:
            assert block.cone
            point = exact_point(block.scenario.layout, block.cone, block.behaviour().vector)
            for name, values in point.items():
                for x, value in zip(
                    block.block.component(name).values(), values.tolist(), strict=True
                ):
                    x.set_value(value, skip_validation=True)

    def solve(self, has_start: bool) -> None:
        try:
            host.solve_host(self._model, replace(self._solver, has_start=has_start))
        except SolverError as error:
            if error.upper is not None:
                error.lower, error.upper = -error.upper, None
            raise

    def point(self) -> Point | None:
        variables = host.used_variables(self._model)
        is_whole = all(
            x.value is not None and (x.is_continuous() or abs(x.value - round(x.value)) < 1e-6)
            for x in variables
        )
        if not is_whole or host.violated(self._model):
            return None
        return Point(host.cost(self._model), host.snapshot(variables))


class _Following(Witnessed):
    """Witnesses that stand in for exact forms, whose weights must follow them."""

    def set_witnesses(self, duals: Sequence[Array]) -> None:
        super().set_witnesses(duals)
        for block, holder in zip(self._blocks, self._holders, strict=True):
            if (value := pyo.value(holder.fraction, exception=False)) is not None:
                for i, x in enumerate(block.weights):
                    x.set_value(0 if i else 1 - value, skip_validation=True)
