"""Calls from a pool of threads, and calls that are stopped."""

import gzip
import io
import math
import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import ctxmodel as cm
import truth
from ctxmodel.support.progress import progress
from ctxsolvers.child import ChildLostError, in_child
from ctxsolvers.errors import silencing, warn
from ctxsolvers.stopping import OverdueError, cancellable, wait_for

FROM_A_COLD_START = """
import io, logging, os, sys, warnings
from concurrent.futures import ThreadPoolExecutor
import ctxmodel as cm

def work(i):
    solver, interface = pairs[i % len(pairs)]
    model = cm.mix(cm.catalog.pr_box(), cm.catalog.bell_table(), i / 100)
    print("line")
    found = cm.contextual_fraction(model, solver=solver, interface=interface)
    assert abs(found.value - 0.25 - 0.0075 * i) < 1e-6
    chsh = cm.Inequality.from_text("a1b1 + a1b2 + a2b1 - a2b2 <= 2")
    assert abs(cm.quantum_bound(chsh).value - 8 ** 0.5) < 1e-4 and cm.is_facet(chsh)
    text = "x,y,a,b\\n1,0,1,1\\n0,0,0,1\\n"
    trials = cm.read_trials(io.StringIO(text), settings="x,y", outcomes="a,b")
    assert len(list(trials)) == 2

def state():
    ours = [each for each in warnings.filters if each[1] is None and each[3] is None]
    ours = [each for each in ours if each[2] in (Warning, UserWarning, cm.DataNotice)]
    return ours, sys.stdout, sys.stderr, os.environ.get("LD_LIBRARY_PATH")

pairs, before = cm.available_solvers(), state()
list(ThreadPoolExecutor(6).map(work, range(54)))
assert state() == before
"""


def test_every_route_from_a_pool_leaves_the_process_as_it_was():
    done = subprocess.run([sys.executable, "-c", FROM_A_COLD_START], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.replace("\n", "") == "line" * 54


def test_no_library_code_touches_the_warning_filters():
    for path in [*truth.ROOT.glob("ctxmodel/**/*.py"), *truth.ROOT.glob("solvers/**/*.py")]:
        is_a_program = "cli" in path.parts or path.name == "worker.py"
        code = [line for line in path.read_text().splitlines() if ">>>" not in line]
        assert is_a_program or not any("warnings.catch_warnings(" in line for line in code), path


def test_silence_is_for_one_thread_and_one_kind():
    with warnings.catch_warnings(record=True, action="always") as caught, silencing(cm.DataNotice):
        warn("hidden", cm.DataNotice)
        warn("another kind", cm.SolverNotice)
        with ThreadPoolExecutor(1) as pool:
            pool.submit(warn, "another thread", cm.DataNotice).result()
    assert [str(each.message) for each in caught] == ["another kind", "another thread"]


def test_progress_on_a_stream_that_was_closed(monkeypatch):
    (stream := io.StringIO()).close()
    monkeypatch.setattr(sys, "stderr", stream)
    with progress("job") as advance:
        assert advance(1) is None


def test_work_past_its_deadline_is_cancelled():
    cancelled = threading.Event()

    def work():
        with cancellable(cancelled.set):
            cancelled.wait()

    with pytest.raises(OverdueError):
        wait_for(work, time.monotonic())
    assert cancelled.is_set()


def test_a_child_answers_raises_crashes_and_is_killed():
    assert (
        in_child(os.getpid, deadline=math.inf)
        == in_child(os.getpid, deadline=math.inf)
        != os.getpid()
    )
    with pytest.raises(ValueError, match="invalid literal"):
        in_child(int, "x", deadline=math.inf)
    with pytest.raises(ChildLostError, match="status 3"):
        in_child(os._exit, 3, deadline=math.inf)
    with pytest.raises(OverdueError):
        in_child(time.sleep, 1000, deadline=time.monotonic())
    assert in_child(abs, -2, deadline=math.inf) == 2


@pytest.mark.parametrize(
    ("solver", "interface"), [p for p in truth.PAIRS if "cvxpy" in p or "scs" in p]
)
def test_a_solve_in_a_child_gives_the_same(solver, interface, monkeypatch):
    monkeypatch.setattr(
        f"ctxsolvers.{'cvxpy.solve' if interface == 'cvxpy' else 'pyomo.scs'}.LARGE", 0
    )
    truth.check_fraction(truth.random_behaviour(1), solver=solver, interface=interface)


ENDLESS = """
import signal, numpy as np, pyomo.environ as pyo
from ctxmodel.pyomo import solve
signal.signal(signal.SIGINT, signal.default_int_handler)
m, sizes = pyo.ConcreteModel(), np.random.default_rng(0).integers(100, size=(8, 70)).tolist()
m.x = pyo.Var(range(70), domain=pyo.Binary)
m.split = pyo.ConstraintList()
for row in sizes:
    m.split.add(sum(a * m.x[j] for j, a in enumerate(row)) == sum(row) // 2)
m.goal = pyo.Objective(expr=m.x[0])
print(flush=True)
solve(m)
"""


def test_an_interrupt_ends_highs_through_pyomo():
    """A market split problem of this size would take years, so a lost interrupt hangs the test."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", ENDLESS], **pipes) as process:
        process.stdout.readline()
        time.sleep(1.5)
        process.send_signal(signal.SIGINT)
        try:
            assert "KeyboardInterrupt" in process.communicate(timeout=120)[1]
        finally:
            process.kill()


def test_time_limits_of_the_calls_on_inequalities():
    chsh, scenario = cm.read_inequality(truth.DATA / "chsh.csv"), cm.Scenario.bell(2, 3, 2)
    for call, arguments in [
        (cm.is_facet, [chsh]),
        (cm.equivalent, [chsh, chsh]),
        (cm.facets, [scenario]),
        (cm.no_signalling_vertices, [scenario]),
        (cm.graph_bounds, [nx.cycle_graph(7)]),
        (cm.trials_needed, [cm.catalog.tsirelson()]),
    ]:
        with pytest.raises(cm.SolverError, match="time limit"):
            call(*arguments, time_limit=1e-9)
    assert len(cm.facets(scenario, time_limit=200)) == 684
    assert cm.graph_bounds(nx.cycle_graph(5), time_limit=200).lovasz_number == approx(
        5**0.5, abs=1e-5
    )
    assert -4 < cm.quantum_strategy(chsh, time_limit=1e-9).value <= 8**0.5 + 1e-9


@pytest.mark.parametrize(
    "call",
    [
        lambda: cm.facets(cm.Scenario.bell(9)),
        lambda: cm.no_signalling_vertices(cm.Scenario.cycle(5000)),
        lambda: cm.is_facet(cm.Inequality(cm.Scenario.bell(9), np.ones(4**9), 1)),
        lambda: cm.Scenario.from_rays(np.kron(np.eye(24), [[1, 0], [0, 1], [1, 1], [1, -1]])),
        lambda: cm.Scenario.from_compatibility_graph(nx.complete_multipartite_graph(*[3] * 18)),
    ],
)
def test_what_would_never_end_is_refused(call):
    with pytest.raises(cm.TooLargeError, match="past the limit"):
        call()


@pytest.mark.parametrize(
    "reader", [cm.read, cm.read_inequality, cm.read_certificate, cm.Scenario.from_rays]
)
@pytest.mark.parametrize(("limit", "unit"), [("line", "1"), ("document", "1,\n")])
def test_a_file_that_unpacks_to_too_much(reader, limit, unit, tmp_path):
    (path := tmp_path / "large.gz").write_bytes(
        gzip.compress(f'{{"a": [\n{unit * 300_000}'.encode())
    )
    setattr(cm.limits, limit, 200_000)
    with pytest.raises(cm.TooLargeError, match=f"limits.{limit}"):
        reader(path)
