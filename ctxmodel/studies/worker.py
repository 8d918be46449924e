"""A worker process: it reads jobs as lines of JSON, and answers each with "ready", then a row."""

import faulthandler
import json
import os
import shutil
import signal
import sys
import threading
import time
import warnings
from contextlib import suppress
from importlib import metadata

from ctxmodel.core.errors import TooLargeError, limits
from ctxmodel.core.model import EmpiricalModel
from ctxmodel.core.scenario import Scenario
from ctxmodel.io.formats.native import decode_model
from ctxmodel.studies import trial
from ctxmodel.support.solving import solver_version
from ctxsolvers import child


def _warm_up(job: trial.Row) -> str:
    """Pay for imports and first calls, and return the solver's version."""
    model = EmpiricalModel(Scenario.bell(), [[0.4, 0.1, 0.1, 0.4]] * 3 + [[0.1, 0.4, 0.4, 0.1]])
    for formulation in ("enumerated", "tree"):
        trial.run(model, {**job, "formulation": formulation, "options": {}, "time_limit": 10})
    if job["solver"] == "auto":
        trial.run(model, {**job, "formulation": "splitting", "options": {}, "time_limit": 10})
        return metadata.version("ctxmodel")
    return solver_version(job["solver"], job["interface"])


def _leave_with(parent: int, scratch: str) -> None:
    """End this process, its solver program and its files once the supervisor is gone."""
    while os.getppid() == parent:
        time.sleep(0.2)
    shutil.rmtree(scratch, ignore_errors=True)
    os.killpg(0, signal.SIGKILL)  # the group is this worker's own


def main(scratch: str) -> None:
    threading.Thread(target=_leave_with, args=(os.getppid(), scratch), daemon=True).start()
    # Solvers print, so the answers get a copy of standard output to themselves.
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    warnings.simplefilter("ignore")
    child.is_wanted = False
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the supervisor deals with Ctrl-C
    version = None
    for line in sys.stdin:
        job = json.loads(line)
        for name, size in job["limits"].items():
            setattr(limits, name, size)
        try:
            version = version or _warm_up(job)
            model = decode_model(job["model"])
            print(json.dumps("ready"), file=answers)
            # Unlike the _leave_with thread, this timer fires even while a solver holds the GIL.
            faulthandler.dump_traceback_later(job["hard_limit"] + 5, exit=True)
            row = trial.run(model, job)
        except TooLargeError as error:
            row = {"verdict": "too large", "message": str(error)}
        except MemoryError:
            row = {"verdict": "out of memory"}
        except Exception as error:
            row = {"verdict": "failed", "message": f"{type(error).__name__}: {error}"}
        faulthandler.cancel_dump_traceback_later()
        print(json.dumps({**row, "solver_version": version}), file=answers)


if __name__ == "__main__":
    with suppress(BrokenPipeError):
        main(sys.argv[1])
    shutil.rmtree(sys.argv[1], ignore_errors=True)
