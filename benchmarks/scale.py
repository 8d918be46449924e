"""Time ctxmodel beside the textbook LP and the package `contextuality`, and plot the scaling.

    python benchmarks/scale.py [--peer PYTHON] [--plot FILE] [FAMILY ...]

PYTHON is the interpreter of an environment that has `contextuality` and highspy. Each run has its
own process, and is timed from a plain table to a number, after a warm-up. Needs Linux or macOS.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
import warnings
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import instances

MOST_NONZEROS = 10**7


def ours(instance):
    import ctxmodel as cm

    contexts, outcomes, table = instance
    return cm.contextual_fraction(cm.EmpiricalModel(cm.Scenario(contexts, outcomes), table)).value


def peer(instance):
    from contextuality import EmpiricalModel, MeasurementScenario

    contexts, outcomes, table = instance
    number = {x: i for i, x in enumerate(instances.names_of(contexts))}
    numbered = [[number[x] for x in context] for context in contexts]
    scenario = MeasurementScenario(list(number.values()), numbered, list(range(outcomes)))
    return EmpiricalModel(scenario, table.ravel()).compute_cf(solver="HIGHS")["CF"]


TOOLS = {
    "ctxmodel": ours,
    "textbook, simplex": partial(instances.textbook, method="highs-ds"),
    "textbook, interior point": partial(instances.textbook, method="highs-ipm"),
    "contextuality": peer,
}


def measure(tool, family, size):
    """In the child process: the best of the runs that fit in half a second."""
    warnings.simplefilter("ignore")
    TOOLS[tool](instances.ghz(2))
    instance, times = instances.FAMILIES[family][0](int(size)), []
    while sum(times) < 0.5:
        start = time.perf_counter()
        value = TOOLS[tool](instance)
        times.append(time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (
        20 if sys.platform == "darwin" else 10
    )
    if (
        status := Path("/proc/self/status")
    ).exists():  # on Linux, that figure starts at the parent's
        peak = int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    print(json.dumps({"value": float(value), "seconds": min(times), "megabytes": peak}))


def run(python, tool, family, size, limit):
    contexts, outcomes, _ = instances.FAMILIES[family][0](size)
    if (
        tool != "ctxmodel"
        and outcomes ** len(instances.names_of(contexts)) * len(contexts) > MOST_NONZEROS
    ):
        return "too large"
    try:
        command = [python, __file__, "--child", tool, family, str(size)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=limit)
    except subprocess.TimeoutExpired:
        return f"> {limit:g} s"
    return json.loads(done.stdout.splitlines()[-1]) if done.returncode == 0 else "failed"


def cell(found, reference):
    if isinstance(found, str):
        return found
    wrong = not isinstance(reference, str) and abs(found["value"] - reference["value"]) > 1e-6
    return f"{float(format(found['seconds'], '.2g')):g} s" + f" (CF {found['value']:.6g})" * wrong


def plot(results, path):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(
        1,
        len(results),
        figsize=(2.7 * len(results), 3.2),
        sharey=True,
        squeeze=False,
        layout="constrained",
    )
    for ax, (family, tools) in zip(axes[0], results.items(), strict=True):
        for tool, found in tools.items():
            solved = {size: f["seconds"] for size, f in found.items() if isinstance(f, dict)}
            ax.plot(list(solved), list(solved.values()), "o-", ms=4, label=tool)
        ax.set(
            title=family,
            xlabel="size",
            yscale="log",
            xscale="log" if max(found) > 50 else "linear",
        )
    axes[0, 0].set_ylabel("seconds")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("families", nargs="*", default=list(instances.FAMILIES))
    parser.add_argument("--peer", default=sys.executable if find_spec("contextuality") else None)
    parser.add_argument("--limit", type=float, default=60, help="seconds for each run")
    parser.add_argument("--plot")
    parser.add_argument("--child", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.child:
        measure(*arguments.child)
        return
    pythons = dict.fromkeys(TOOLS, sys.executable) | {"contextuality": arguments.peer}
    pythons = {tool: python for tool, python in pythons.items() if python}
    print(
        "| case | CF | peak MB | "
        + " | ".join(pythons)
        + " |\n"
        + "| --- " * (len(pythons) + 3)
        + "|"
    )
    results = {family: {tool: {} for tool in pythons} for family in arguments.families}
    for family, found in results.items():
        for size in instances.FAMILIES[family][1]:
            for tool, python in pythons.items():
                found[tool][size] = run(python, tool, family, size, arguments.limit)
            own = found["ctxmodel"][size]
            facts = (
                ["", ""]
                if isinstance(own, str)
                else [f"{own['value']:.6f}", f"{own['megabytes']:.0f}"]
            )
            cells = [cell(found[tool][size], own) for tool in pythons]
            print("| " + " | ".join([f"{family} {size}", *facts, *cells]) + " |", flush=True)
    if arguments.plot:
        plot(results, arguments.plot)


if __name__ == "__main__":
    main()
