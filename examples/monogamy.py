"""Monogamy: the more Alice violates CHSH with Bob, the less she can score with Charlie."""

import pyomo.environ as pyo

import ctxmodel as cm
from ctxmodel.pyomo import ContextualityBlock, solve

m = pyo.ConcreteModel()
m.world = ContextualityBlock()
m.world.build(cm.Scenario.bell(3, 2, 2))

# Each test is a block on marginals of the same three-party variables.
m.test = ContextualityBlock(["b", "c"])
m.chsh = pyo.Expression(["b", "c"])
for partner, test in m.test.items():
    pairs = cm.Scenario([(f"a{x}", f"{partner}{y}") for x in (1, 2) for y in (1, 2)])
    test.build(pairs, behaviour=[m.world.marginal(*c).values() for c in pairs.contexts])
    signs = zip((1, 1, 1, -1), pairs.contexts, strict=True)
    m.chsh[partner] = sum(sign * test.correlator(*context) for sign, context in signs)

m.with_bob = pyo.Param(mutable=True, initialize=2)
m.demand = pyo.Constraint(expr=m.chsh["b"] >= m.with_bob)
m.goal = pyo.Objective(expr=m.chsh["c"], sense=pyo.maximize)

for with_bob in (2, 2 * 2**0.5, 3.5):
    m.with_bob = with_bob
    with_charlie = solve(m)
    fractions = [abs(pyo.value(test.fraction)) for test in m.test.values()]
    print(
        f"Bob: CHSH {with_bob:.3f}, CF {fractions[0]:.3f}. Charlie: CHSH {with_charlie:.3f}, CF "
        f"{fractions[1]:.3f}"
    )
    assert abs(with_bob + with_charlie - 4) < 1e-6  # Toner's no-signalling trade-off
    assert fractions[1] < 1e-6
