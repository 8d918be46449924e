"""Inequalities in files."""

from typing import Any

from ctxmodel.core.inequality import Inequality
from ctxmodel.io import native

FORMAT = "ctxmodel-inequality/1"


def encode(inequality: Inequality) -> dict[str, Any]:
    scenario = inequality.scenario
    rows = [row.tolist() for row in scenario._layout.rows(inequality.coefficients)]
    return {
        "format": FORMAT,
        **native.encode_scenario(scenario),
        "coefficients": rows,
        "bound": inequality.bound,
    }
