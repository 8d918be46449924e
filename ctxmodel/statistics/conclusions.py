"""What the findings on a table show, and what that takes for granted."""

from ctxmodel.statistics.bell_test import NONE_DROPPED, p_text
from ctxmodel.statistics.confidence import ASSUMPTIONS, SAMPLING
from ctxmodel.statistics.findings import Findings

# Two fractions within this share of each other are reported as equal.
_EQUAL = 1e-4
_BESIDE_A_TEST = (
    "for the interval and the one-sided bound alone, trials are independent and the source does "
    "not signal"
)
_FAIR_SAMPLING = (
    "the coincidences are typical of all the pairs (fair sampling), without which a classical "
    "source and lossy detectors can give any such table"
)


def assumptions(found: Findings) -> list[str]:
    if not found.model.counts:
        listed = ["the probabilities are exact", NONE_DROPPED]
    elif found.signals:
        listed = list(SAMPLING)
    else:
        listed = list(found.tests[0].assumptions if found.tests else ASSUMPTIONS)
        if found.tests:
            listed.append(_BESIDE_A_TEST)
    if found.coincidences is not None:
        listed[listed.index(NONE_DROPPED)] = _FAIR_SAMPLING
    return listed


def conclusion(found: Findings) -> str:
    """A sentence or two on what the data shows."""
    level = f"{100 * found.level:.10g}%"
    if not found.model.counts:
        sentence, is_contextual = _on_probabilities(found)
    elif found.signals:
        sentence, is_contextual = _on_signalling(found, level)
    elif found.tests:
        sentence, is_contextual = _on_a_test(found, level)
    else:
        sentence, is_contextual = _on_counts(found, level)
    if is_contextual and found.coincidences is not None:
        return f"{sentence} That rests on fair sampling, since only coincidences were kept."
    return sentence


def _is_explained(found: Findings) -> bool:
    """Whether signalling alone accounts for the fraction of the table as it stands."""
    signalling = found.figures["signalling_fraction"]
    return signalling is not None and 0 < found.fraction.value <= signalling * (1 + _EQUAL)


def _on_probabilities(found: Findings) -> tuple[str, bool]:
    if found.fraction.value == 0:
        within = "" if found.fraction.certificate else ", to within the tolerance"
        return f"The table is noncontextual{within}.", False
    if _is_explained(found):
        cause = "Signalling alone accounts for the fraction"
        return f"{cause}, so it is no evidence of contextuality.", False
    if found.worst:
        cause = "The table signals, which alone raises the fraction"
        return f"{cause}, so judge it from the counts instead.", False
    return "The table is contextual: it violates the inequality below.", True


def _on_signalling(found: Findings, level: str) -> tuple[str, bool]:
    p = f" (p = {p_text(found.signalling.log10_p_value)})" if found.signalling else ""
    usual = "the test and the usual bounds" if found.tests else "the usual bounds"
    start = f"The counts show signalling{p}, so {usual} do not apply: look for crosstalk or drift."
    bound = found.figures["cntf_confidence_bound"]
    if bound is None:
        return f"{start} Without a bound on CNTF, they support no further conclusion.", False
    if bound > 0:
        return (
            f"{start} There is contextuality beyond the signalling, with {level} confidence.",
            True,
        )
    return f"{start} They do not establish contextuality beyond that, at the {level} level.", False


def _on_a_test(found: Findings, level: str) -> tuple[str, bool]:
    p = f"p = {p_text(found.tests[0].log10_p_value)}"
    if found.tests[0].p_value > 1 - found.level:
        return f"The test does not establish contextuality at the {level} level ({p}).", False
    if found.fraction.value == 0:
        cause = "the frequencies are noncontextual"
    elif _is_explained(found):
        cause = "signalling alone accounts for that"
    else:
        return f"The test rules out every noncontextual source at the {level} level ({p}).", True
    return f"The test passes ({p}), but {cause}, so it is no evidence of contextuality.", False


def _on_counts(found: Findings, level: str) -> tuple[str, bool]:
    bound = found.figures["confidence_bound"]
    if bound is None:
        return "Without a confidence bound, these counts support no conclusion.", False
    if bound > 0:
        condition = "If the trials are independent and the source does not signal"
        return f"{condition}, it is contextual with {level} confidence.", True
    cause = "a fraction of 0 is not ruled out"
    if _is_explained(found):
        cause = "signalling alone accounts for the raw value"
    return f"These counts do not establish contextuality at the {level} level: {cause}.", False
