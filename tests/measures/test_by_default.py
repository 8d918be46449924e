"""Contextuality-by-Default, against its closed forms and its definitions."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from pytest import approx
from scipy.optimize import linprog

import ctxmodel as cm
from truth import seeds


def signalling_cycle(n, seed):
    """A cycle, and its excess D over the bound of Kujala et al. (PRL 115, 150401)."""
    rng = np.random.default_rng(seed)
    products = (1 - rng.uniform(0.4, 1.2, n) / n) * np.r_[-1, np.ones(n - 1)]
    means = rng.uniform(-0.2, 0.2, (n, 2)) / n
    rows = [
        [(1 + a * u + b * v + a * b * e) / 4 for a in (1, -1) for b in (1, -1)]
        for (u, v), e in zip(means, products, strict=True)
    ]
    excess = abs(products).sum() - (n - 2) - abs(means[:, 0] - np.roll(means[:, 1], 1)).sum()
    return cm.EmpiricalModel(cm.Scenario.cycle(n), rows), max(excess, 0)


@pytest.mark.parametrize("n", [2, 3, 4, 7])
def test_closed_forms_on_cycles(n):
    model, excess = signalling_cycle(n, n)
    shares = {"cntf": 1 / 2, "cnt1": 1 / 4, "cnt2": 1 / 4, "cnt3": 1 / (2 * (n - 1))}
    for measure, share in shares.items():
        assert cm.contextuality_by_default(model, measure).value == approx(share * excess, abs=2e-7)
    assert excess > 0


def test_a_cycle_of_a_thousand():
    model, excess = signalling_cycle(1000, 0)
    assert cm.contextuality_by_default(model).value == approx(excess / 2, abs=2e-7)


def by_definition(model):
    """All four measures, with a column for each joint value of every copy."""
    contexts = model.scenario.contexts
    copies = [(x, c) for c, names in enumerate(contexts) for x in names]
    ones = np.array(list(itertools.product([1, 0], repeat=len(copies)))).T
    value, groups, chance = dict(zip(copies, ones, strict=True)), {"l": [], "b": [], "c": []}, {}
    events, tops = [], list(model.vector)
    for c, names in enumerate(contexts):
        table = np.array(list(itertools.product([1, 0], repeat=len(names))))
        events += [
            np.all([value[x, c] == v for x, v in zip(names, own, strict=True)], 0) for own in table
        ]
        for subset in map(np.flatnonzero, table):
            p = model.table[c] @ table[:, subset].all(axis=1)
            row = np.prod([np.ones(ones.shape[1]), *(value[names[i], c] for i in subset)], 0)
            groups["b" if len(subset) > 1 else "l"].append((row, p))
            if len(subset) == 1:
                chance[names[subset[0]], c] = p
    for u, v in itertools.combinations(copies, 2):
        if u[0] == v[0]:
            both, (i, j) = min(chance[u], chance[v]), (value[u], value[v])
            groups["c"].append((i * j, both))
            events += [i * j, i * (1 - j), (1 - i) * j, (1 - i) * (1 - j)]
            tops += [both, chance[u] - both, chance[v] - both, 1 - max(chance[u], chance[v])]

    def system(keys):
        return map(np.array, zip(*(pair for key in keys for pair in groups[key]), strict=True))

    def distance(kept, changed):
        (a, p), (b, q) = system(kept), system(changed)
        each, costs = np.eye(len(q)), np.r_[np.zeros(a.shape[1]), np.ones(2 * len(q))]
        rows = np.block([[a, np.zeros((len(p), 2 * len(q)))], [b, each, -each]])
        return linprog(costs, A_eq=rows, b_eq=np.r_[p, q]).fun

    a, p = system("lbc")
    return {
        "cntf": 1 + linprog(-np.ones(a.shape[1]), np.array(events), tops).fun,
        "cnt1": distance("lb", "c"),
        "cnt2": distance("lc", "b"),
        "cnt3": linprog(np.ones(2 * a.shape[1]), A_eq=np.hstack([a, -a]), b_eq=p).fun - 1,
    }


@given(seeds)
def test_definitions_beyond_cycles(seed):
    scenario = cm.Scenario([tuple(c) for c in ("xyz", "xy", "yzw", "zx")])
    rng = np.random.default_rng(seed)
    halves = [rng.dirichlet(np.full(n, 0.3)) for n in scenario.cover.lengths]
    model = cm.EmpiricalModel(scenario, [0.55 * row + 0.45 * row[::-1] for row in halves])
    for measure, true in by_definition(model).items():
        assert cm.contextuality_by_default(model, measure).value == approx(true, abs=1e-6)


def test_more_outcomes_are_split_in_every_way():
    names = cm.consistify(cm.catalog.cglmp(3)).scenario.contexts[0][:3]
    assert names == ((("a1", (0,)), 0), (("a1", (0, 1)), 0), (("a1", (0, 2)), 0))
