"""read and write: the front door to every format."""

import csv
from pathlib import Path
from typing import Any

from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.model import EmpiricalModel, require_model
from ctxmodel.core.source import open_source
from ctxmodel.io import headers, native, sheet
from ctxmodel.io.assemble import Reading, assemble
from ctxmodel.io.wide import WideTable
from ctxsolvers.atomic import PathLike, write_text


def read(path: Any, *, names: str | None = None, decimal: str | None = None) -> EmpiricalModel:
    """Read a model from our JSON or from a wide table."""
    reading = Reading(names=names, decimal=decimal)
    with open_source(path) as source:
        if source.preview.startswith(("{", "[")):
            return native.decode_model(native.load_json(source.text()))
        try:
            table = sheet.from_text(source.text())
            free = [i for i in table.columns if headers.role(table.header[i]) != "total"]
            wide = WideTable.detect(table, free, reading)
            if wide is None:
                raise InvalidInputError(
                    f"found no outcome headers such as 00 or +- in: {table.names()}"
                )
            return assemble(
                wide.rows(table.tally(wide.columns)), wide.by_party, reading, table.delimiter
            )
        except csv.Error as error:
            raise InvalidInputError(f"this is not a table: {error}") from None


def write(model: EmpiricalModel, path: PathLike) -> None:
    """Save a model as JSON, exactly."""
    require_model(model)
    if Path(path).suffix.lower() != ".json":
        raise InvalidInputError(f"cannot tell the format of {path}: end its name with .json")
    write_text(path, native.dump_json(native.encode_model(model)))
