"""Time the three ways to put a large or a maximised fraction into a Pyomo model."""

import time
import warnings

import pyomo.environ as pyo

import ctxmodel as cm
from ctxmodel.pyomo import ContextualityBlock, solve
from ctxmodel.studies.suite import suite


def raised(scenario, exact):
    """The most contextual no-signalling behaviour that holds 8% white noise."""
    m, floors = pyo.ConcreteModel(), 0.08 * scenario.cover.uniform
    m.box = ContextualityBlock()
    m.box.build(scenario, exact=exact)
    m.noise = pyo.Constraint(range(len(floors)), rule=lambda m, i: m.box.p[i] >= floors[i])
    fraction = m.box.fraction if exact else m.box.witnessed_fraction
    m.goal = pyo.Objective(expr=fraction, sense=pyo.maximize)
    return m


def capped(settings):
    """The largest visibility at which the fraction is at most 0.4."""
    data, m = suite([f"settings-{settings}"])[f"settings-{settings}"].model, pyo.ConcreteModel()
    m.t, m.box = pyo.Var(bounds=(0, 1)), ContextualityBlock()
    m.box.build(data.scenario, behaviour=[m.t * p + (1 - m.t) / 4 for p in data.vector])
    m.cap = pyo.Constraint(expr=m.box.fraction <= 0.4)
    m.goal = pyo.Objective(expr=m.t, sense=pyo.maximize)
    return m


CASES = {
    **{f"exact, cycle {n}": lambda n=n: raised(cm.Scenario.cycle(n), True) for n in (4, 5, 6, 7)},
    "exact, 3 settings": lambda: raised(cm.Scenario.bell(2, 3), True),
    "witnessed, 3 settings": lambda: raised(cm.Scenario.bell(2, 3), False),
    "witnessed, 4 parties": lambda: raised(cm.Scenario.bell(4), False),
    "witnessed, cycle 21": lambda: raised(cm.Scenario.cycle(21), False),
    "columns, 18 settings": lambda: capped(18),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name, make in CASES.items():
        start = time.perf_counter()
        try:
            found = f"{solve(make(), time_limit=20):.6f}"
        except cm.SolverError as error:
            found = f"from {error.lower} to {error.upper}"
        print(f"{name}: {found} in {time.perf_counter() - start:.2g} s", flush=True)
