"""A new solver, formulation or oracle method is one class and one entry in a registry."""

import numpy as np
from pytest import approx

import ctxmodel as cm
import truth
from ctxmodel.core.cover import grid
from ctxmodel.formulations.base import Formulation
from ctxmodel.formulations.choice import FORMULATIONS
from ctxmodel.formulations.cone import ListedCone
from ctxmodel.oracle import choice
from ctxmodel.oracle.methods.base import Method
from ctxsolvers.backends.base import Route, Solver
from ctxsolvers.backends.registry import SOLVERS

TABLE = cm.catalog.bell_table()


def test_a_new_solver(monkeypatch, command):
    class Scipy(Solver):
        routes = (Route("cvxpy", "scipy"),)
        matrix_side = 0

        def own_options(self, integer):
            return {"scipy_options": {"method": "highs-ds"}}

    monkeypatch.setitem(SOLVERS, "scipy", Scipy)
    assert truth.check_fraction(TABLE, solver="scipy").interface == "cvxpy"
    assert ("scipy", "cvxpy") in cm.available_solvers() and "scipy" in command("solvers")


def test_a_new_formulation(monkeypatch, command):
    class Backwards(Formulation):
        name = "backwards"

        def estimate(self, least_so_far):
            return self.cover.n_nonzeros

        def build(self):
            return ListedCone(self.name, self.cover, self.cover.all_assignments()[::-1])

    monkeypatch.setitem(FORMULATIONS, "backwards", Backwards)
    assert truth.check_fraction(TABLE, formulation="backwards").formulation == "backwards"
    assert cm.negativity(TABLE, formulation="backwards").value == approx(1 / 8)
    assert cm.dual(TABLE, formulation="backwards").to_cvxpy().solve("HIGHS") == approx(0.75)
    assert "backwards" in command("fraction", truth.DATA / "bell.csv", "--formulation", "backwards")


def test_a_new_oracle_method(monkeypatch):
    class Brute(Method):
        name = "brute"

        def work(self):
            return 1

        def minimise(self, costs, deadline):
            every = grid(self.cover.sizes)
            return self._attained(costs, every[np.argmin(costs[self.cover.hits(every)].sum(1))])

    monkeypatch.setattr(choice, "METHODS", [*choice.METHODS, Brute])
    model = truth.noisy_cycle(10, 0.9)
    assert cm.explain(model).oracle == "brute"
    truth.check_fraction(model, 0.5)
