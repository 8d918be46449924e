"""Certificates as JSON."""

from fractions import Fraction
from typing import Any

import numpy as np

from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.numbers import event_vector, to_number
from ctxmodel.io.formats import native
from ctxmodel.measures.certificate import Certificate

FORMAT = "ctxmodel-certificate/1"


def encode(certificate: Certificate) -> dict[str, Any]:
    scenario = certificate.model.scenario
    pairs = zip(certificate.assignments.tolist(), certificate.weights, strict=True)
    return {
        **native.encode_model(certificate.model),
        "format": FORMAT,
        "contextual_fraction": str(certificate.value),
        "weights": [
            {"assignment": native.encode_name(scenario.naming.labelled(g)), "weight": str(w)}
            for g, w in pairs
        ],
        "prices": [list(map(str, row)) for row in scenario.cover.rows(certificate.prices)],
    }


def decode(document: Any) -> Certificate:
    """The certificate as it stands, not yet verified."""
    native.require_format(document, FORMAT)
    model = native.decode_model({**document, "format": native.FORMAT}, repair=False)
    scenario, entries = model.scenario, native.field(document, "weights")
    try:
        answers = [
            zip(scenario.outcomes.values(), native.decode_name(e["assignment"]), strict=True)
            for e in entries
        ]
        rows = [[own.index(outcome) for own, outcome in pairs] for pairs in answers]
        weights = [e["weight"] for e in entries]
    except (KeyError, TypeError, ValueError):
        raise InvalidInputError(
            'each of "weights" needs a "weight" and an "assignment" of known outcomes'
        ) from None
    prices = event_vector(scenario, native.field(document, "prices"), '"prices"').tolist()
    return Certificate(
        model,
        _exact(native.field(document, "contextual_fraction")),
        np.array(rows, int).reshape(len(rows), len(scenario.measurements)),
        np.array(list(map(_exact, weights)), object),
        np.array(list(map(_exact, prices)), object),
    )


def _exact(entry: Any) -> Fraction:
    try:
        number = to_number(entry)
    except ValueError:
        number = 0.0
    if not isinstance(number, Fraction):
        raise InvalidInputError(f'{entry!r} is not an exact number such as "3/8"')
    return number
