"""The least contextual resource that wins the CHSH game with a given probability."""

import pyomo.environ as pyo

import ctxmodel as cm
from ctxmodel.pyomo import ContextualityBlock, solve

game = cm.catalog.chsh_game()

m = pyo.ConcreteModel()
m.box = ContextualityBlock()
m.box.build(game.scenario)
m.target = pyo.Param(mutable=True, initialize=0.75)
m.wins = pyo.Constraint(expr=m.box.inequality_value(game.inequality()) / len(game) >= m.target)
m.resource = pyo.Objective(expr=m.box.fraction)

for target in (0.75, 0.8, 0.9, 1):
    m.target = target
    fraction = solve(m)
    print(f"winning with probability {target:.2f} takes a contextual fraction of {fraction:.4f}")
    assert abs(fraction - (1 - (1 - target) / game.hardness())) < 1e-7  # Theorem 4 is tight here
