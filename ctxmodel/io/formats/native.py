"""Our JSON format, which holds a model exactly."""

import json
import math
import re
from collections.abc import Hashable, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any, TextIO

import numpy as np

from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.model import EmpiricalModel
from ctxmodel.core.numbers import event_vector
from ctxmodel.core.scenario import Scenario
from ctxmodel.io.tables import cells
from ctxmodel.support.source import read_whole

FORMAT = "ctxmodel/1"


def is_json(preview: str) -> bool:
    """Whether text starts as JSON does, and not as a table's title in brackets might."""
    return bool(re.match(r'\{\s*["}\']|\[\s*[-\d"[{\]]', preview))


def is_ours(document: Mapping[str, Any]) -> bool:
    """Whether a document is meant to be in one of our formats. Others use these keys too."""
    has_table = "contexts" in document and ("probabilities" in document or "counts" in document)
    return has_table or str(document.get("format")).startswith("ctxmodel")


def load_json(stream: TextIO) -> Any:
    """Parse JSON, refusing a key given twice, which would silently lose a value."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        seen: dict[str, Any] = {}
        for key, value in pairs:
            if key in seen:
                raise InvalidInputError(f"the key {key!r} appears twice: keep one")
            seen[key] = value
        return seen

    try:
        return json.loads(read_whole(stream), object_pairs_hook=unique)
    except (InvalidInputError, UnicodeError):
        raise
    except (ValueError, RecursionError) as error:
        raise InvalidInputError(f"this is not valid JSON: {error}") from None


def dump_json(document: Mapping[str, Any]) -> str:
    """JSON with a line for each row of a table."""

    def text(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], list | dict):
            return "[\n    " + ",\n    ".join(map(json.dumps, value)) + "\n  ]"
        return json.dumps(value)

    return (
        "{\n" + ",\n".join(f'  "{key}": {text(value)}' for key, value in document.items()) + "\n}\n"
    )


def require_format(document: Any, expected: str) -> None:
    """Refuse a document of another kind, or from a newer release, by name."""
    found = document.get("format") if isinstance(document, dict) else None
    if found == expected:
        return
    if isinstance(found, str) and found.partition("/")[0] == expected.partition("/")[0]:
        raise InvalidInputError(
            f"its format is {found!r}, and this release reads {expected!r}: upgrade ctxmodel"
        )
    raise InvalidInputError(f'expected "format": "{expected}", but found {found!r}')


def field(document: Mapping[str, Any], key: str) -> Any:
    if key not in document:
        raise InvalidInputError(f'the key "{key}" is missing')
    return document[key]


def encode_name(name: Hashable) -> Any:
    if isinstance(name, np.generic):
        name = name.item()
    if isinstance(name, tuple):
        return [encode_name(part) for part in name]
    if (
        name is None
        or isinstance(name, str | int)
        or (isinstance(name, float) and math.isfinite(name))
    ):
        return name
    raise InvalidInputError(
        f"the name {name!r} cannot be saved: relabel it as a string, a number or a tuple of those"
    )


def decode_name(value: Any) -> Any:
    return tuple(map(decode_name, value)) if isinstance(value, list) else value


def encode_scenario(scenario: Scenario) -> dict[str, Any]:
    def labels(own: tuple[Hashable, ...]) -> Any:
        counted = all(type(label) is int and label == i for i, label in enumerate(own))
        return len(own) if counted else encode_name(own)

    each = {x: labels(own) for x, own in scenario.outcomes.items()}
    outcomes: Any = [{"measurement": encode_name(x), "outcomes": own} for x, own in each.items()]
    if len(set(map(repr, each.values()))) == 1:
        outcomes = outcomes[0]["outcomes"]
    elif all(isinstance(x, str) for x in each):
        outcomes = each
    return {"outcomes": outcomes, "contexts": encode_name(scenario.contexts)}


def decode_scenario(document: Mapping[str, Any]) -> Scenario:
    outcomes = document.get("outcomes", 2)
    if isinstance(outcomes, dict):
        outcomes = {x: decode_name(own) for x, own in outcomes.items()}
    elif (
        isinstance(outcomes, list)
        and outcomes
        and all(isinstance(entry, dict) for entry in outcomes)
    ):
        try:
            outcomes = {
                decode_name(field(e, "measurement")): decode_name(field(e, "outcomes"))
                for e in outcomes
            }
        except TypeError:
            raise InvalidInputError(
                'a "measurement" must be a string, a number or a list'
            ) from None
    return Scenario(decode_name(field(document, "contexts")), decode_name(outcomes))


def encode_model(model: EmpiricalModel) -> dict[str, Any]:
    head = {"format": FORMAT, **encode_scenario(model.scenario)}
    if model.counts is not None:
        return {**head, "counts": [row.tolist() for row in model.counts]}
    rows = [list(map(str, row)) if model.is_exact else row.tolist() for row in model.table]
    return {**head, "probabilities": rows}


def decode_model(document: Any, repair: bool = True) -> EmpiricalModel:
    require_format(document, FORMAT)
    scenario = decode_scenario(document)
    if ("counts" in document) == ("probabilities" in document):
        raise InvalidInputError('give exactly one of the keys "probabilities" and "counts"')
    if "counts" in document:
        return EmpiricalModel.from_counts(scenario, document["counts"])
    return (from_printed if repair else EmpiricalModel)(scenario, document["probabilities"])


def from_printed(scenario: Scenario, rows: Any) -> EmpiricalModel:
    """A model from rows that may miss 1 by the rounding of their digits."""
    with suppress(InvalidInputError):
        return EmpiricalModel(scenario, rows)
    event_vector(scenario, rows, "the table")  # any fault but the rows' sums is raised here
    flat = np.concatenate([np.ravel(np.array(row, object)) for row in rows])
    printed = [
        [cells.parse_number(str(p), ".") or cells.Number(Fraction(p)) for p in row]
        for row in scenario.cover.rows(flat)
    ]
    places = [scenario.naming.where(c) for c in range(len(printed))]
    return EmpiricalModel(scenario, cells.renormalised(printed, places))
