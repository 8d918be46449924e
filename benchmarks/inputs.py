"""Time a ten-qubit table, ten million trials from a file, and building native models."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

import ctxmodel as cm


def timed(label, work):
    start = time.perf_counter()
    result = work()
    print(f"{label}: {time.perf_counter() - start:.2f} s")
    return result


def write_trials(path, millions):
    rng = np.random.default_rng(0)
    endings = [
        f"{x},{y},{a},{b}\n" for x in (0, 1) for y in (0, 1) for a in (1, -1) for b in (1, -1)
    ]
    with path.open("w") as file:
        file.write("time,x,y,a,b\n")
        for start in range(0, millions * 10**6, 10**5):
            file.writelines(
                f"{start + i},{endings[k]}" for i, k in enumerate(rng.integers(16, size=10**5))
            )


def main():
    pairs = [[cm.quantum.equatorial(0.3), cm.quantum.equatorial(1.7)]] * 10
    state = cm.quantum.ghz(10)
    timed("10 qubits, pure", lambda: cm.quantum.bell(state, pairs))
    timed(
        "10 qubits, mixed",
        lambda: cm.quantum.bell(0.9 * np.outer(state, state) + 0.1 * np.eye(1024) / 1024, pairs),
    )

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trials.csv"
        write_trials(path, 10)
        timed("10,000,000 trials", lambda: cm.read(path, settings="x,y", outcomes="a,b"))
        write_trials(path, 1)
        tracemalloc.start()
        cm.read(path, settings="x,y", outcomes="a,b")
        print(f"peak while reading 1,000,000: {tracemalloc.get_traced_memory()[1] / 1e6:.2f} MB")
        tracemalloc.stop()

    import pyomo.environ as pyo

    from ctxmodel.pyomo import ContextualityBlock, solve

    cm.primal(cm.catalog.pr_box()).to_cvxpy()
    for n in (10, 13, 16):
        program = cm.primal(cm.catalog.n_cycle(n), formulation="enumerated")
        timed(f"Pyomo model, {program.nonzeros:,} nonzeros", program.to_pyomo)
        timed(
            f"CVXPY model, compiled, {program.nonzeros:,} nonzeros",
            lambda p=program: p.to_cvxpy().get_problem_data("HIGHS"),
        )

    m = pyo.ConcreteModel()
    m.box, ring = ContextualityBlock(), cm.Scenario.cycle(1000)
    timed("a block on a 1,000-cycle, built", lambda: m.box.build(ring))
    m.budget = pyo.Constraint(expr=m.box.fraction <= 0.25)
    m.goal = pyo.Objective(
        expr=sum(m.box.correlator(*c) for c in ring.contexts) - 2 * m.box.correlator("x0", "x1"),
        sense=pyo.maximize,
    )
    assert abs(timed("and solved", lambda: solve(m)) - 998.5) < 1e-5


if __name__ == "__main__":
    main()
