"""What ``ctxmodel fraction`` does with a file that has correlators in place of a table."""

from argparse import Namespace
from typing import Any

from ctxmodel.cli import options
from ctxmodel.core.display import names_text
from ctxmodel.core.errors import InvalidInputError
from ctxmodel.io.notations.correlators import find_correlators, spanned
from ctxmodel.io.tables.positions import as_scenario
from ctxmodel.measures.correlators import fraction_from_correlators
from ctxmodel.statistics.bell_test import NONE_DROPPED

_ASSUMPTIONS = ["the correlators are exact", "the source does not signal", NONE_DROPPED]
_NEED_A_TABLE = (
    "html",
    "exact",
    "certificate",
    "inequality",
    "test",
    "setting_probabilities",
    "setting_bias",
)


def run(source: Any, arguments: Namespace) -> bool:
    """Report the least fraction that the file's correlators force, if it has any."""
    if any(value for name, value in options.reading(arguments).items() if name != "scenario"):
        return False
    if not (means := find_correlators(source)):
        return False
    if asked := [name for name in _NEED_A_TABLE if getattr(arguments, name)]:
        raise InvalidInputError(
            f"--{asked[0].replace('_', '-')} needs a whole table, and this file has correlators "
            "only"
        )
    scenario = as_scenario(arguments.scenario) if arguments.scenario else spanned(means)
    result = fraction_from_correlators(scenario, means, **options.solving(arguments))
    conclusion = (
        "If these correlators are exact, every no-signalling source that has them is contextual."
        if result.value
        else "A noncontextual source could have these correlators."
    )
    if arguments.json:
        options.print_json(
            {
                "least_fraction": result.value,
                "lower": result.lower,
                "conclusion": conclusion,
                "assumptions": _ASSUMPTIONS,
            }
        )
        return True
    listed = ", ".join(f"<{names_text(names)}> = {mean:g}" for names, mean in means.items())
    options.print_report(
        [
            ("Conclusion", conclusion),
            ("Contextual fraction", f"at least {result.value:.7g}"),
            ("Assuming that", "; ".join(_ASSUMPTIONS)),
            ("Scenario", scenario.naming.summary()),
            ("Correlators", listed),
        ]
    )
    return True
