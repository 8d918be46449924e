"""The contextual fraction, its check, and the programs behind it."""

import pickle
import subprocess
import sys
import warnings

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from pytest import approx

import ctxmodel as cm
import truth
from ctxmodel.formulations.check import FractionCheck
from ctxmodel.formulations.cone import ListedCone
from ctxmodel.oracle.choice import Oracle
from ctxsolvers.solution import Solution, Status
from truth import DATA, PAIRS, check_fraction, seeds

KNOWN = {
    "bell": 1 / 4,
    "pr-box": 1,
    "tsirelson": 2**0.5 - 1,
    "pentagon": 0.4,
    "decomposition-sc2": 1,
    "decomposition-nc2": 0,
    "delft-counts": (39 / 53 + 47 / 79 + 30 / 62 + 31 / 51 - 2) / 2,
    "nist-counts": None,
}


@pytest.mark.parametrize("name", KNOWN)
@pytest.mark.parametrize(("solver", "interface"), [*PAIRS, ("clarabel", "cvxpy")])
def test_known_values_on_every_route(name, solver, interface):
    result = check_fraction(
        cm.read(DATA / f"{name}.csv"), KNOWN[name], solver=solver, interface=interface
    )
    assert (result.solver, result.interface) == (solver, interface)


@given(seeds)
def test_any_hypergraph(seed):
    check_fraction(truth.random_model(seed))


@given(seeds)
def test_bounds_hold_whatever_a_solver_returns(seed):
    model, rng = truth.random_model(seed), np.random.default_rng(seed)
    cover = model.scenario.cover
    cone = ListedCone("enumerated", cover, cover.all_assignments())
    check = FractionCheck(Oracle(cover), model.vector, 1e-7)
    for scale in (0.01, 1, 100):
        values = {"b": scale * rng.normal(0.5, size=cover.n_assignments)}
        duals = {"events": scale * rng.normal(1, size=cover.n_events)}
        check.offer_solution(cone, Solution(Status.OPTIMAL, values, duals))
    check.offer_solution(cone, Solution(Status.OPTIMAL, {"b": values["b"] * np.nan}))
    assert (
        check.bounds.lower.value - 1e-9 <= truth.fraction(model) <= check.bounds.upper.value + 1e-9
    )
    assert (check.mixture.marginals <= model.vector + 1e-12).all()


@pytest.mark.parametrize(("solver", "interface"), PAIRS)
def test_entries_near_the_solvers_tolerances(solver, interface):
    w, scenario = 1e-6, cm.Scenario([("a", "b"), ("b", "c")])
    model = cm.EmpiricalModel(
        scenario, [[1 - w, w / 2, w / 3, w / 6], [1 - w, w / 3, w / 2, w / 6]]
    )
    result = cm.contextual_fraction(model, solver=solver, interface=interface, tol=1e-9)
    assert result.value == approx(0, abs=1e-9)


def test_wrong_duals_from_cbc_are_repaired():
    options = {"singletonBounds": "on", "boundPropLevel": "milpbt"}
    model = cm.read(DATA / "tsirelson.csv")
    check_fraction(model, 2**0.5 - 1, solver="cbc", interface="pyomo", options=options)


@pytest.mark.parametrize("interface", ["pyomo", "cvxpy"])
def test_a_failed_solve_is_an_error_with_valid_bounds(interface):
    model, options = truth.random_behaviour(0), {"max_iters": 3}
    with pytest.raises(cm.SolverError, match="Proved so far") as failure:
        cm.contextual_fraction(model, solver="scs", interface=interface, options=options)
    error = pickle.loads(pickle.dumps(failure.value))
    assert error.lower <= truth.fraction(model) <= error.upper and options == {"max_iters": 3}


@pytest.mark.parametrize(("solver", "interface"), PAIRS)
def test_time_limit_means_the_same_everywhere(solver, interface):
    route = {"solver": solver, "interface": interface}
    with pytest.raises(cm.SolverError, match="time limit") as failure:
        cm.contextual_fraction(truth.noisy_box(0.8), time_limit=1e-6, **route)
    assert failure.value.status == "time limit"
    assert cm.contextual_fraction(truth.noisy_box(0.8), time_limit=100, **route).value == approx(
        0.6
    )


@pytest.mark.parametrize(
    "options",
    [{"tol": 0}, {"time_limit": -1}, {"interface": "pulp"}, {"formulation": "x"}, {"solver": "x"}],
)
def test_bad_settings(options):
    with pytest.raises(cm.InvalidInputError, match=next(iter(options))):
        cm.contextual_fraction(truth.noisy_box(0.8), **options)


def test_only_signalling_data_warns():
    with pytest.warns(cm.SignallingWarning, match="a1 differs by 0.0664") as caught:
        cm.contextual_fraction(cm.read(DATA / "delft-counts.csv"))
    assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        cm.contextual_fraction(cm.contextual_fraction(truth.noisy_box(0.8)).contextual_part)


def test_results_pickle_and_print():
    result = cm.contextual_fraction(cm.read(DATA / "bell.csv"))
    assert len(result.assignments) == 6
    copy = pickle.loads(pickle.dumps(result))
    assert copy.assignments == result.assignments and "Contextual fraction: 0.25" in str(copy)


@pytest.mark.parametrize("seed", range(4))
def test_native_models_have_the_papers_optima(seed):
    model = truth.random_model(seed)
    value = truth.fraction(model)
    for builder, optimum, name in [
        (cm.primal, 1 - value, "b"),
        (cm.dual, 1 - value, "y"),
        (cm.inequality_program, value, "a"),
    ]:
        problem, native = builder(model).to_cvxpy(), builder(model).to_pyomo()
        pyo.SolverFactory("scs").solve(native)
        assert [problem.solve(solver="HIGHS"), pyo.value(native.objective)] == approx(
            [optimum] * 2, abs=1e-6
        )
        assert problem.var_dict[name].size == len(native.component(name))


def test_import_is_light():
    heavy = "{'pyomo', 'cvxpy', 'highspy', 'scs', 'matplotlib', 'pandas'}"
    code = f"import ctxmodel, sys; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
