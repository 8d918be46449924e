"""The notations for constraint systems, each read into ``(variables, Wins)`` pairs."""

import itertools
import os
import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ctxmodel.core.cover import grid
from ctxmodel.core.errors import DataNotice, InvalidInputError, require_size, warn
from ctxmodel.core.rays import as_rays, parse_rays
from ctxmodel.support.source import keep_time, open_source
from ctxsolvers.program import Array

_MMP = re.compile(r"[^\s,.]+(\s*,\s*[^\s,.]+)*\s*\.(\s*\{.*\})?")


@dataclass(frozen=True, eq=False)
class Wins:
    """A constraint as its payoff, from 0 to 1, for each joint value in lexicographic order."""

    table: Array


Constraint = tuple[Sequence[Hashable], Wins]


def as_pairs(constraints: Any, second: str) -> list[tuple[Any, Any]]:
    pairs = list(constraints) if isinstance(constraints, Iterable) else []
    if not pairs:
        raise InvalidInputError(f"give a list of at least one (variables, {second})")
    for i, pair in enumerate(pairs):
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InvalidInputError(f"constraint {i} must be (variables, {second}), not {pair!r}")
        if isinstance(pair[0], str) or not isinstance(pair[0], Iterable):
            raise InvalidInputError(
                f"constraint {i} must list its variables, as in ('x', 'y'), not {pair[0]!r}"
            )
    return pairs


def in_unit_interval(values: Any, name: str) -> Array:
    try:
        array = np.array(values, float)
    except (TypeError, ValueError):
        raise InvalidInputError(f"{name} must be an array of numbers") from None
    if not ((array >= 0) & (array <= 1)).all():
        raise InvalidInputError(f"every entry of {name} must be from 0 to 1")
    return array


def _bits(names: Iterable[Hashable]) -> tuple[list[Hashable], Array]:
    """The distinct variables, and for each of their joint values the bit of every name listed."""
    listed = list(names)
    variables = list(dict.fromkeys(listed))
    keep_time()
    require_size(2 ** len(variables), "events", f"a constraint on {len(variables)} bits")
    return variables, grid([2] * len(variables))[:, [variables.index(x) for x in listed]]


def _parity(names: Iterable[Hashable], parity: int) -> Constraint:
    variables, bits = _bits(names)
    return variables, Wins((bits.sum(axis=1) % 2 == parity).astype(float))


def xor(equations: Any) -> Iterator[Constraint]:
    for i, (variables, parity) in enumerate(as_pairs(equations, "parity")):
        if parity not in (0, 1):
            raise InvalidInputError(f"the parity of equation {i} must be 0 or 1, not {parity!r}")
        yield _parity(variables, parity)


def _lines(text: Iterable[str]) -> list[tuple[str, str]]:
    """The lines that are neither blank nor comments, each after a label such as "line 3"."""
    numbered = [(f"line {n}", line.strip()) for n, line in enumerate(text, 1)]
    return [(place, line) for place, line in numbered if line and not re.match(r"#(\s|$)", line)]


def dimacs(path: Any) -> list[Constraint]:
    with open_source(path) as source:
        return parse_dimacs(source.text())


def parse_dimacs(text: Iterable[str]) -> list[Constraint]:
    constraints: list[Constraint] = []
    literals: list[int] = []
    declared, is_xor, place = None, False, ""
    for place, line in _lines(text):
        if line.startswith("%"):  # SATLIB's end mark
            break
        if line[0] in "cC":
            continue
        if line[0] in "pP":
            if not (header := re.fullmatch(r"p\s+cnf\s+(\d{1,18})\s+(\d{1,18})", line.lower())):
                raise InvalidInputError(
                    f"{place}: expected 'p cnf VARIABLES CLAUSES', not {line!r}"
                )
            declared = int(header[1]), int(header[2])
            continue
        if line[0] in "xX" and not literals:
            is_xor, line = True, line[1:]
        for word in line.split():
            if not re.fullmatch(r"[-+]?\d{1,18}", word):
                raise InvalidInputError(f"{place}: {word!r} is not a literal such as 3 or -3")
            if declared and abs(int(word)) > declared[0]:
                raise InvalidInputError(
                    f"{place}: variable {word} is past the {declared[0]} that the header declares"
                )
            if int(word):
                literals.append(int(word))
            elif literals:
                constraints.append(_clause(literals, is_xor))
                literals, is_xor = [], False
            else:
                raise InvalidInputError(
                    f"{place}: an empty clause has no variables to ask: remove it"
                )
    if literals:
        constraints.append(_clause(literals, is_xor))
        warn(
            f"{place}: read the last clause, though it does not end in 0. Is it whole?", DataNotice
        )
    if declared and declared[1] != len(constraints):
        raise InvalidInputError(
            f"the header declares {declared[1]} clauses, but there are {len(constraints)}"
        )
    return constraints


def _clause(literals: Sequence[int], is_xor: bool) -> Constraint:
    variables, bits = _bits(map(abs, literals))
    true = (bits == np.greater(literals, 0)).sum(axis=1)
    return variables, Wins((true % 2 if is_xor else true > 0).astype(float))


def paulis(contexts: Any) -> list[Constraint]:
    if isinstance(contexts, str | os.PathLike):
        with open_source(contexts) as source:
            return parse_paulis(source.text())
    return [_pauli_context(list(words), f"context {i}") for i, words in enumerate(contexts)]


def parse_paulis(text: Iterable[str]) -> list[Constraint]:
    rows = [(place, re.findall(r"[^\s,;\"]+", line.upper())) for place, line in _lines(text)]
    constraints = [_pauli_context(words, place) for place, words in rows if words]
    if len({len(str(variables[0])) for variables, _ in constraints}) > 1:
        raise InvalidInputError("the Pauli words differ in length: pad them with I")
    return constraints


def _pauli_context(words: list[str], place: str) -> Constraint:
    """The parity constraint of some commuting Pauli words.

    Bit 1 stands for eigenvalue -1, so the parity is odd where the product is minus the identity.
    """
    for word in words or [""]:
        if (
            not isinstance(word, str)
            or not re.fullmatch("[IXYZ]+", word)
            or len(word) != len(words[0])
        ):
            raise InvalidInputError(
                f"{place}: {word!r} must be a word in I, X, Y and Z, as long as the others"
            )
    for u, v in itertools.combinations(words, 2):
        if sum(a != b and "I" not in (a, b) for a, b in zip(u, v, strict=True)) % 2:
            raise InvalidInputError(f"{place}: {u} and {v} do not commute")
    quarter_turns = 0
    for letters in zip(*words, strict=True):
        product = 0
        for factor in map("IXYZ".index, letters):
            if product and factor and product != factor:  # XY = iZ, and so on cyclically
                quarter_turns += 1 if (factor - product) % 3 == 1 else -1
            product ^= factor
        if product:
            raise InvalidInputError(
                f"{place}: the product of {', '.join(words)} is not plus or minus the identity"
            )
    return _parity(words, quarter_turns % 4 // 2)


def mmp(source: Any) -> list[list[Constraint]]:
    if isinstance(source, str) and _MMP.fullmatch(
        next(_unwrapped(_lines(source.splitlines())), "  ")[1]
    ):
        return parse_mmp(source.splitlines())
    with open_source(source) as opened:
        return parse_mmp(opened.text())


def parse_mmp(text: Iterable[str]) -> list[list[Constraint]]:
    """Each hypergraph ends in a full stop. A vertex is a character, after any plus signs."""
    hypergraphs = []
    for place, line in _unwrapped(_lines(text)):
        if not _MMP.fullmatch(line):
            raise InvalidInputError(
                f"{place}: MMP notation is edges between commas, then a full stop"
            )
        edges = "".join(line.partition(".")[0].split()).split(",")
        if any(edge.endswith("+") for edge in edges):
            raise InvalidInputError(f"{place}: an edge ends in a plus sign")
        hypergraphs.append([_exactly_one(re.findall(r"\+*[^+]", edge), place) for edge in edges])
    if not hypergraphs:
        raise InvalidInputError("there is no hypergraph")
    return hypergraphs


def _unwrapped(lines: Iterable[tuple[str, str]]) -> Iterator[tuple[str, str]]:
    """Lines joined until they hold a full stop, and any coordinates after it are closed."""
    start, joined = "", ""
    for place, line in lines:
        start, joined = start or place, joined + line
        _, stop, rest = joined.partition(".")
        if stop and rest.count("{") <= rest.count("}"):
            yield start, joined
            start, joined = "", ""
    if joined:
        yield start, joined


def _exactly_one(vertices: Sequence[str], place: str) -> Constraint:
    if len(set(vertices)) < len(vertices):
        raise InvalidInputError(f"{place}: the edge {' '.join(vertices)} repeats a vertex")
    variables, bits = _bits(vertices)
    return variables, Wins((bits.sum(axis=1) == 1).astype(float))


def rays(given: Any, tol: float = 1e-8) -> list[Constraint]:
    _, contexts, dimension = as_rays(given, tol)
    clicks = [(names, bits.sum(axis=1)) for names, bits in map(_bits, contexts)]
    return [
        (names, Wins(np.where(n == 1 if len(names) == dimension else n <= 1, 1.0, 0.0)))
        for names, n in clicks
    ]


def parse_edges(text: Iterable[str]) -> list[Constraint]:
    """An edge on each line, as its vertices' names. Exactly one vertex of each must be true."""
    return [
        _exactly_one(re.findall(r"[^\s,;()\[\]{}]+", line), place) for place, line in _lines(text)
    ]


def _notation(lines: Sequence[str]) -> str:
    ends = [
        bool(re.fullmatch(r"x?[-\d\s]+\s0", line.lower())) for line in lines if line[0] not in "cC%"
    ]
    is_signed = any(re.search(r"(^|\s)-\d", line) for line in lines)
    if any(re.match(r"p\s+cnf", line.lower()) for line in lines) or (
        any(ends) and (is_signed or all(ends[:-1]))
    ):
        return "dimacs"
    if any(re.fullmatch(r'[IXYZ\s,;"]+', line.upper()) for line in lines):
        return "pauli"
    is_mmp = len(lines) == 1 or any("." in line or line.endswith(",") for line in lines)
    return "mmp" if is_mmp else "edges"


def parse_any(text: Iterable[str], notation: str = "auto") -> tuple[str, list[list[Constraint]]]:
    """The notation of a file, as given or as its lines show, and the systems in it."""
    lines = list(text)
    said = [line for _, line in _lines(lines)]
    if not said:
        raise InvalidInputError("the file is empty")
    if notation == "auto":
        is_json = re.match(r'\{\s*"[^"]*"\s*:', " ".join(said[:3])) and '"rays"' in "".join(said)
        notation = "rays" if is_json else _notation(said)
    if notation == "rays":
        return notation, [rays(parse_rays("\n".join(lines)))]
    if notation == "mmp":
        return notation, parse_mmp(lines)
    parse = {"dimacs": parse_dimacs, "pauli": parse_paulis, "edges": parse_edges}[notation]
    return notation, [parse(lines)]
