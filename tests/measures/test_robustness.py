"""Critical visibility and negativity."""

import numpy as np
import pytest
from hypothesis import given
from pytest import approx
from scipy.optimize import linprog

import ctxmodel as cm
import truth
from ctxmodel import catalog
from ctxmodel.measures.whitening import noise_needed
from truth import CHSH, seeds


@pytest.mark.parametrize("formulation", ["enumerated", "tree", "folded", "columns"])
@given(seed=seeds)
def test_visibility_and_negativity_match_their_definitions(formulation, seed):
    model = truth.random_behaviour(seed)
    matrix, v = truth.incidence(model.scenario), model.vector
    width = matrix.shape[1]
    noise = matrix @ np.random.default_rng(seed).dirichlet(np.ones(width))
    best = linprog(
        np.r_[np.zeros(width), -1], A_eq=np.c_[matrix, noise - v], b_eq=noise, bounds=(0, 1)
    )
    found = cm.critical_visibility(
        model, cm.EmpiricalModel(model.scenario, noise), formulation=formulation
    )
    assert found.value == approx(-best.fun, abs=2e-7)
    if formulation != "columns":
        signed = linprog(np.repeat([0, 1], width), A_eq=np.c_[matrix, -matrix], b_eq=v)
        assert cm.negativity(model, formulation=formulation).value == approx(signed.fun, abs=2e-7)


@pytest.mark.parametrize("solver", ["highs", "glpk", "scs"])
def test_noise_on_the_boundary_gives_valid_bounds_or_an_error(solver):
    fixed = cm.EmpiricalModel(CHSH, [[1, 0, 0, 0]] * 4)
    try:
        found = cm.critical_visibility(cm.mix(catalog.pr_box(), fixed, 1e-9), fixed, solver=solver)
    except cm.SolverError as error:
        found = error
    assert found.lower == approx(0, abs=1e-6)


def test_measures_at_scale():
    n = 300
    assert cm.critical_visibility(truth.noisy_cycle(n, 1)).value == approx(1 - 2 / n, abs=1e-7)
    assert cm.negativity(truth.noisy_cycle(n, 1)).value == approx(1 / (n - 2), abs=1e-7)
    assert cm.critical_visibility(catalog.ghz_mermin(7)).value == approx(1 / 8, abs=1e-7)
    assert cm.negativity(catalog.ghz_mermin(7)).value == approx((8 - 1) / 2, abs=1e-6)


def test_a_tiny_slope_is_not_taken_for_zero():
    box, fixed = cm.catalog.pr_box(), cm.EmpiricalModel(truth.CHSH, [[1, 0, 0, 0]] * 4)
    uniform = cm.EmpiricalModel(truth.CHSH, [["1/4"] * 4] * 4)
    found = cm.critical_visibility(box & cm.mix(box, fixed, "1e-9"), uniform & fixed)
    assert found.upper < 1e-6


@pytest.mark.parametrize(("solver", "interface"), truth.PAIRS)
def test_which_sides_are_proved(solver, interface):
    model, route = truth.random_behaviour(4, 5), {"solver": solver, "interface": interface}
    delft, chsh = cm.read(truth.DATA / "delft-counts.csv"), cm.catalog.chsh_game()
    for found in [
        cm.critical_visibility(model, **route),
        cm.critical_visibility(truth.noisy_box(1), truth.noisy_box(-0.3), **route),
        cm.negativity(model, **route),
        cm.signalling_fraction(delft, **route),
        cm.no_signalling_bound(chsh, **route),
    ]:
        assert found.lower_evidence == found.upper_evidence == cm.Evidence.WITNESS
    # Tsirelson's box against no clicks at all: noise on the boundary of the noncontextual set.
    silent = cm.EmpiricalModel(truth.CHSH, [[0, 1, 0, 0]] * 4)
    found = cm.critical_visibility(cm.catalog.tsirelson(), silent, **route)
    assert (found.value, found.lower_evidence) == (
        approx(4 / (2 + 2 * 2**0.5), abs=1e-6),
        cm.Evidence.ESTIMATE,
    )


@given(truth.seeds)
def test_enough_white_noise_makes_any_behaviour_noncontextual(seed):
    model = truth.random_behaviour(seed, 3)
    cover = model.scenario.cover
    mixed = (model.vector + noise_needed(cover, 1) * cover.uniform) / (1 + cover.n_events)
    assert truth.fraction(cm.EmpiricalModel(model.scenario, mixed)) == approx(0, abs=1e-9)
