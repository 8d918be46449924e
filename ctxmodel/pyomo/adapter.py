"""A Pyomo model as ``ctxmodel.hosts`` sees it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any, cast

import pyomo.environ as pyo

from ctxmodel.core.errors import InvalidInputError
from ctxmodel.hosts.adapter import Affine, Changes, Kind, Outcome, Slot
from ctxmodel.pyomo.finding import BlockSlot, find_slots
from ctxsolvers.backends.base import Solver
from ctxsolvers.backends.registry import DEFAULT
from ctxsolvers.errors import SolverNotice, warn
from ctxsolvers.program import Program
from ctxsolvers.pyomo import host
from ctxsolvers.pyomo.components import clear_import_suffixes, import_suffixes, without_suffixes
from ctxsolvers.pyomo.linear import LinearModel
from ctxsolvers.pyomo.render import render
from ctxsolvers.solution import Status


def _ours(slots: Sequence[Slot]) -> Sequence[BlockSlot]:
    return cast(Sequence[BlockSlot], slots)


class PyomoAdapter:
    """An ``Adapter``. Each solve changes the model in place, and then undoes the changes."""

    def __init__(self, model: Any, solver: Solver) -> None:
        self._model, self._solver = model, solver
        self.slots: Sequence[Slot] = find_slots(model)
        self.sign, self.deadline = host.sign(model), solver.deadline
        self._variables = [*host.used_variables(model), *model.component_data_objects(pyo.Var)]
        self._woken = self._rows_to_wake()
        self._restore, self._has_own_duals = self.snapshot(), False

    def _rows_to_wake(self) -> list[Any]:
        """Dormant rows of behaviours whose variables have been unfixed since they were built."""
        rows = []
        for slot in _ours(self.slots):
            own = [row for row in slot.built.dormant if not row.active and not row.body.is_fixed()]
            if own and slot.disjuncts:
                raise InvalidInputError(
                    f"the behaviour of {slot.name} was fixed when its Disjunct was transformed, "
                    "and is now free: unfix it before you build the block"
                )
            rows += own
        return rows

    @contextmanager
    def _without_own_rows(self, changes: Changes) -> Iterator[None]:
        """The own row of a generated or a witnessed fraction is there for other solves alone."""
        changed = {*changes.freed, *changes.constant}
        slots = [
            slot
            for slot in _ours(self.slots)
            if slot in changed or slot.kind in (Kind.GENERATED, Kind.WITNESSED)
        ]
        with host.deactivated(row for slot in slots for row in slot.part.rows):
            yield

    @contextmanager
    def _changed(self, changes: Changes) -> Iterator[None]:
        model = self._model
        with ExitStack() as stack:
            stack.enter_context(self._without_own_rows(changes))
            stack.enter_context(host.activated(self._woken))
            constant = (x for slot in _ours(changes.constant) for x in slot.fraction_variables)
            stack.enter_context(host.fixed(constant))
            if changes.freed or changes.programs:
                holder = stack.enter_context(host.added(model, pyo.Block()))
                objective = self._fill(holder, changes)
                if changes.replaces_objective:
                    stack.enter_context(host.minimising(model, objective))
            yield

    @staticmethod
    def _fill(holder: Any, changes: Changes) -> Any:
        """Add the new rows and columns to a block, and give the sum of their objectives."""
        holder.nonnegative = pyo.ConstraintList()
        for built in {slot.built: None for slot in _ours(changes.freed)}:
            for entry in built.unscaled_entries():
                is_bounded = entry.is_variable_type() and entry.has_lb() and entry.lb >= 0
                if not is_bounded and not entry.is_fixed():
                    holder.nonnegative.add(entry >= 0)
        holder.ties, objective = pyo.Block(range(len(changes.programs))), 0
        for block, (slot, program) in zip(holder.ties.values(), changes.programs, strict=True):
            [own] = _ours([slot])
            given = {"p": own.built.unscaled_entries(), "fraction": [own.fraction]}
            objective += render(program, block, given)
        return objective

    def solve(self, changes: Changes, deadline: float) -> Outcome:
        model = self._model
        solver = replace(self._solver, deadline=deadline, has_start=changes.has_start)
        with self._changed(changes), ExitStack() as stack:
            if changes.programs:  # the duals would be those of another model
                stack.enter_context(without_suffixes(model))
            else:
                self._has_own_duals = True
            claim = host.solve_host(model, solver)
            cost = host.cost(model) if claim.status == Status.OPTIMAL else 0.0
        return Outcome(claim, str(solver), cost)

    def switch_to_default_solver(self) -> bool:
        is_other = self._solver.name != DEFAULT.name
        self._solver = replace(DEFAULT, interface="pyomo")
        return is_other

    def linearised(self, changes: Changes, slots: Sequence[Slot]) -> tuple[Program, list[Affine]]:
        with self._changed(changes):
            linear = LinearModel(self._model)
            affines = []
            for slot in _ours(slots):
                expressions = [*slot.built.unscaled_entries(), slot.fraction]
                owners = [*slot.built.entries, slot.part.expression]
                affines.append(Affine(*linear.affine(expressions, owners)))
        return linear.program, affines

    def cost(self) -> float:
        return host.cost(self._model)

    def violated(self, changes: Changes) -> str | None:
        with self._without_own_rows(changes), host.activated(self._woken):
            if name := host.violated(self._model):
                return f"the constraint {name}"
            bounded = [
                x for slot in _ours(self.slots) if slot.is_used for x in slot.fraction_variables
            ]
            name = host.out_of_range([*host.used_variables(self._model), *bounded])
        return f"the bounds of {name}" if name else None

    def snapshot(self) -> Callable[[], None]:
        witnesses = [s.part.witness for s in _ours(self.slots) if s.part.witness is not None]
        before, values = [y.extract_values() for y in witnesses], host.snapshot(self._variables)

        def restore() -> None:
            values()
            for y, own in zip(witnesses, before, strict=True):
                y.store_values(own)

        return restore

    def record_optimum(self) -> None:
        if not self._has_own_duals:
            clear_import_suffixes(self._model)
        for suffix in import_suffixes(self._model):
            for row in [row for row in suffix if row.model() is not self._model]:
                del suffix[row]  # it was one of ours, and is gone
            if not len(suffix):
                warn(
                    f"the Suffix {suffix.name} has no values: there are none for a mixed-integer "
                    f"model, after a search for witnesses or columns, or from some solvers",
                    SolverNotice,
                )

    def record_failure(self, status: str, keeps_point: bool) -> None:
        clear_import_suffixes(self._model)
        if not keeps_point:
            self._restore()
