"""The fractions of a Pyomo model that take part in its solve."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.model import EmpiricalModel
from ctxmodel.hosts.adapter import Kind
from ctxmodel.hosts.forms import SLACK
from ctxmodel.pyomo.block import ContextualityBlockData
from ctxmodel.pyomo.building import has_variables, witnessed_bounds
from ctxmodel.pyomo.embedded import Embedded, Part, embedded
from ctxsolvers.program import Array
from ctxsolvers.pyomo import host


class BlockSlot:
    """A ``Slot`` for one fraction of a block."""

    def __init__(self, built: Embedded, handle: str, part: Part) -> None:
        self.built, self.part, self._model = built, part, built.block.model()
        self.name, self.kind = f"{built.block.name}.{handle}", part.kind
        self.scenario, self.cone = built.scenario, part.cone
        self.fraction = host.unscaled(self._model, part.expression)
        self.fraction_variables = list(identify_variables(part.expression))
        self.disjuncts = list(_disjuncts(built.block))
        # A transformation copies the rows that are inside a Disjunct.
        self.is_separable = not self.disjuncts
        self.is_fixed = not any(has_variables(entry, False) for entry in built.entries)
        self.is_used = True

    def is_chosen(self) -> bool:
        return all((each.binary_indicator_var.value or 0) > 0.5 for each in self.disjuncts)

    def behaviour(self) -> EmpiricalModel:
        return self.built.behaviour()

    def value(self) -> float:
        return float(pyo.value(self.fraction))

    def assign(self, values: Mapping[str, Array]) -> None:
        for name in values.keys() & self.part.variables.keys():
            for x, value in zip(self.part.variables[name], values[name].tolist(), strict=True):
                if not x.fixed:  # the last check will say if that leaves the fraction wrong
                    x.set_value(value * host.scale_of(self._model, x), skip_validation=True)
        if "witness" in values:
            self.part.witness.store_values(dict(enumerate(values["witness"].tolist())))

    def unscaled_range(self) -> tuple[float, float]:
        """The range that its one variable now has, for a generated or a witnessed fraction."""
        [x] = self.fraction_variables
        ends = [-math.inf if x.lb is None else x.lb, math.inf if x.ub is None else x.ub]
        if x.fixed:
            ends = [x.value, x.value]
        lower, upper = sorted(float(end) / host.scale_of(self._model, x) for end in ends)
        return lower, upper


def find_slots(model: Any) -> list[BlockSlot]:
    """The fractions that the solver will see, also where a transformation has copied their rows."""
    variables, slots = host.used_variables(model), []
    for block, is_active in _blocks(model, True):
        if not is_active and not hasattr(block, "embedded"):
            continue
        built = embedded(block)
        for handle, part in built.parts.items():
            slot = BlockSlot(built, handle, part)
            if any(x in variables for x in slot.fraction_variables):
                _require_recognisable(slot, variables)
                slots.append(slot)
            elif is_active or any(each.transformation_block for each in slot.disjuncts):
                raise _unrecognisable(slot, "replaced variables of")
    with host.deactivated(row for slot in slots for row in slot.part.rows):
        mentioned = host.used_variables(model)
    for slot in slots:
        slot.is_used = any(x in mentioned for x in slot.fraction_variables) or _is_bounded(slot)
    return slots


def _blocks(parent: Any, is_active: bool) -> Iterator[tuple[Any, bool]]:
    """Each ContextualityBlock, and whether it is active with all the blocks above it."""
    if isinstance(parent, ContextualityBlockData):
        yield parent, is_active
    for component in parent.component_objects(descend_into=False):
        if isinstance(component, pyo.Block):
            for child in component.values():
                yield from _blocks(child, is_active and child.active)


def _disjuncts(block: Any) -> Iterator[Any]:
    """The Disjuncts that a block lies in."""
    while block is not None:
        if hasattr(block, "binary_indicator_var"):
            yield block
        block = block.parent_block()


def _is_bounded(slot: BlockSlot) -> bool:
    """Whether a constraint on the fraction has been turned into a bound on its one variable."""
    if slot.kind not in (Kind.GENERATED, Kind.WITNESSED):
        return False
    lower, upper = slot.unscaled_range()
    least = witnessed_bounds(slot.scenario)[0] if slot.kind == Kind.WITNESSED else 0
    return lower > least + SLACK or upper < 1 - SLACK


def _require_recognisable(slot: BlockSlot, variables: Any) -> None:
    if slot.kind != Kind.GENERATED:  # whose own row does not mention the behaviour
        unknowns = (x for entry in slot.built.entries for x in identify_variables(entry, False))
        if not all(x in variables for x in unknowns):
            raise _unrecognisable(slot, "replaced variables of")
    if slot.disjuncts and slot.kind in (Kind.GENERATED, Kind.WITNESSED):
        raise InvalidInputError(
            f"{slot.name} needs a search, which cannot reach into a Disjunct: declare the block "
            "outside it, and put only your constraints on the fraction inside"
        )
    # Such a bound may come from the present witness, and then would not hold for a better one.
    if slot.kind == Kind.WITNESSED and slot.unscaled_range()[1] < 1 - SLACK:
        raise _unrecognisable(slot, "fixed, or put an upper bound on,")


def _unrecognisable(slot: BlockSlot, what: str) -> InvalidInputError:
    return InvalidInputError(
        f"a transformation has {what} {slot.name}, so that fraction cannot be checked: solve the "
        "model without it, or with a plain SolverFactory"
    )
