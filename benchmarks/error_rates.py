"""Coverage and power of each statistical method:  python benchmarks/error_rates.py [RUNS]

Each is called as a user would call it, at the 95% level and with its default seed. The sources for
false alarms lie on the boundary of what the method tests against.
"""

import sys
import warnings

import numpy as np

import ctxmodel as cm

BELL, RISK = cm.Scenario.bell(), 0.05
CHSH = cm.Inequality.from_text("<a1 b1> + <a1 b2> + <a2 b1> - <a2 b2> <= 2", BELL)
EBERHARD = cm.Inequality.from_text(
    "p(00|a1 b1) - p(01|a1 b2) - p(10|a2 b1) - p(00|a2 b2) <= 0", BELL
)
NO_CLICK = np.tile([0.0, 0, 0, 1], (4, 1))


def box(visibility):
    """Its fraction is 2 visibility - 1, from a visibility of 1/2."""
    return (1 + visibility * np.outer([1, 1, 1, -1], [1, -1, -1, 1])) / 4


def rare(visibility):
    return 0.002 * box(visibility) + 0.998 * NO_CLICK


def with_crosstalk(visibility, shift):
    """One context's setting moves an outcome. CNTF is 2 visibility - 1 less at most the shift."""
    table = box(visibility)
    table[3] += shift * np.array([-1, 1, 0, 0])
    return table


def five_cycle():
    """An uneven mixture of the assignments that break one of five parities."""
    table = np.zeros((5, 4))
    for broken, weights in enumerate([[2, 2], [2, 2], [2, 1], [1, 2], [3, 6]]):
        values = np.r_[0, np.cumsum([(k < 3) ^ (k == broken) for k in range(5)]) % 2]
        cells = 2 * values[:-1] + values[1:]
        table[range(5), cells] += weights[0] / 23
        table[range(5), 3 - cells] += weights[1] / 23
    return table


def experiments(table, shots, runs, random_settings=False):
    rng = np.random.default_rng(1)
    scenario = BELL if len(table) == 4 else cm.Scenario.cycle(len(table))
    for _ in range(runs):
        each = rng.multinomial(4 * shots, [0.25] * 4) if random_settings else shots
        yield cm.EmpiricalModel.from_counts(scenario, rng.multinomial(each, table))


def bound(counts):
    return cm.confidence_bound(counts).value > 0


def misses(truth, measure):
    def decide(counts):
        found = cm.confidence_interval(counts, measure=measure)
        return not found.lower <= truth <= found.upper

    return decide


def passes(inequality, *settings):
    return lambda counts: cm.bell_test(counts, inequality, *settings).p_value <= RISK


def sequential(counts):
    events = np.random.default_rng(counts.count_vector).permutation(
        np.repeat(range(16), counts.count_vector)
    )
    return cm.sequential_test(BELL, (BELL.events[i] for i in events)).p_value <= RISK


def signalling(counts):
    return cm.signalling_test(counts).p_value <= RISK


def share(decide, table, shots, runs, random_settings):
    decisions = []
    for counts in experiments(table, shots, runs, random_settings):
        try:
            decisions.append(decide(counts))
        except cm.InvalidInputError:  # a refusal claims nothing
            decisions.append(False)
    return f"{np.mean(decisions):.1%}"


# Method, sources, its decision, a true and a false hypothesis, shots, and if settings are drawn.
CASES = [
    ("`confidence_bound`", "CHSH; CF 0.2", bound, box(0.5), box(0.6), 300, False),
    ("`confidence_bound`", "a five-cycle", bound, five_cycle(), None, 1000, False),
    ("`confidence_bound`", "rare events; CF 0.0004", bound, rare(0.5), rare(0.6), 200_000, False),
    ("`bell_test`", "CHSH; CF 0.2", passes(CHSH), box(0.5), box(0.6), 100, False),
    ("`bell_test`, memory", "CHSH; CF 0.2", passes(CHSH, "uniform"), box(0.5), box(0.6), 100, True),
    (
        "`bell_test`, memory",
        "rare events; CF 0.0004",
        passes(EBERHARD, "uniform"),
        rare(0.5),
        rare(0.6),
        200_000,
        True,
    ),
    ("`sequential_test`", "CHSH; CF 0.2", sequential, box(0.5), box(0.6), 300, True),
    (
        "`signalling_test`",
        "CHSH; crosstalk 0.12",
        signalling,
        box(0.5),
        with_crosstalk(0.5, 0.12),
        30,
        False,
    ),
    (
        "`signalling_test`",
        "CHSH; crosstalk 0.04",
        signalling,
        box(0.5),
        with_crosstalk(0.5, 0.04),
        3000,
        False,
    ),
    ("`signalling_test`", "rare events", signalling, rare(0.5), None, 3000, False),
    (
        "`confidence_interval`",
        "CHSH; CF 0.2",
        misses(0, "fraction"),
        box(0.5),
        box(0.6),
        300,
        False,
    ),
    ("`confidence_interval`", "CF 0.2", misses(0.2, "fraction"), box(0.6), None, 300, False),
    (
        "the same for CNTF",
        "CNTF 0 and 0.2, crosstalk 0.04",
        misses(0, "cntf"),
        with_crosstalk(0.5, 0.04),
        with_crosstalk(0.6, 0.04),
        10_000,
        False,
    ),
]

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    runs = int(sys.argv[1]) if sys.argv[1:] else 400
    print(
        "| method | sources | shots a context | errors | power |\n| --- | --- | --- | --- | --- |"
    )
    for method, sources, decide, true, false, shots, is_drawn in CASES:
        errors = share(decide, true, shots, runs, is_drawn)
        power = "" if false is None else share(decide, false, shots, runs // 4, is_drawn)
        print(f"| {method} | {sources} | {shots:,} | {errors} | {power} |", flush=True)
