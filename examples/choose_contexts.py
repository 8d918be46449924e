"""Which contexts to measure, within a budget, to certify the most contextuality."""

import itertools

import numpy as np
import pyomo.environ as pyo

import ctxmodel as cm
from ctxmodel.pyomo import solve

alice = [cm.quantum.equatorial(k * np.pi / 3) for k in range(3)]
bob = [cm.quantum.equatorial((k + 0.5) * np.pi / 3) for k in range(3)]
predicted = cm.quantum.bell(cm.quantum.ghz(2), [alice, bob])
contexts = predicted.scenario.contexts

# The dual program looks for a Bell inequality, which here may use measured contexts only.
m = cm.dual(predicted).to_pyomo()
m.measure = pyo.Var(range(len(contexts)), domain=pyo.Binary)
m.usable = pyo.ConstraintList()
for i, event in enumerate(predicted.scenario.events):
    m.usable.add(m.y[i] <= m.measure[contexts.index(event.context)])
m.budget = pyo.Param(mutable=True, initialize=0)
m.affordable = pyo.Constraint(expr=sum(m.measure.values()) <= m.budget)

for budget in (3, 4, 6):
    m.budget = budget
    fraction = 1 - solve(m)
    chosen = [
        " ".join(c) for c, x in zip(contexts, m.measure.values(), strict=True) if x.value > 0.5
    ]
    print(f"budget {budget}: CF {abs(fraction):.4f} from {', '.join(chosen)}")

    designs = (
        predicted.translate(cm.Scenario(c)) for c in itertools.combinations(contexts, budget)
    )
    assert abs(fraction - max(cm.contextual_fraction(e).value for e in designs)) < 1e-6
