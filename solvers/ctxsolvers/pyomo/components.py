"""Which components of a model a solver honours, and what becomes of the others."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo

from ctxsolvers.errors import InvalidInputError

# These either reach the solver, or say nothing about the solution by themselves. They go by the
# name of their type, so that Pyomo's extensions need not be imported.
_HONOURED = {
    *("Block", "Var", "Constraint", "Objective", "Expression", "Param", "Suffix"),
    *("Set", "RangeSet", "SetOf", "BuildAction", "BuildCheck", "ExternalFunction"),
    *("BooleanVar", "Port", "ContinuousSet"),
}
_TRANSFORMATIONS = {
    "Disjunct": "gdp.bigm",
    "Disjunction": "gdp.bigm",
    "LogicalConstraint": "core.logical_to_linear",
    "Complementarity": "mpec.simple_disjunction",
    "DerivativeVar": "dae.finite_difference",
    "Integral": "dae.finite_difference",
    "Arc": "network.expand_arcs",
    "Connector": "core.expand_connectors",
}


def require_honoured(model: Any, solver: str, ordered_sets: bool) -> None:
    """Refuse an active component that the solver would ignore, and say what to do about it."""
    for component in model.component_objects(active=True):
        kind = component.ctype.__name__
        if kind in _HONOURED or (ordered_sets and component.ctype is pyo.SOSConstraint):
            continue
        if not any(getattr(data, "active", True) for data in component.values()):
            continue
        cure = "deactivate it, or state it with Constraints"
        if kind in _TRANSFORMATIONS:
            cure = f'first call TransformationFactory("{_TRANSFORMATIONS[kind]}").apply_to(model)'
        elif component.ctype is pyo.SOSConstraint:
            cure = 'use binary variables, as a Piecewise does with pw_repn="CC", or CBC 2.10'
        raise InvalidInputError(f"{solver} would ignore the {kind} {component.name}: {cure}")


def import_suffixes(model: Any) -> list[Any]:
    return [s for s in model.component_objects(pyo.Suffix, active=True) if s.import_enabled()]


def clear_import_suffixes(model: Any) -> None:
    for suffix in import_suffixes(model):
        suffix.clear()


@contextmanager
def without_suffixes(model: Any) -> Iterator[None]:
    """Keep a solve from asking for duals, and from overwriting those that the model has."""
    directions = [(suffix, suffix.direction) for suffix in import_suffixes(model)]
    for suffix, _ in directions:
        suffix.direction = pyo.Suffix.EXPORT if suffix.export_enabled() else pyo.Suffix.LOCAL
    try:
        yield
    finally:
        for suffix, direction in directions:
            suffix.direction = direction
