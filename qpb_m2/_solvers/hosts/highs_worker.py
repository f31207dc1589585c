"""Runs HiGHS on a job of plain arrays, in a thread or as a program of its own.

It imports nothing from the package, so that a new process is ready as soon as highspy is.
"""

import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

Send = Callable[[tuple[str, Any]], object]
"""Takes ("log", text), ("point", x) and ("bound", number), and last ("end", status) or ("error", text)."""

BY_ROWS, MINIMISE = 2, 1
"""highspy's codes for a matrix's layout and an objective's sense."""


def run(job: dict[str, Any], send: Send, should_stop: Callable[[], bool]) -> None:
    try:
        send(("end", _solve(job, send, should_stop)))
    except ImportError as error:
        send(("error", f"the host 'highs' needs highspy ({error}); run: pip install highspy"))
    except Exception as error:
        send(("error", str(error) if type(error) is RuntimeError else f"HiGHS failed with {error!r}"))


def _solve(job: dict[str, Any], send: Send, should_stop: Callable[[], bool]) -> tuple[str, str]:
    """The status, as highspy names it and in words."""
    import highspy

    highs, refused = highspy.Highs(), highspy.HighsStatus.kError
    for name, value in job["options"].items():
        if highs.setOptionValue(name, value) == refused:
            raise RuntimeError(f"HiGHS does not accept the option {name}={value!r}")
    _follow(highs, send, should_stop)
    layout = *job["sizes"], BY_ROWS, MINIMISE, job["constant"]
    if highs.passModel(*layout, *job["arrays"], job["integer"]) == refused:
        raise RuntimeError("HiGHS refused the model; a coefficient or a bound may be too large for it")
    if (start := job["start"]) is not None and len(given := np.flatnonzero(~np.isnan(start))):
        highs.setSolution(len(given), given.astype(np.int32), start[given])

    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        send(("point", np.array(highs.getSolution().col_value)))
    if job["integer"].any():
        send(("bound", info.mip_dual_bound))
    elif status == highspy.HighsModelStatus.kOptimal:
        send(("bound", info.objective_function_value))
    return status.name, highs.modelStatusToString(status).lower()


def _follow(highs: Any, send: Send, should_stop: Callable[[], bool]) -> None:
    """Passes on each better point and bound, since HiGHS may be ended before it can hand them over."""
    sent = -np.inf

    def look_up(event: Any) -> None:
        if should_stop():
            event.interrupt()

    def note_bound(event: Any) -> None:
        nonlocal sent
        if (bound := event.data_out.mip_dual_bound) > sent:
            send(("bound", sent := bound))
        look_up(event)

    highs.cbLogging += lambda event: send(("log", event.message))
    highs.cbMipImprovingSolution += lambda event: send(("point", np.array(event.data_out.mip_solution)))
    highs.cbMipInterrupt += note_bound
    highs.cbSimplexInterrupt += look_up
    highs.cbIpmInterrupt += look_up


def _serve() -> None:
    """Reads a job from standard input, and writes messages to standard output."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    messages, lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)  # HiGHS prints some things whatever its options say
    job = pickle.load(sys.stdin.buffer)

    def send(message: tuple[str, Any]) -> None:
        with lock:
            pickle.dump(message, messages, pickle.HIGHEST_PROTOCOL)
            messages.flush()

    threading.Thread(target=run, args=(job, send, lambda: False), daemon=True).start()
    sys.stdin.buffer.read()  # returns when the parent is gone, however it ended
    os._exit(0)


if __name__ == "__main__":
    _serve()
