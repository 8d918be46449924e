"""The paper's Bell table: its contextual fraction, its witness, and the same on every solver."""

from pathlib import Path

import ctxmodel as cm

model = cm.read(Path(__file__).parent / "data" / "bell.csv")
result = cm.contextual_fraction(model)
print(model, result, result.inequality, result.contextual_part, sep="\n\n", end="\n\n")

for solver, interface in cm.available_solvers():
    value = cm.contextual_fraction(model, solver=solver, interface=interface).value
    print(f"{solver:6}{interface:7}{value:.7f}")
    assert abs(value - 1 / 4) < 1e-7
