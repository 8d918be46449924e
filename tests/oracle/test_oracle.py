"""Every method of the oracle against brute force."""

import io
import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from pytest import approx

import ctxmodel as cm
import truth
from ctxmodel.oracle.choice import METHODS, Oracle
from ctxmodel.oracle.methods import branching, parities, responses
from ctxmodel.oracle.methods.milp import Milp
from ctxmodel.oracle.possible import possible_assignments
from ctxmodel.oracle.search import LocalSearch
from ctxmodel.oracle.structure import Structure
from truth import seeds

System = cm.ConstraintSystem


@pytest.mark.parametrize("method", [kind for kind in METHODS if not kind.is_shortcut])
@given(seed=seeds)
def test_every_oracle_method_matches_brute_force(method, seed):
    scenario = truth.random_scenario(seed, most=7)
    costs = np.random.default_rng(seed).normal(size=len(scenario.events))
    totals = costs @ truth.incidence(scenario)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(responses, "_CHUNK", 32)
        value, assignment, _ = method(Structure(scenario.cover)).minimise(costs, np.inf)
    assert value == approx(totals.min(), abs=1e-9)
    assert totals[np.ravel_multi_index(assignment, scenario.cover.sizes)] == approx(value, abs=1e-9)


@given(seeds)
def test_decoding_parities_matches_brute_force(seed):
    scenario = cm.Scenario(truth.random_scenario(seed, most=8).contexts)
    rng = np.random.default_rng(seed)
    pairs = rng.normal(size=(len(scenario.contexts), 2))
    costs = np.concatenate(
        [
            [pair[sum(s) % 2] for s in itertools.product((0, 1), repeat=len(c))]
            for pair, c in zip(pairs, scenario.contexts, strict=True)
        ]
    )
    totals, cover = costs @ truth.incidence(scenario), scenario.cover
    best = parities.Parities(Structure(cover)).minimise(costs, np.inf).assignment
    assert totals[np.ravel_multi_index(best, cover.sizes)] == approx(totals.min())


def test_a_frustrated_system_of_high_treewidth():
    """Each edge of a graph is in two equations, so an odd total leaves exactly one unsatisfied."""
    graph = nx.random_regular_graph(5, 120, seed=0)
    system = System.from_xor([([frozenset(e) for e in graph.edges(v)], int(v < 61)) for v in graph])
    assert system.consistency(time_limit=60) == 119


def test_a_long_system_is_solved_by_elimination():
    n = 500
    system = System.from_xor([((i, (i + 1) % n), int(i == 0)) for i in range(n)])
    assert system.consistency() == n - 1


def lopsided(seed):
    """Two parties with unequal numbers of settings and outcomes, and some contexts missing."""
    rng = np.random.default_rng(seed)
    pairs = [[f"a{i}", f"b{j}"] for i in range(2 + seed % 4) for j in range(2 + seed % 3)]
    contexts = [pair[:: rng.choice([1, -1])] for pair in pairs if rng.random() < 0.8] + [
        ["a0"],
        ["b0"],
    ]
    sizes = {x: int(rng.integers(1, 4)) if seed % 5 else 2 for pair in pairs for x in pair}
    return cm.Scenario(contexts, sizes)


def costs_of_every_kind(scenario, seed):
    rng, size = np.random.default_rng(seed), len(scenario.events)
    yield rng.normal(size=size)
    yield rng.integers(3, size=size) * 1.0
    yield (rng.random(size) < 0.15) * 0.1
    yield (rng.random(size) < 0.3) + 1e-3 * rng.random(size)
    parity = np.array([(-1.0) ** sum(outcome) * (len(c) > 1) for c, outcome in scenario.events])
    yield parity * rng.integers(-5, 6, len(scenario.contexts))[scenario.cover.context_of]


@pytest.mark.parametrize("method", [kind for kind in METHODS if kind.is_shortcut])
def test_every_shortcut_matches_brute_force_where_it_applies(method, monkeypatch):
    monkeypatch.setattr(branching, "_CHUNK", 4)
    # A poor start, so that the search itself must find the optimum.
    monkeypatch.setattr(
        LocalSearch, "descend", lambda self, costs, starts, **_: (starts[:1], np.zeros(1))
    )
    applied = 0
    for seed in range(60):
        scenario = lopsided(seed) if seed % 4 else truth.random_scenario(seed)
        for costs in costs_of_every_kind(scenario, seed):
            if found := method(Structure(scenario.cover)).minimise(costs, np.inf):
                totals, applied = costs @ truth.incidence(scenario), applied + 1
                attained = totals[np.ravel_multi_index(found.assignment, scenario.cover.sizes)]
                assert (found.value, attained) == approx((totals.min(),) * 2, abs=1e-9)
    assert applied > 5


@given(seeds)
def test_supports_and_possible_assignments(seed):
    scenario = lopsided(seed) if seed % 2 else truth.random_scenario(seed)
    cover, matrix = scenario.cover, truth.incidence(scenario)
    for costs in costs_of_every_kind(scenario, seed):
        oracle = Oracle(cover)
        oracle.method = Milp(oracle.structure)  # a slow method, so that the support is looked for
        assert oracle.minimise(costs).value == approx((costs @ matrix).min(), abs=1e-9)
        listed = possible_assignments(cover, costs < 0.1, np.inf)
        positions = np.sort(np.ravel_multi_index(listed.T, cover.sizes))
        assert positions.tolist() == np.flatnonzero((costs >= 0.1) @ matrix == 0).tolist()


def planted_clauses(variables, clauses, seed=0):
    rng, lines = np.random.default_rng(seed), []
    while len(lines) < clauses:
        literals = (1 + rng.choice(variables, 3, replace=False)) * rng.choice([-1, 1], 3)
        if ((literals > 0) == (literals % 2 == 0)).any():
            lines.append(" ".join(map(str, literals)) + " 0")
    return lines


def test_clauses_of_high_treewidth():
    lines = planted_clauses(120, 520)
    assert System.from_dimacs(io.StringIO("\n".join(lines))).consistency(time_limit=60) == 520
    broken = System.from_dimacs(io.StringIO("\n".join([*lines, "2 0", "-2 0"])))
    result = cm.noncontextual_bound(broken, time_limit=60)
    assert result.value == approx(521 / 522)


def test_a_search_that_is_cut_short_keeps_its_best():
    weights = np.random.default_rng(0).normal(size=(55, 55))
    inequality = cm.Inequality.from_tensor(np.einsum("xy,ab->abxy", weights, [[1, -1], [-1, 1]]))
    with pytest.raises(cm.SolverError, match="Proved so far") as caught:
        cm.noncontextual_bound(inequality, time_limit=0.3)
    a, b = ([1 - 2 * caught.value.assignment[f"{p}{i + 1}"] for i in range(55)] for p in "ab")
    assert a @ weights @ b == approx(caught.value.lower) and caught.value.lower < caught.value.upper


def test_counts_with_many_zeros():
    """Equal answers along a dense graph: only the three constant assignments are possible."""
    edges = list(nx.random_regular_graph(10, 60, seed=0).edges)
    counts = [np.eye(3, dtype=int).ravel() * 10 for _ in edges]
    counts[0][1] = 10
    model = cm.EmpiricalModel.from_counts(cm.Scenario(edges, 3), counts)
    result = cm.contextual_fraction(model)
    assert result.value == approx(0.25) and result.formulation == "enumerated"
    assert cm.classify(model) == cm.Contextuality.LOGICAL
