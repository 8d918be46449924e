"""Rays, as the Kochen-Specker literature writes them, and which of them are orthogonal."""

import ast
import cmath
import json
import operator
import os
import re
from collections.abc import Hashable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ctxmodel.core.cliques import maximal_cliques
from ctxmodel.core.errors import InvalidInputError, require_size
from ctxmodel.support.source import open_source, read_whole
from ctxsolvers.program import Array

_THIRD = cmath.exp(2j * cmath.pi / 3)
_CONSTANTS = {"i": 1j, "j": 1j, "w": _THIRD, "ω": _THIRD, "omega": _THIRD}
_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
# Numbers this near are the same, and an overlap this small is 0 whatever the tolerance.
_SAME = 1e-12
_ORTHOGONAL = 1e-14


class Rays(NamedTuple):
    """Unit ``vectors`` by name, and the maximal sets of them that are mutually orthogonal."""

    vectors: dict[Hashable, Array]
    contexts: list[list[Hashable]]
    dimension: int


def as_rays(given: Any, tol: float) -> Rays:
    """Rays from vectors, from a mapping of names to them, or from a file."""
    if isinstance(given, str | os.PathLike) or hasattr(given, "read"):
        with open_source(given) as source:
            return as_rays(parse_rays(read_whole(source.text())), tol)
    if not np.iterable(given) or not (
        listed := list(given.values() if isinstance(given, Mapping) else given)
    ):
        raise InvalidInputError("rays must be a list of vectors, or a dict of them by name")
    names = list(given) if isinstance(given, Mapping) else [f"v{i}" for i in range(len(listed))]
    vectors = [_vector(ray, name) for ray, name in zip(listed, names, strict=True)]
    for name, vector in zip(names, vectors, strict=True):
        if len(vector) != len(vectors[0]):
            raise InvalidInputError(
                f"the ray {name!r} has {len(vector)} entries, and the first has {len(vectors[0])}"
            )
    require_size(len(names) ** 2, "nonzeros", "these rays' overlaps")
    contexts = [[names[i] for i in clique] for clique in _cliques(np.array(vectors), names, tol)]
    return Rays(
        {x: v / np.linalg.norm(v) for x, v in zip(names, vectors, strict=True)},
        contexts,
        len(vectors[0]),
    )


def _cliques(raw: Array, names: list[Any], tol: float) -> list[list[int]]:
    import networkx as nx

    if not isinstance(tol, Real) or not 0 <= float(tol) < 0.1:
        raise InvalidInputError(f"tol must be from 0 to below 0.1, not {tol!r}")
    vectors = raw / np.linalg.norm(raw, axis=1, keepdims=True)
    overlaps = abs(vectors.conj() @ vectors.T)
    for i, j in np.argwhere(np.triu(overlaps > 1 - _SAME, 1))[:1]:
        raise InvalidInputError(f"{names[i]!r} and {names[j]!r} are one ray: list it once")
    # Small overlaps are rare by design, and common where entries were rounded.
    is_rounded = np.allclose(raw, raw.round(3), rtol=0, atol=_SAME) and (raw.real % 1).any()
    doubtful = 0 if not tol else 2e-2 if is_rounded else 2e-3
    for i, j in np.argwhere((overlaps > tol) & (overlaps < doubtful))[:1]:
        raise InvalidInputError(
            f"{names[i]!r} and {names[j]!r} overlap by {overlaps[i, j]:.1e}, which may be "
            f"rounding. Give tol={doubtful} if they are orthogonal, and tol=0 if they are not."
        )
    graph = nx.from_numpy_array(overlaps <= max(tol, _ORTHOGONAL))
    return maximal_cliques(graph, [2] * len(names))


def _vector(ray: Any, name: Hashable) -> Array:
    try:
        entries = ray.full().ravel() if hasattr(ray, "full") else ray
        vector = np.array([_number(entry) for entry in entries], complex)
    except (TypeError, ValueError, SyntaxError, KeyError, ArithmeticError, RecursionError):
        raise InvalidInputError(f"the ray {name!r} is not a list of numbers: {ray!r}") from None
    if not 0 < np.linalg.norm(vector) < np.inf:
        raise InvalidInputError(f"the ray {name!r} is zero, or is not finite")
    return vector


def _number(entry: Any) -> complex:
    """A number, a real and an imaginary part, or text such as ``-sqrt(2)``, ``1+i`` or ``w^2``."""
    if not isinstance(entry, str):
        return complex(*entry) if np.iterable(entry) else complex(entry)
    text = re.sub(
        r"(?:√|sqrt)\s*([\d.]+)",
        r"sqrt(\1)",
        entry.replace("²", "^2").replace("−", "-").replace("^", "**"),
    )
    text = re.sub(r"(?<=[\d)ijwω])(?=[ijwωs√])", "*", text).replace("√", "sqrt")
    return _evaluated(ast.parse(text.strip(), mode="eval").body)


def _evaluated(node: ast.expr) -> complex:
    match node:
        case ast.Constant(int(number) | float(number)):
            return complex(number)
        case ast.Name(name):
            return _CONSTANTS[name]
        case ast.Call(ast.Name("sqrt"), [inner], []):
            return cmath.sqrt(_evaluated(inner) + 0j)
        case ast.UnaryOp(sign, inner):
            return complex(_OPERATORS[type(sign)](_evaluated(inner)))
        case ast.BinOp(left, sign, right):
            return complex(_OPERATORS[type(sign)](_evaluated(left), _evaluated(right)))
    raise ValueError


def _by_name(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(named := dict(pairs)) < len(pairs):
        raise InvalidInputError("a name is given twice: keep one")
    return named


def parse_rays(text: str) -> Any:
    """The rays in JSON, alone or under ``rays``, or in text with one on each line."""
    try:
        document = json.loads(text, object_pairs_hook=_by_name)
    except InvalidInputError:
        raise
    except (ValueError, RecursionError) as error:
        if text.lstrip().startswith("{"):
            raise InvalidInputError(f"this is not valid JSON: {error}") from None
        lines = (
            re.sub(r"^[(\[](.*)[)\]],?$", r"\1", line.partition("#")[0].strip())
            for line in text.splitlines()
        )
        return [line.strip(",").split("," if "," in line else None) for line in lines if line]
    if not (isinstance(document, dict) and "rays" in document):
        return document
    rays, stated = document["rays"], document.get("d", document.get("dimension"))
    if (
        stated is not None
        and isinstance(rays, list)
        and any(isinstance(r, list) and len(r) != stated for r in rays)
    ):
        raise InvalidInputError(f"the dimension is given as {stated!r}, but some ray has another")
    return rays
