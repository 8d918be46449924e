"""No constant, scaling, relabelling or reordering changes an optimum, at any size of number."""

import json
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ctxmodel as cm
import truth
from ctxmodel.oracle import choice
from ctxmodel.oracle.choice import Oracle
from ctxmodel.oracle.methods.base import Method
from ctxmodel.oracle.search import LocalSearch
from truth import seeds

scales = st.sampled_from([1e-9, 2.0**-30, 0.1, 1, 3, 2.0**11, 2.0**23, 1e9, 2.0**50])
constants = st.sampled_from([0, 1, 20_000, -(2**23), 2**24 + 1, 2**33, 2**49])


def sparse_costs(scenario, random):
    return (random.random(len(scenario.events)) < 0.1) * 1


def any_costs(scenario, random):
    return random.integers(8, size=len(scenario.events))


def parity_costs(scenario, random):
    odd = np.array([sum(outcome) % 2 for _, outcome in scenario.events])
    return odd * random.integers(-3, 4, len(scenario.contexts))[scenario.cover.context_of]


def planted_costs(scenario, random):
    costs = any_costs(scenario, random) * (random.random(len(scenario.events)) < 0.02)
    costs[scenario.cover.starts] = 0
    return costs


def forbidding_costs(scenario, random):
    unequal = np.array([a != b for _, (a, b) in scenario.events])
    return 1000 * unequal + any_costs(scenario, random) // 7


def dense_graph(size, degree, outcomes=2):
    return cm.Scenario(nx.random_regular_graph(degree, size, seed=0).edges, outcomes)


def triples(size, count):
    random = np.random.default_rng(0)
    return cm.Scenario([random.choice(size, 3, replace=False).tolist() for _ in range(count)])


# For each method, a problem on which the oracle itself chooses it.
PROBLEMS = {
    "listing": (cm.Scenario.bell(2, [2, 3], [3, 2]), any_costs),
    "products": (cm.Scenario.bell(4, [2, 3, 2, 2], [3, 2, 2, 2]), any_costs),
    "elimination": (cm.Scenario.cycle(40, 3), any_costs),
    "responses": (cm.Scenario.bell(2, [10, 16], [2, 3]), any_costs),
    "branching": (cm.Scenario.bell(2, 24, 2), any_costs),
    "parities": (triples(75, 90), parity_costs),
    "floor": (dense_graph(50, 16, 3), planted_costs),
    "avoiding": (dense_graph(60, 10, 3), forbidding_costs),
    "clauses": (triples(50, 330), sparse_costs),
    "milp": (dense_graph(14, 3), any_costs),
}
BY_NAME = {kind.name: kind for kind in choice.METHODS}


def exact_total(scenario, costs, assignment):
    return sum(map(Fraction, costs[scenario.cover.hits(assignment[None])[0]].tolist()))


def by_method(name, scenario, costs):
    """The oracle's answer with this method as its only shortcut, or as its general method."""
    oracle, kind = Oracle(scenario.cover), BY_NAME[name]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Oracle, "_parts", lambda self, own: [(self, slice(None), own)])
        oracle.method = (BY_NAME["milp"] if kind.is_shortcut else kind)(oracle.structure)
        patch.setattr(choice, "METHODS", [kind])
        if kind.is_shortcut:
            patch.setattr(oracle.method, "minimise", None)  # so the shortcut must apply
        return oracle.minimise(costs)


def test_every_method_has_a_problem_on_which_it_takes_over():
    assert PROBLEMS.keys() == BY_NAME.keys()
    for name, (scenario, _) in PROBLEMS.items():
        method = Oracle(scenario.cover).method
        if name not in ("milp", "parities"):  # where those take over, one run takes seconds
            assert method.is_slow if BY_NAME[name].is_shortcut else method.name == name


@pytest.mark.parametrize("name", PROBLEMS)
@settings(max_examples=6)
@given(seed=seeds, scale=scales, constant=constants)
def test_a_method_is_unchanged(name, seed, scale, constant):
    scenario, make = PROBLEMS[name]
    costs = make(scenario, np.random.default_rng(seed))
    plain = by_method(name, scenario, costs)
    least = exact_total(scenario, costs, plain.assignment)
    other, order = truth.scrambled(scenario, seed)
    for changed in (costs + float(constant), costs * scale):
        found = by_method(name, other, changed[order])
        assert exact_total(other, costs[order], found.assignment) == least
        true = exact_total(scenario, changed, plain.assignment)
        assert true - 1e-7 * np.ptp(changed) * len(costs) - abs(true) / 2**52 <= found.value
        assert found.value <= float(true)
    assert by_method(name, scenario, costs + float(constant)).value == pytest.approx(
        least + constant * len(scenario.contexts), rel=2**-52, abs=1e-6 if name == "milp" else 0
    )


@pytest.fixture
def poor_starts(monkeypatch):
    """So that a search must find the optimum by itself."""
    monkeypatch.setattr(
        LocalSearch, "descend", lambda self, costs, starts, **_: (starts[:1], np.zeros(1))
    )


@pytest.mark.parametrize("name", ["listing", "products", "elimination", "responses", "branching"])
@pytest.mark.parametrize("bits", [*range(12, 26, 2), 30, 47, 50])
def test_small_differences_between_large_costs(name, bits, poor_starts):
    """The large part is the same for all assignments, but is not constant in any context."""
    scenario, random = cm.Scenario.bell(2, [4, 3], [2, 3]), np.random.default_rng(bits)
    matrix = truth.incidence(scenario).astype(int)
    gauge = np.array([(c[1] == "b1") - (c[1] == "b2") for c, _ in scenario.events])
    large = gauge * np.array([outcome[0] for _, outcome in scenario.events])
    for _ in range(5):
        small = random.integers(4, size=len(large))
        costs, least = small + 2**bits * large, (small @ matrix).min()
        found = by_method(name, scenario, costs.astype(float))
        assert found.value <= least and (found.value == least or bits > 40)
        whole = BY_NAME[name](Oracle(scenario.cover).structure).minimise(
            scenario.cover.excess(costs), np.inf
        )
        assert exact_total(scenario, costs, whole.assignment) == least


@pytest.mark.parametrize("name", ["listing", "products", "elimination", "responses", "branching"])
@given(seed=seeds)
def test_rounding_never_raises_the_value(name, seed):
    scenario, random = cm.Scenario.bell(2, 3, [2, 3]), np.random.default_rng(seed)
    costs = random.choice([0.1, 0.2, 0.3, 0.1 + 0.2], len(scenario.events))
    costs[scenario.cover.starts + random.integers(6, size=9)] = 0
    exact = np.array([int(Fraction(c) * 2**60) for c in costs])
    least = Fraction(
        int((exact.astype(object) @ truth.incidence(scenario).astype(int)).min()), 2**60
    )
    assert least - Fraction(1, 10**11) <= Fraction(by_method(name, scenario, costs).value) <= least


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name not in ("milp", "clauses")])
@pytest.mark.parametrize("unit", [1, 2**30 + 1])
def test_the_exact_search_uses_no_float(name, unit, monkeypatch):
    scenario, make = PROBLEMS[name]
    costs, kinds = make(scenario, np.random.default_rng(0)), set()
    least = exact_total(scenario, costs, by_method(name, scenario, costs).assignment)
    attained = Method._attained
    monkeypatch.setattr(
        Method, "_attained", lambda s, c, a: kinds.add(c.dtype.kind) or attained(s, c, a)
    )
    found = Oracle(scenario.cover).minimise_exactly(costs.astype(object) * unit + 10**30)
    assert exact_total(scenario, costs, found) == least and kinds <= {"i"}


@given(seeds)
def test_the_exact_search_on_numbers_of_any_size(seed):
    scenario, random = truth.random_scenario(seed), np.random.default_rng(seed)
    costs = sparse_costs(scenario, random).astype(object) * 10**40 + any_costs(scenario, random)
    found = Oracle(scenario.cover).minimise_exactly(costs)
    assert exact_total(scenario, costs, found) == min(costs @ truth.incidence(scenario).astype(int))


@pytest.mark.parametrize("seed", range(3))
def test_a_false_certificate_with_a_large_constant_is_refused(seed, tmp_path, command):
    """The table is one assignment, whose price is 1. That is a proof only if none is cheaper."""
    scenario = cm.Scenario.bell(2, 24, 2)
    cover, costs = scenario.cover, np.random.default_rng(seed).integers(0, 2, 2304)
    cheapest = Oracle(cover).minimise(costs).assignment
    neighbours = (np.eye(48, dtype=int)[x] ^ cheapest for x in range(48))
    least = cover.total(costs, cheapest)
    dearer = min(
        (g for g in neighbours if cover.total(costs, g) > least),
        key=lambda g: cover.total(costs, g),
    )
    for assignment, is_true in [(cheapest, True), (dearer, False)]:
        prices = (costs + 20_000).astype(object) * Fraction(
            1, int(cover.total(costs + 20_000, assignment))
        )
        model = cm.EmpiricalModel(
            scenario, cover.incidence(assignment[None]).toarray().ravel().astype(int)
        )
        proof = cm.Certificate(
            model, Fraction(0), assignment[None], np.array([Fraction(1)]), prices
        )
        cm.write(proof, tmp_path / "proof.json")
        said = command("verify", tmp_path / "proof.json", status=0 if is_true else 2)
        assert ("Verified" if is_true else "breaks its inequality") in said
    assert json.loads((tmp_path / "proof.json").read_text())["contextual_fraction"] == "0"


@pytest.mark.parametrize(
    "bound", [cm.noncontextual_bound, cm.no_signalling_bound, cm.quantum_bound]
)
@settings(max_examples=10)
@given(seed=seeds, scale=scales, constant=constants)
def test_the_maxima_follow_a_constant_and_a_scaling(bound, seed, scale, constant):
    scenario = cm.Scenario.bell(2, [2, 3], [3, 2])
    costs = any_costs(scenario, np.random.default_rng(seed))
    plain, (other, order) = (
        bound(cm.Inequality(scenario, costs)).value,
        truth.scrambled(scenario, seed),
    )
    # The first level of the quantum hierarchy does not depend on which outcome is the last.
    assert bound(cm.Inequality(other, scale * costs[order])).value / scale == pytest.approx(
        plain, abs=1e-3
    )
    shifted = bound(cm.Inequality(other, costs[order] + constant)).value
    assert shifted - 6 * constant == pytest.approx(plain, abs=1e-3 + abs(constant) / 2**49)


def test_a_solver_that_is_not_used_is_pointed_out():
    for keywords in ({"solver": "glpk"}, {"options": {"threads": 1}}, {"interface": "pyomo"}):
        with pytest.warns(cm.SolverNotice, match="not used"):
            assert cm.noncontextual_bound(cm.catalog.chsh_game(), **keywords).value == 0.75


@pytest.mark.parametrize("constant", [1e13, 1e14, 4e15])
def test_an_upper_bound_is_rounded_upwards(constant):
    chsh = cm.read_inequality(truth.DATA / "chsh.csv")
    shifted = cm.Inequality(chsh.scenario, chsh.coefficients + constant)
    assert cm.quantum_bound(shifted).upper - 4 * constant >= 8**0.5


@given(seeds)
def test_the_maximum_of_costs_on_mixed_scales(seed):
    random = np.random.default_rng(seed)
    gains = random.normal(size=16) * 10.0 ** random.integers(-9, 18, 16)
    true = max(np.array(list(map(Fraction, gains))) @ truth.incidence(truth.CHSH).astype(int))
    assert true <= Fraction(cm.noncontextual_bound(cm.Inequality(truth.CHSH, gains)).upper)
