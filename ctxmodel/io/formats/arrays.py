"""Tensors ``p[a, b, …, x, y, …]`` in .npy files."""

import io
import math
from contextlib import suppress
from tokenize import TokenError
from typing import Any

import numpy as np

from ctxmodel.core.errors import DataNotice, InvalidInputError, require_size, warn
from ctxmodel.core.model import EmpiricalModel
from ctxmodel.core.scenario import Scenario
from ctxmodel.core.tensors import from_bell_tensor
from ctxmodel.io.formats.native import from_printed
from ctxmodel.support.source import read_whole
from ctxsolvers.program import Array

MAGIC = b"\x93NUMPY"


def load_npy(head: bytes, stream: Any) -> Array:
    """The array, if its header shows plain numbers and not too many."""
    formats = np.lib.format
    try:
        start = io.BytesIO(head)
        first = formats.read_magic(start) == (1, 0)
        shape, _, dtype = (
            formats.read_array_header_1_0 if first else formats.read_array_header_2_0
        )(start)
        require_size(math.prod(shape), "events", "this tensor")
        if dtype.kind not in "fiub":
            raise InvalidInputError(f"the tensor must hold real numbers, not {dtype}")
        return np.asarray(np.load(io.BytesIO(read_whole(stream)), allow_pickle=False))
    except InvalidInputError:
        raise
    except (ValueError, SyntaxError, TokenError) as error:
        raise InvalidInputError(f"this is not a whole .npy file: {error}") from None


def tensor_model(tensor: Array) -> EmpiricalModel:
    """Whole numbers are counts. Contexts that hold only zeros were not measured."""
    if tensor.ndim == 2:  # it would pass for one party, whose fraction is always 0
        raise InvalidInputError(
            "a two-dimensional array does not say what was measured: give a tensor p[a, b, x, y], "
            "a table with a header, or EmpiricalModel(scenario, rows)"
        )
    scenario, rows = from_bell_tensor(tensor)
    measured = np.asarray(rows.any(axis=1))
    if measured.any() and not measured.all():
        warn(f"left out {(~measured).sum()} contexts with no data", DataNotice)
        scenario = Scenario(
            [c for c, kept in zip(scenario.contexts, measured, strict=True) if kept],
            scenario.outcomes,
        )
        rows = rows[measured]
    if np.isfinite(rows).all() and not (rows % 1).any() and (rows.sum(axis=1) != 1).any():
        return EmpiricalModel.from_counts(scenario, rows)
    try:
        return from_printed(scenario, rows)
    except InvalidInputError as error:
        raise InvalidInputError(
            f"{error}. The axes must be p[a, b, ..., x, y, ...], outcomes first."
        ) from None


def as_tensor(nested: Any) -> Array:
    """An array as it is, or nested lists as one."""
    try:
        return nested if isinstance(nested, np.ndarray) else np.array(nested, float)
    except (TypeError, ValueError):
        raise InvalidInputError(
            "a tensor must be nested lists of numbers, with one shape"
        ) from None


def find_tensor(document: Any) -> tuple[list[str], Array] | None:
    """A tensor of two or more parties that is the document, or its only such value, and its key."""
    places: list[tuple[list[str], Any]] = [([], document)]
    if isinstance(document, dict):
        places = [([str(key)], value) for key, value in document.items()]
    found = []
    for path, value in places:
        with suppress(InvalidInputError):
            if isinstance(value, list) and (tensor := as_tensor(value)).ndim in range(4, 53, 2):
                found.append((path, tensor))
    return found[0] if len(found) == 1 else None
