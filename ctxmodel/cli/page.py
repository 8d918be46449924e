"""The findings on one table as a web page that needs no other file."""

import base64
import io
from collections.abc import Callable, Iterable
from html import escape
from typing import Any

from ctxmodel import plot
from ctxmodel.cli.report import report
from ctxmodel.core.display import TextTable
from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.inequality import Inequality
from ctxmodel.core.signalling import disagreements
from ctxmodel.statistics.conclusions import assumptions, conclusion
from ctxmodel.statistics.findings import Findings
from ctxmodel.statistics.sequential import SequentialResult
from ctxmodel.support.extras import require

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2733; max-width: 54em; margin: 2em auto;
       padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.6em } h2 { font-size: 1.15em; margin-top: 2em; border-bottom: 1px solid #ccd }
.conclusion { background: #eef4fb; border-left: 4px solid #2f6db3; padding: .3em 1.2em }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; display: block;
        overflow-x: auto }
caption { display: none }
td { padding: .2em 1.4em .2em 0; vertical-align: top; border-top: 1px solid #e6e9ee }
td:first-child { white-space: nowrap; color: #566 }
img { max-width: 100%; vertical-align: middle }
"""


def _picture(draw: Callable[..., Any], thing: Any, size: tuple[float, float], what: str) -> str:
    """A plot as an image, in which no name can become markup."""
    figure, stream = (
        require("matplotlib.figure", "plot").Figure(size, layout="constrained"),
        io.BytesIO(),
    )
    try:
        draw(thing, figure.subplots())
    except InvalidInputError as error:
        return f"<p>There is no picture of {what}: {escape(str(error))}.</p>"
    figure.savefig(stream, format="svg", metadata={"Date": None})
    data = base64.b64encode(stream.getvalue()).decode()
    return f'<img alt="{what}" src="data:image/svg+xml;base64,{data}">'


def _listed(items: Iterable[object]) -> str:
    return f"<ul>{''.join(f'<li>{escape(str(item))}</li>' for item in items)}</ul>"


def page(found: Findings, name: str, tested: Inequality | None) -> str:
    """The page on the data from the file with this name."""
    model, differing = found.model, disagreements(found.model)
    apart = "Inequality", "Conclusion", "Assuming that"
    sections = {
        "Figures": TextTable("", [row for row in report(found) if row[0] not in apart]).html(),
        "What was measured": _picture(plot.scenario, model.scenario, (3.6, 3.6), "the hypergraph")
        + _picture(plot.table, model, (4.9, 3.6), "the table")
        + model._repr_html_(),
        "Marginals that disagree": _listed(differing[:10] or ["None."])
        + (f"<p>There are {len(differing) - 10:,} more.</p>" if len(differing) > 10 else "")
        + ("<p>Finite counts almost always disagree a little.</p>" if model.counts else ""),
    }
    if tested is not None:
        value = f"<p>As it was given, its left side is {tested.value(model):.7g} on the data.</p>"
        sections["The inequality that was tested"] = tested._repr_html_() + value
    if found.fraction.value:
        sections["The inequality that the data violates most"] = (
            found.fraction.inequality._repr_html_()
        )
    for test in found.tests:
        if isinstance(test, SequentialResult):
            sections["Evidence by trial"] = _picture(plot.evidence, test, (8, 3.4), "the evidence")
    title = f"Contextuality of {escape(name)}"
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{title}</title><style>{_STYLE}</style><h1>{title}</h1>",
            f'<div class="conclusion"><p><strong>{escape(conclusion(found))}</strong></p>',
            f"<p>This assumes that</p>{_listed(assumptions(found))}</div>",
            *(f"<h2>{heading}</h2>{content}" for heading, content in sections.items()),
            "</html>\n",
        ]
    )
