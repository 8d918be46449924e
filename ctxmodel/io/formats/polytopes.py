"""Facets and vertices as text: our own inequalities, and the formats of PORTA and cdd."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from ctxmodel.core.scenario import Scenario
from ctxmodel.core.text.spelling import spelling_of
from ctxmodel.io.formats.native import encode_scenario

Coordinates = Sequence[Mapping[Any, Any]]
Rows = Sequence[Sequence[int]]


def _symbols(scenario: Scenario, coordinates: Coordinates) -> list[str]:
    return list(map(spelling_of(scenario).probability, coordinates[1:]))


def _sum(sizes: Iterable[int], symbols: Iterable[str], gap: str) -> str:
    words = []
    for size, symbol in zip(sizes, symbols, strict=True):
        if size:
            multiple = "" if abs(size) == 1 else f"{abs(size)}{gap}"
            words.append(f"{'-' if size < 0 else '+'}{gap}{multiple}{symbol}")
    return " ".join(words).removeprefix("+ ")


def facet_text(scenario: Scenario, coordinates: Coordinates, row: Sequence[int]) -> str:
    return f"{_sum((-n for n in row[1:]), _symbols(scenario, coordinates), ' ')} <= {row[0]}"


def _legend(scenario: Scenario, coordinates: Coordinates, mark: str) -> Iterator[str]:
    symbols = _symbols(scenario, coordinates)
    return (f"{mark}x{i} = {json.dumps(symbol)}" for i, symbol in enumerate(symbols, 1))


def _ratios(row: Sequence[int]) -> str:
    return " ".join(str(Fraction(n, row[0])) for n in row[1:])


def our_text(scenario: Scenario, coordinates: Coordinates, rows: Rows) -> Iterator[str]:
    """An inequality on each line, which ``ctxmodel bounds`` reads."""
    yield f"# scenario: {json.dumps(encode_scenario(scenario))}"
    yield from (facet_text(scenario, coordinates, row) for row in rows)


def porta_facets(scenario: Scenario, coordinates: Coordinates, rows: Rows) -> Iterator[str]:
    names = [f"x{i}" for i in range(1, len(coordinates))]
    yield from (
        f"DIM = {len(names)}",
        "COMMENT",
        *_legend(scenario, coordinates, ""),
        "INEQUALITIES_SECTION",
    )
    for i, row in enumerate(rows, 1):
        yield f"({i}) {_sum((-n for n in row[1:]), names, '')} <= {row[0]}"
    yield "END"


def porta_vertices(scenario: Scenario, coordinates: Coordinates, rows: Rows) -> Iterator[str]:
    yield from (
        f"DIM = {len(coordinates) - 1}",
        "COMMENT",
        *_legend(scenario, coordinates, ""),
        "CONV_SECTION",
    )
    yield from (*map(_ratios, rows), "END")


def cdd_facets(scenario: Scenario, coordinates: Coordinates, rows: Rows) -> Iterator[str]:
    yield from (*_legend(scenario, coordinates, "* "), "H-representation", "begin")
    yield f"{len(rows)} {len(coordinates)} integer"
    yield from (*(" ".join(map(str, row)) for row in rows), "end")


def cdd_vertices(scenario: Scenario, coordinates: Coordinates, rows: Rows) -> Iterator[str]:
    yield from (*_legend(scenario, coordinates, "* "), "V-representation", "begin")
    yield f"{len(rows)} {len(coordinates)} rational"
    yield from (*(f"1 {_ratios(row)}" for row in rows), "end")


FACET_WRITERS = {".txt": our_text, ".ieq": porta_facets, ".ine": cdd_facets}
VERTEX_WRITERS = {".poi": porta_vertices, ".ext": cdd_vertices}
