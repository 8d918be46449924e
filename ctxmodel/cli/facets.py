"""The facets of a scenario's noncontextual polytope, or its no-signalling vertices, by class."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import numpy as np

from ctxmodel.cli import options
from ctxmodel.core.errors import InvalidInputError
from ctxmodel.inequalities.known import describe
from ctxmodel.inequalities.polytopes import facets, no_signalling_vertices
from ctxmodel.io.formats.polytopes import FACET_WRITERS, VERTEX_WRITERS, facet_text
from ctxmodel.io.reading import read
from ctxmodel.io.tables.positions import as_scenario
from ctxmodel.support.atomic import write_text


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        help="bell:2,3,2 (parties, settings, outcomes), cycle:5, 'x y; y z', or a table's file",
    )
    parser.add_argument(
        "--vertices", action="store_true", help="of the no-signalling polytope instead"
    )
    parser.add_argument(
        "--output",
        metavar="FILE",
        help="save facets as .txt, .ieq (PORTA) or .ine (cdd), and vertices as .poi or .ext",
    )
    parser.add_argument("--classes", action="store_true", help="save only one of each class")
    options.add_json(parser)
    options.add_time_limit(parser, "for listing them")
    options.add_limit(parser)


def run(arguments: Namespace) -> None:
    given, output = arguments.scenario, arguments.output
    writers, kind = (
        (VERTEX_WRITERS, "vertices") if arguments.vertices else (FACET_WRITERS, "facets")
    )
    if output:
        options.protect(given, output)
        if Path(output).suffix not in writers:
            raise InvalidInputError(f"{kind} are saved as {' or '.join(writers)}, not as {output}")
    scenario = read(given).scenario if os.path.isfile(given) else as_scenario(given)  # noqa: PTH113
    listing = no_signalling_vertices if arguments.vertices else facets
    found: Any = listing(scenario, time_limit=arguments.time_limit)
    firsts = found.matrix[np.cumsum([0, *found.class_sizes[:-1]])].tolist()
    if output:
        rows = firsts if arguments.classes else found.matrix.tolist()
        write_text(
            output,
            "\n".join([*writers[Path(output).suffix](scenario, found.coordinates, rows), ""]),
        )
    classes = [
        {"size": size, "name": None, "text": str(item).partition("\n")[2]}
        if arguments.vertices
        else {
            "size": size,
            "name": describe(item)[0],
            "text": facet_text(scenario, found.coordinates, row),
        }
        for size, item, row in zip(found.class_sizes, found.classes, firsts, strict=True)
    ]
    if arguments.json:
        options.print_json({kind: len(found), "classes": classes})
        return
    noun = "classes" if len(classes) > 1 else "class"
    print(f"{len(found):,} {kind} in {len(classes)} {noun}")
    for i, each in enumerate(classes, 1):
        name = f" ({each['name']})" if each["name"] else ""
        print(f"\nClass {i}{name}, of {each['size']:,}:", each["text"], sep="\n")
