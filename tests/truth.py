"""Independent truth for the tests: brute force and closed forms."""

import itertools
import math
from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linprog

import ctxmodel as cm
from ctxsolvers.backends.registry import SOLVERS

ROOT = Path(__file__).parents[1]
DATA = ROOT / "examples" / "data"
PAIRS = [(name, route.interface) for name, kind in SOLVERS.items() for route in kind.routes]
CHSH = cm.Scenario.bell(2, 2, 2)
seeds = st.integers(0, 2**32 - 1)


def incidence(scenario):
    """The incidence matrix, from its definition."""
    names = scenario.measurements
    assignments = [
        dict(zip(names, g, strict=True)) for g in itertools.product(*scenario.outcomes.values())
    ]
    events = [
        (c, s)
        for c in scenario.contexts
        for s in itertools.product(*(scenario.outcomes[x] for x in c))
    ]
    return np.array([[tuple(g[x] for x in c) == s for g in assignments] for c, s in events], float)


def fraction(model):
    """The paper's LP, scaled up so that the solver's tolerance is far below ours."""
    matrix = incidence(model.scenario)
    return 1 + linprog(-np.ones(matrix.shape[1]), matrix, 1e4 * model.vector).fun / 1e4


def correlated(scenario, correlators):
    """Binary outcomes with uniform marginals and the given full correlator in each context."""
    size = len(scenario.contexts[0])
    parity = np.array([(-1) ** sum(s) for s in itertools.product((0, 1), repeat=size)])
    return cm.EmpiricalModel(scenario, (1 + np.outer(correlators, parity)) / 2**size)


def noisy_box(visibility):
    """CF is max(0, 2 visibility - 1)."""
    return correlated(CHSH, visibility * np.array([1, 1, 1, -1]))


def noisy_cycle(n, visibility):
    """CF is max(0, 1 - n (1 - visibility) / 2)."""
    return correlated(cm.Scenario.cycle(n), visibility * np.array([1] * (n - 1) + [-1]))


def rare_events():
    """Nearly always no click, on the boundary of CHSH: every assignment in it attains the bound."""
    columns, signs = incidence(CHSH), np.outer([1, 1, 1, -1], [1, -1, -1, 1]).ravel()
    weights = 1e-3 * (signs @ columns == 2)
    weights[-1] += 1 - weights.sum()
    return cm.EmpiricalModel(CHSH, columns @ weights)


def random_scenario(seed, most=6):
    """Lopsided: unequal outcomes, and contexts that differ in size, repeat or nest."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(3, most + 1))
    contexts = [
        rng.permutation(n)[: rng.choice([1, 2, 2, 2, 3])].tolist()
        for _ in range(rng.integers(2, most + 2))
    ]
    return cm.Scenario(contexts, {x: int(rng.choice([1, 2, 2, 2, 2, 3, 3])) for x in range(n)})


def random_model(seed, scenario=None, zeros=0.15):
    """Signalling, with zeros."""
    rng, scenario = np.random.default_rng(seed), scenario or random_scenario(seed)
    rows = []
    for context in scenario.contexts:
        row = rng.random(math.prod(len(scenario.outcomes[x]) for x in context)) + 0.3
        row[1:] *= rng.random(len(row) - 1) > zeros
        rows.append(rng.permutation(row) / row.sum())
    return cm.EmpiricalModel(scenario, rows)


def random_behaviour(seed, n=4):
    """No-signalling, often contextual: a box on a lopsided cycle, plus local noise."""
    rng = np.random.default_rng(seed)
    scenario = cm.Scenario.cycle(n, {f"x{i}": int(rng.integers(2, 4)) for i in range(n)})
    matrix = incidence(scenario)
    local = matrix @ rng.dirichlet(np.full(matrix.shape[1], 0.2))
    box = [(max(s) < 2 and (s[0] != s[1]) == (c[0] == "x0")) / 2 for c, s in scenario.events]
    weight = rng.random()
    return cm.EmpiricalModel(scenario, weight * np.array(box) + (1 - weight) * local)


def scrambled(scenario, seed):
    """The scenario with everything renamed and reordered, and where each of its events was."""
    rng = np.random.default_rng(seed)

    def shuffled(items):
        return [items[i] for i in rng.permutation(len(items))]

    outcomes = {x: shuffled(own) for x, own in scenario.outcomes.items()}
    names = dict(zip(scenario.measurements, shuffled(range(len(outcomes))), strict=True))
    contexts, order = [], []
    for c in shuffled(range(len(scenario.contexts))):
        old, new = scenario.contexts[c], shuffled(scenario.contexts[c])
        places = scenario.cover.offsets[c] + np.arange(scenario.cover.lengths[c])
        table = places.reshape(scenario.cover.shapes[c])
        table = table[np.ix_(*([scenario.outcomes[x].index(o) for o in outcomes[x]] for x in old))]
        order += table.transpose([old.index(x) for x in new]).ravel().tolist()
        contexts.append([names[x] for x in new])
    return cm.Scenario(contexts, {names[x]: len(own) for x, own in outcomes.items()}), np.array(
        order
    )


def check_fraction(model, expected=None, **options):
    """Solve, then judge every part of the result by brute force."""
    result = cm.contextual_fraction(model, **options)
    expected = fraction(model) if expected is None else expected
    assert result.lower - 1e-10 <= expected <= result.upper + 1e-10
    assert result.lower <= result.value <= result.upper <= result.lower + 1e-7

    matrix = incidence(model.scenario)
    assert (matrix.T @ result.inequality.coefficients).max() <= result.inequality.bound + 1e-12
    assert result.inequality.normalised_violation(model) == approx(expected, abs=1e-7)

    everything = itertools.product(*model.scenario.outcomes.values())
    weights = np.array([result.assignments.get(g, 0) for g in everything])
    assert weights.min() >= 0
    assert weights.sum() == approx(1 - expected, abs=1e-7)
    assert (matrix @ weights <= model.vector + 1e-12).all()

    parts = [(1 - result.value, result.noncontextual_part), (result.value, result.contextual_part)]
    assert all((part is None) == (weight == 0) for weight, part in parts)
    assert sum(w * part.vector for w, part in parts if w) == approx(model.vector, abs=2e-7)
    return result


def knapsack():
    """Sizes, worths and the best total worth, by brute force. Default MIP gaps stop short of it."""
    rng = np.random.default_rng(1)
    sizes = rng.integers(20, 100, (3, 22))
    worth = np.round(3 * (sizes.mean(0) + rng.integers(0, 10, 22)))
    totals = np.zeros((1, 4), np.int16)
    for item in np.vstack([sizes, worth]).T.astype(np.int16):
        totals = np.vstack([totals, totals + item])
    return sizes, worth, totals[(totals[:, :3] <= sizes.sum(1) // 2).all(1), 3].max()


def two_qubit_state():
    """A CVXPY density matrix, its behaviour under CHSH's best measurements, and its constraints."""
    import cvxpy as cp

    a, b = ([cm.quantum.equatorial(np.pi * t) for t in pair] for pair in ((0, 0.5), (-0.25, 0.25)))
    rho, one = cp.Variable((4, 4), hermitian=True), np.eye(2)
    effects = [
        np.kron(one + i * x, one + j * y) / 4
        for x, y, i, j in itertools.product(a, b, (1, -1), (1, -1))
    ]
    p = cp.real(cp.hstack([cp.trace(effect @ rho) for effect in effects]))
    return rho, p, [rho >> 0, cp.real(cp.trace(rho)) == 1]
