"""How efficient detectors must be for a maximally entangled pair to violate CHSH."""

import numpy as np
import pyomo.environ as pyo

import ctxmodel as cm
from ctxmodel.pyomo import ContextualityBlock, solve

m = pyo.ConcreteModel()
m.efficiency = pyo.Param(mutable=True, initialize=1)
hit, miss = m.efficiency, 1 - m.efficiency

# Each detector reports the ideal outcome, or else the third outcome: no click.
rows = []
for ideal in cm.catalog.tsirelson().table:
    p = np.reshape(ideal, (2, 2))
    for a in (0, 1):
        rows += [hit * hit * p[a, 0], hit * hit * p[a, 1], hit * miss * p[a].sum()]
    rows += [miss * hit * p[:, 0].sum(), miss * hit * p[:, 1].sum(), miss * miss]

m.box = ContextualityBlock()
m.box.build(cm.Scenario.bell(2, 2, 3), behaviour=rows)
m.fraction = pyo.Objective(expr=m.box.fraction)

low, high = 0.5, 1.0
while high - low > 1e-6:
    m.efficiency = middle = (low + high) / 2
    low, high = (low, middle) if solve(m) > 1e-8 else (middle, high)

print(f"The behaviour is contextual above an efficiency of {high:.5f}")
assert abs(high - 2 * (2**0.5 - 1)) < 1e-5
