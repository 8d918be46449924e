"""Inequalities in files."""

import io
import re
from collections.abc import Hashable
from typing import Any

import numpy as np

from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.inequality import Inequality
from ctxmodel.core.naming import Names
from ctxmodel.core.scenario import Scenario
from ctxmodel.core.text.reading import without_comment
from ctxmodel.io.formats import native
from ctxmodel.io.notations.correlators import correlator_names, spanned
from ctxmodel.io.tables import cells, headers
from ctxmodel.io.tables.grid import Grid, from_text
from ctxmodel.io.tables.labels import context_names
from ctxmodel.io.tables.schema import Schema
from ctxmodel.io.tables.sheet import Record, Sheet
from ctxmodel.support.source import open_source, read_whole

FORMAT = "ctxmodel-inequality/1"
_FORMS = ("coefficients", "correlators", "tensor", "collins_gisin")


def encode(inequality: Inequality) -> dict[str, Any]:
    scenario = inequality.scenario
    rows = [row.tolist() for row in scenario.cover.rows(inequality.coefficients)]
    return {
        "format": FORMAT,
        **native.encode_scenario(scenario),
        "coefficients": rows,
        "bound": inequality.bound,
    }


def read_inequality(path: Any) -> Inequality:
    """Read an inequality from JSON, a line of text, or a table with a ``coefficient`` column.

    A table has the columns ``correlator, coefficient``, or else ``context, outcome, coefficient``
    with every event listed. A row named ``bound`` is optional. Correlators alone imply the smallest
    scenario that holds them. The manual's page on bounds describes the JSON.

    Parameters
    ----------
    path : str, path-like or stream
        The file, or ``"-"`` for standard input.

    Returns
    -------
    Inequality
        The inequality, with the bound that the file states, if any. That bound is not checked.

    Raises
    ------
    InvalidInputError
        If the file cannot be read, or is in none of these forms.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> chsh = cm.read_inequality("examples/data/chsh.csv")
    >>> chsh.bound, round(cm.no_signalling_bound(chsh).value, 6)
    (2.0, 4.0)
    """
    first, *others = read_inequalities(path)
    if others:
        raise InvalidInputError(
            f"{path} has {len(others) + 1} inequalities: give each line to Inequality.from_text"
        )
    return first


def read_inequalities(path: Any) -> list[Inequality]:
    """All the inequalities in a file. Text has one on each line."""
    with open_source(path) as source:
        if native.is_json(source.preview):
            return [_decode(native.load_json(source.text()))]
        if re.search("(?i)coefficient", re.sub(r"(?m)^\s*#.*", "", source.preview)):
            return [_from_table(from_text(source.text(), Schema()))]
        return _from_lines(read_whole(source.text()))


def _from_lines(text: str) -> list[Inequality]:
    """A line ``# scenario: {...}`` gives the scenario, as in JSON, of the lines below it."""
    found, scenario = [], None
    for number, line in enumerate(text.splitlines(), 1):
        try:
            if given := re.match(r"#\s*scenario:\s*(\{.*)", line):
                scenario = native.decode_scenario(native.load_json(io.StringIO(given[1])))
            elif (written := without_comment(line).strip()) not in ("", "\\[", "\\]"):
                found.append(Inequality.from_text(written, scenario))
        except InvalidInputError as error:
            raise InvalidInputError(f"line {number}: {error}") from None
    if not found:
        raise InvalidInputError("the file holds no inequality")
    return found


def _decode(document: Any) -> Inequality:
    native.require_format(document, FORMAT)
    forms, bound = [form for form in _FORMS if form in document], document.get("bound")
    if len(forms) != 1:
        raise InvalidInputError(f"give exactly one of the keys {', '.join(_FORMS)}")
    content = document[forms[0]]
    if forms == ["tensor"]:
        return Inequality.from_tensor(content, bound)
    if forms == ["correlators"]:
        if not isinstance(content, dict):
            raise InvalidInputError(
                '"correlators" must be an object such as {"a1 b1": 1, "a1": -1}'
            )
        terms = {correlator_names(names): value for names, value in content.items()}
        if len(terms) < len(content):
            raise InvalidInputError('a term of "correlators" is given twice: keep one')
        scenario = native.decode_scenario(document) if "contexts" in document else spanned(terms)
        return Inequality.from_correlators(scenario, terms, bound)
    make = Inequality if forms == ["coefficients"] else Inequality.from_collins_gisin
    return make(native.decode_scenario(document), content, bound)


def _from_table(grid: Grid) -> Inequality:
    sheet = Sheet(grid)
    by_event = "correlator" not in map(str.casefold, sheet.header)
    names = ["context", "outcome", "coefficient"] if by_event else ["correlator", "coefficient"]
    what = (
        "an inequality has the columns context, outcome, coefficient or else correlator, "
        "coefficient"
    )
    columns = [sheet.find(name, what) for name in names]
    if len(sheet.columns) > len(columns):
        raise InvalidInputError(f"{what}, and no others. The header is: {sheet.names()}")
    records = sheet.tally(columns)
    texts = [(r.cells[-1], sheet.place(r.line, columns[-1])) for r in records]
    readings = cells.readings(texts, "." if grid.delimiter == "," else None)
    terms: dict[Any, float] = {}
    bound = None
    # Beside semicolons, a comma is more likely to start decimals than to group thousands.
    numbers = readings.get("," if any("," in text for text, _ in texts) else ".") or next(
        iter(readings.values())
    )
    for record, number in zip(records, numbers, strict=True):
        if record.cells[0].casefold() in ("bound", "<=", "≤"):
            bound = float(number.value)
            continue
        key = _event(record) if by_event else correlator_names(record.cells[0])
        terms[key] = terms.get(key, 0) + record.times * float(number.value)
    return (
        _from_events(terms, bound)
        if by_event
        else Inequality.from_correlators(spanned(terms), terms, bound)
    )


def _event(record: Record) -> tuple[Names, Names]:
    context = context_names(record.cells[0])
    outcome = headers.joint_outcome(record.cells[1], len(context))
    if len(outcome) != len(context):
        raise InvalidInputError(
            f"line {record.line} needs an outcome for each of {len(context)} measurements"
        )
    return context, outcome


def _from_events(terms: dict[tuple[Names, Names], float], bound: float | None) -> Inequality:
    seen: dict[Hashable, set[Hashable]] = {}
    for context, outcome in terms:
        for x, o in zip(context, outcome, strict=True):
            seen.setdefault(x, set()).add(o)
    scenario = Scenario(
        dict.fromkeys(c for c, _ in terms), {x: cells.in_order(own) for x, own in seen.items()}
    )
    if len(terms) < scenario.cover.n_events or min(map(len, seen.values())) < 2:
        raise InvalidInputError(
            "list every event, with coefficient 0 where it has none: the bounds depend on which "
            "outcomes exist"
        )
    return Inequality(scenario, np.array([terms[event] for event in scenario.events]), bound)
