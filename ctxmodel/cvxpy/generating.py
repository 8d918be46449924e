"""Solving a CVXPY problem in which some fractions wait for their columns."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

import cvxpy as cp
from ctxmodel.cvxpy.atom import FractionAtom, normalised
from ctxmodel.hosts import generation
from ctxsolvers.cvxpy import host
from ctxsolvers.cvxpy.solve import compiled
from ctxsolvers.program import Constraints, Program, Variables


def waiting_atoms(problem: Any) -> list[FractionAtom]:
    def walk(node: Any) -> Iterator[FractionAtom]:
        if isinstance(node, FractionAtom) and node.cone is None:
            yield node
        for child in getattr(node, "args", node if isinstance(node, list) else ()):
            yield from walk(child)

    return list(
        {id(atom): atom for atom in walk([problem.objective, *problem.constraints])}.values()
    )


def solve_generating(problem: Any, deadline: float, solve: Callable[[Any], object]) -> None:
    """Generate the columns, and then let ``solve`` load the optimum."""
    atoms = waiting_atoms(problem)
    fractions = [cp.Variable(nonneg=True) for _ in atoms]
    weights = [cp.Variable() for _ in atoms]
    tables = [cp.Variable(atom.args[0].size) for atom in atoms]
    loose = host.substituted(problem, {id(a): f for a, f in zip(atoms, fractions, strict=True)})
    rules = list(loose.constraints)
    for atom, fraction, weight, p in zip(atoms, fractions, weights, tables, strict=True):
        rules += [p == atom.args[0], p >= 0, *normalised(atom.scenario.layout, p)]
        rules += [weight == 1 - fraction, weight >= 0]
    program, place = _as_program(cp.Problem(loose.objective, rules))
    each = sparse.eye_array(program.variables[0].size, format="csr")
    links = [
        generation.Link(
            atom.scenario.layout, each[place[p.id] :][: p.size], np.zeros(p.size), place[weight.id]
        )
        for atom, weight, p in zip(atoms, weights, tables, strict=True)
    ]
    for found, weight, p in zip(
        generation.generate(program, links, deadline), weights, tables, strict=True
    ):
        share = cp.Variable(nonneg=True)
        rules += [share * found.marginals <= p + generation.ROOM]
        rules += [weight <= share * found.weight + generation.ROOM]
    solve(cp.Problem(loose.objective, rules))


def _as_program(problem: Any) -> tuple[Program, dict[int, int]]:
    """A linear problem in one block ``x``, and where each variable starts in it, by its id."""
    if problem.is_mixed_integer():
        raise generation.refusal("this problem has integer variables")
    data = compiled(problem, cp.SCS, {"use_quad_obj": False})[0]
    matrix, rhs, equal = sparse.csr_array(data["A"]), data["b"], data["dims"].zero
    if equal + data["dims"].nonneg < len(rhs):
        raise generation.refusal("this problem is not linear")
    rows = [
        Constraints("equal", {"x": matrix[:equal]}, "==", rhs[:equal]),
        Constraints("upper", {"x": matrix[equal:]}, "<=", rhs[equal:]),
    ]
    program = Program([Variables("x", matrix.shape[1], -np.inf)], rows, {"x": data["c"]})
    return program, data["param_prob"].var_id_to_col
