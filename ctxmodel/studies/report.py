"""A study as one self-contained HTML page."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

from ctxmodel.studies import charts
from ctxmodel.studies.summary import SHIFT, Rows, ranking, scores

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>Solver study</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.2rem }
p { color: #444 }
img { width: 100% }
table { border-collapse: collapse; font-size: 13px; display: block; overflow-x: auto }
th, td { padding: 0.2rem 0.7rem; text-align: left; border-bottom: 1px solid #ddd }
</style>"""
_CHARTS = [
    (
        "Performance profiles",
        "The share of instances that a configuration got right within a factor of the quickest "
        "(Dolan and Moré). Higher is better. At most the best 20 are drawn.",
        charts.profile,
    ),
    ("Scaling", "Building and solving time against size.", charts.scaling),
    (
        "Accuracy",
        "The error is against the known value. The gap lies between the bounds that the solver's "
        "own vectors prove, so it is wide where it returned no duals.",
        charts.accuracy,
    ),
    (
        "Modelling overhead",
        "Where the time goes. A solver that runs as a program has its start-up counted as its own.",
        charts.overhead,
    ),
]


def _table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def line(tag: str, cells: Sequence[Any]) -> str:
        return (
            "<tr>"
            + "".join(f"<{tag}>{escape('' if c is None else str(c))}</{tag}>" for c in cells)
            + "</tr>"
        )

    return "\n".join(
        ["<table>", line("th", header), *(line("td", row) for row in rows), "</table>"]
    )


def _distinct(rows: Rows, keys: Sequence[str]) -> str:
    header = [key.replace("_", " ") for key in keys]
    return _table(header, dict.fromkeys(tuple(row[key] for key in keys) for row in rows))


def page(rows: Rows, environment: Mapping[str, Any]) -> str:
    ranked = scores(rows)
    header, *table = ranking(ranked)
    body = [
        "<h1>Solver study</h1>",
        f"<p>{len(rows):,} runs on {len({row['instance'] for row in rows})} instances, with a "
        f"tolerance of {rows[0]['tol']:g} and a time limit of {rows[0]['time_limit']:g} s. "
        "<b>Solved</b> means that the solver's own vectors prove its value. <b>Repaired</b> "
        "means that the value was right, but the proof took further solves, which are not timed. "
        f"Mean time is the geometric mean, shifted by {1000 * SHIFT:g} ms, of building and "
        "solving; any other verdict costs the time limit.</p>",
        _table(header, table),
    ]
    timed = [score for score in ranked if score.seconds]
    for title, caption, draw in _CHARTS if timed else ():
        try:
            image = base64.b64encode(
                draw([s for s in ranked if s.mean is not None]).encode()
            ).decode()
        except ImportError as error:
            body.append(f"<p>No charts: {escape(str(error))}</p>")
            break
        body.append(f"<h2>{title}</h2><p>{caption}</p>")
        body.append(f'<img alt="{title}" src="data:image/svg+xml;base64,{image}">')
    if unsolved := [row for row in rows if row["verdict"] != "solved"]:
        keys = [
            "instance",
            "solver",
            "interface",
            "formulation",
            "side",
            "options",
            "status",
            "verdict",
            "message",
        ]
        body.append(
            f"<h2>Runs not solved</h2><details><summary>{len(unsolved)} "
            f"runs</summary>{_distinct(unsolved, keys)}</details>"
        )
    body += [
        "<h2>Instances</h2>",
        _distinct(
            [row for row in rows if row["formulation_used"]],
            ["instance", "known", "formulation_used"],
        ),
        "<h2>Machine and versions</h2>",
        _table(["reported from", ""], environment.items()),
        "<p></p>",
        _distinct(
            [row for row in rows if row["solver_version"]],
            ["solver", "interface", "solver_version", "machine"],
        ),
    ]
    return "\n".join([_HEAD, *body, "</html>\n"])
