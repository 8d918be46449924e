"""Our own first-order methods against brute force, on tables that they were not designed for."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import ctxmodel as cm
import truth
from ctxmodel.core.fourier import Characters
from ctxmodel.formulations.check import FractionCheck
from ctxmodel.formulations.pooled_master import split_on_pool
from ctxmodel.measures.gauge.flips import Flips
from ctxmodel.oracle.choice import Oracle

WITNESS = cm.Evidence.WITNESS
pytestmark = pytest.mark.filterwarnings("ignore::ctxmodel.SignallingWarning")


def lopsided_bell(seed, is_whole=False):
    """Unequal settings and outcomes, and perhaps some contexts missing."""
    rng = np.random.default_rng(seed)
    settings = rng.permutation([2, 2, rng.integers(1, 4)])
    parties = [[f"{p}{x}" for x in range(count)] for p, count in zip("abc", settings, strict=True)]
    contexts = list(itertools.product(*parties))
    if not is_whole:
        contexts = [contexts[c] for c in rng.permutation(len(contexts))[1:]]
    return cm.Scenario(contexts, {x: int(rng.choice([2, 2, 3])) for c in contexts for x in c})


def box(scenario, seed):
    """No-signalling: each context has a random parity on outcomes 0 and 1, plus local noise."""
    rng, matrix = np.random.default_rng(seed), truth.incidence(scenario)
    parity = {c: rng.integers(2) for c in scenario.contexts}
    table = [
        (max(s) < 2 and sum(s) % 2 == parity[c]) / 2 ** (len(c) - 1) for c, s in scenario.events
    ]
    local = matrix @ rng.dirichlet(np.full(matrix.shape[1], 0.05))
    weight = rng.choice([1, 0.9, 0.7])
    return cm.EmpiricalModel(scenario, weight * np.array(table) + (1 - weight) * local)


def visibility(model, noise):
    matrix = truth.incidence(model.scenario)
    costs = np.r_[np.zeros(matrix.shape[1]), -1]
    rows = np.c_[matrix, noise - model.vector]
    return -linprog(costs, A_eq=rows, b_eq=noise, bounds=(0, 1)).fun


def werner(settings, seed=0):
    axes = np.random.default_rng(seed).normal(size=(2, settings, 3))
    alice, bob = axes / np.linalg.norm(axes, axis=2, keepdims=True)
    return truth.correlated(cm.Scenario.bell(2, settings, 2), (alice @ bob.T).ravel())


def random_qubits(count):
    rng = np.random.default_rng(0)
    state = rng.normal(size=(2**count, 2)) @ [1, 1j]
    settings = [[cm.quantum.equatorial(a) for a in rng.uniform(0, 3, 2)] for _ in range(count)]
    return cm.quantum.bell(state / np.linalg.norm(state), settings)


def tables(seed):
    scenario = lopsided_bell(seed)
    return [
        truth.random_model(seed),
        truth.random_model(seed, scenario),
        box(scenario, seed),
        box(scenario, seed).sample(200, seed),
    ]


def assert_proves(result, expected):
    assert result.lower - 1e-9 <= expected <= result.upper + 1e-9
    assert result.upper - result.lower <= 1e-7
    assert result.lower_evidence == result.upper_evidence == WITNESS


@pytest.mark.parametrize("seed", range(8))
def test_splitting_gives_the_fraction_with_its_witnesses(seed):
    for model in tables(seed):
        result = cm.contextual_fraction(model, formulation="splitting")
        assert_proves(result, truth.fraction(model))
        assert (result.inequality.coefficients @ truth.incidence(model.scenario)).max() <= 1e-12
        assert sum(result.assignments.values()) == approx(1 - result.upper, abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_the_pooled_master_gives_the_fraction(seed):
    for model in tables(seed):
        oracle = Oracle(model.scenario.cover)
        check = FractionCheck(oracle, model.vector, 1e-6)
        split_on_pool(check, oracle.structure.search.random(3))
        assert check.bounds.closed
        assert check.bounds.lower.value - 1e-9 <= truth.fraction(model)
        assert truth.fraction(model) <= check.bounds.upper.value + 1e-9


@pytest.mark.parametrize("formulation", ["enumerated", "tree", "folded", "columns", "splitting"])
@pytest.mark.parametrize("seed", range(6))
def test_every_formulation_gives_the_visibility(formulation, seed):
    model = box(lopsided_bell(seed, is_whole=seed % 3), seed)
    scenario, matrix = model.scenario, truth.incidence(model.scenario)
    white = matrix.mean(axis=1)
    result = cm.critical_visibility(model, formulation=formulation)
    assert_proves(result, visibility(model, white))
    if result.inequality:
        assert (result.inequality.coefficients @ matrix).max() <= 1e-12
        beyond = white + (result.upper + 1e-6) * (model.vector - white)
        assert result.inequality.coefficients @ beyond > 0
    coloured = matrix @ np.random.default_rng(seed).dirichlet(np.ones(matrix.shape[1]))
    noise = cm.EmpiricalModel(scenario, coloured)
    result = cm.critical_visibility(model, noise, formulation=formulation)
    assert_proves(result, visibility(model, coloured))


@pytest.mark.parametrize("seed", range(10))
def test_the_ball_that_prices_a_residual_lies_in_the_polytope(seed):
    scenario = truth.random_scenario(seed)
    characters = Characters(scenario.cover)
    flips, white = Flips(scenario.cover, characters), scenario.cover.uniform
    rng = np.random.default_rng(seed)
    for own in set(flips.classes[1:]):  # the bound is tightest on a single class
        point = rng.normal(size=len(characters)) * (flips.classes == own)
        point[0] = 0
        table = white * (1 + characters.values @ point / flips.gauge_at_most(point))
        assert table.min() > -1e-12
        assert truth.fraction(cm.EmpiricalModel(scenario, table.clip(0))) == approx(0, abs=1e-9)


@pytest.mark.parametrize("formulation", ["columns", "splitting"])
def test_negativity_of_full_correlators_comes_from_the_visibility(formulation):
    for model in (werner(5), truth.noisy_cycle(6, 0.9), truth.noisy_box(0.3)):
        expected = cm.negativity(model, formulation="enumerated").value
        result = cm.negativity(model, formulation=formulation)
        assert result.value == approx(expected, abs=2e-7)
        assert result.upper - result.lower <= 1e-7
    with pytest.raises(cm.InvalidInputError, match="full correlators"):
        cm.negativity(cm.catalog.hardy(), formulation=formulation)


def test_the_visibility_of_separate_experiments_is_the_least():
    first, second = truth.noisy_cycle(9, 1), truth.noisy_cycle(6, 1)
    contexts = [[f"other {x}" for x in c] for c in second.scenario.contexts]
    scenario = cm.Scenario([*first.scenario.contexts, *contexts], 2)
    both = cm.EmpiricalModel(scenario, np.r_[first.vector, second.vector])
    result = cm.critical_visibility(both)
    assert_proves(result, 1 - 2 / 6)
    assert result.inequality.value(both) > 0


@pytest.mark.parametrize("measure", [cm.contextual_fraction, cm.critical_visibility])
def test_a_named_solver_is_the_one_that_solves(measure):
    model = werner(4)
    own = measure(model, formulation="splitting")
    named = measure(model, formulation="splitting", solver="glpk")
    assert (own.solver, named.solver) == ("ctxmodel", "ctxmodel+glpk")
    assert named.value == approx(own.value, abs=2e-7)
    assert measure(model, formulation="columns", solver="highs").solver == "highs"


@pytest.mark.parametrize(
    ("measure", "model"),
    [
        (cm.contextual_fraction, lambda: random_qubits(8)),
        (cm.contextual_fraction, lambda: werner(45)),
        (cm.critical_visibility, lambda: random_qubits(9)),
        (cm.critical_visibility, lambda: werner(45)),
    ],
)
def test_a_run_that_is_stopped_has_bounds_on_both_sides(measure, model):
    with pytest.raises(cm.SolverError, match="Proved so far") as failure:
        measure(model(), time_limit=1.5)
    assert 0 < failure.value.lower < failure.value.upper < 1


def test_a_study_can_race_our_own_method():
    study = cm.compare_solvers(
        {"werner": werner(4)},
        solvers=["auto", "highs"],
        interfaces=["direct"],
        formulations=["splitting"],
        sides=["primal"],
        repeats=1,
    )
    assert [(row["solver"], row["verdict"]) for row in study.rows] == [
        ("auto", "solved"),
        ("highs", "solved"),
    ]


@pytest.mark.parametrize("formulation", ["auto", "columns", "splitting"])
@pytest.mark.parametrize(("weight", "tol"), [(1e-4, 1e-2), (1e-6, 1e-4), (1e-9, 1e-7)])
def test_a_steep_inequality_does_not_hide_a_shallow_one(formulation, weight, tol):
    """The second experiment is contextual at every visibility, though only slightly."""
    scenario = cm.Scenario([(a + i, b + j) for a, b in ("ab", "xy") for i in "12" for j in "12"])
    pr, zeros, others = (
        truth.noisy_box(1).vector,
        np.tile([1, 0, 0, 0], 4),
        np.tile([0, 1, 0, 0], 4),
    )
    table = np.concatenate([w * pr + (1 - w) * zeros for w in (weight, weight / 2)])
    model, noise = (cm.EmpiricalModel(scenario, p) for p in (table, np.r_[others, zeros]))
    assert cm.critical_visibility(model, noise, formulation=formulation, tol=tol).upper < 0.01


def test_contextual_noise_is_refused_at_any_tolerance():
    with pytest.raises(cm.InvalidInputError, match="must be noncontextual"):
        cm.critical_visibility(truth.noisy_box(1), truth.noisy_box(0.504), tol=0.01)
