"""Runs HiGHS on requests of plain data: as a program of its own, or in a thread.

It imports nothing from the package, so that a new process is ready as soon as highspy is.
"""

import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

Send = Callable[[tuple[str, Any]], object]
"""Takes any of "log", "x", "bound" and "duals"; and last "status" or "error"."""

GREETING = b"\nqpb_m2 worker is ready\n"
"""Whatever comes before it was printed by someone else, such as a wrapper around Python."""

IDLE_SECONDS = 30
"""A worker that gets no request for so long ends. By then a new one's start is nothing beside the pause."""

WATCH_SECONDS = 0.5
"""Between looks at whether the parent is still there."""

START_NODES = 500
"""For completing a start: HiGHS's own default for that."""


class Runner:
    """One `Highs`, which keeps its model and its basis from one request to the next."""

    def __init__(self) -> None:
        self._highs: Any = None
        self._is_whole = False  # whether HiGHS is at work on the whole model, so that its bound is about that

    def start(self, request: dict[str, Any], send: Send) -> threading.Thread:
        """HiGHS keeps one scheduler for each thread, so a new thread may choose its own number of cores."""
        self._send, self._stop, self._bound = send, threading.Event(), -float("inf")
        thread = threading.Thread(target=self._answer, args=(request,), name="qpb_m2 HiGHS", daemon=True)
        thread.start()
        return thread

    def interrupt(self) -> None:
        self._stop.set()

    def _answer(self, request: dict[str, Any]) -> None:
        try:
            self._send(("status", self._run(**request)))
        except ImportError as error:
            self._send(("error", f"the host 'highs' needs highspy ({error}); run: pip install highspy"))
        except Exception as error:
            self._send(
                ("error", str(error) if type(error) is RuntimeError else f"HiGHS failed with {error!r}")
            )

    def _run(
        self, calls: list[tuple[Any, ...]], options: dict[str, Any], start: Any, is_mip: bool, seconds: float
    ) -> tuple[str, str]:
        """The status, as highspy names it and in words."""
        import highspy
        import numpy as np

        highs, refused = self._highs or self._opened(highspy.Highs()), highspy.HighsStatus.kError
        for name, value in {"time_limit": highs.getRunTime() + seconds, **options}.items():
            if highs.setOptionValue(name, value) == refused:
                raise RuntimeError(f"HiGHS does not accept the option {name}={value!r}")
        for method, *arguments in calls:
            if getattr(highs, method)(*arguments) == refused:
                raise RuntimeError(
                    "HiGHS refused the model; a coefficient or a bound may be too large for it"
                )
        if start is not None:
            self._complete(*start)
        self._is_whole = True
        highs.run()

        status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            self._send(("x", np.array(solution.col_value)))
        if info.mip_node_count >= 0:  # an option can make HiGHS solve only the LP, and leave this bound at 0
            self._send(("bound", info.mip_dual_bound))
        elif not is_mip and status == highspy.HighsModelStatus.kOptimal:
            self._send(("bound", info.objective_function_value))
            self._send(("duals", np.array(solution.row_dual)))
        return status.name, highs.modelStatusToString(status).lower()

    def _complete(self, columns: Any, values: Any) -> None:
        """Makes a feasible start from some columns' values, if it can.

        HiGHS would do so itself, but would report the bound with those columns fixed as the model's own.
        """
        highs, count, self._is_whole = self._highs, len(columns), False
        lower, upper = highs.getCols(count, columns)[3:5]
        nodes, values = highs.getOptionValue("mip_max_nodes")[1], values.clip(lower, upper).round()
        highs.changeColsBounds(count, columns, values, values)
        highs.setOptionValue("mip_max_nodes", min(nodes, START_NODES))
        highs.run()
        solution, is_feasible = highs.getSolution(), highs.getInfo().num_primal_infeasibilities == 0
        highs.changeColsBounds(count, columns, lower, upper)
        highs.setOptionValue("mip_max_nodes", nodes)
        highs.clearSolver()
        if solution.value_valid and is_feasible:
            highs.setSolution(solution)

    def _opened(self, highs: Any) -> Any:
        """It passes on each better point and bound, since it may be ended before it can hand them over."""

        def look_up(event: Any) -> None:
            if self._stop.is_set():
                event.interrupt()

        def send_bound(event: Any) -> None:
            if self._is_whole and (bound := event.data_out.mip_dual_bound) > self._bound:
                self._bound = bound
                self._send(("bound", bound))
            look_up(event)

        highs.setOptionValue("log_to_console", False)
        highs.cbLogging += lambda event: self._send(("log", event.message))
        highs.cbMipImprovingSolution += lambda event: self._send(("x", event.data_out.mip_solution.copy()))
        highs.cbMipInterrupt += send_bound
        highs.cbSimplexInterrupt += look_up
        highs.cbIpmInterrupt += look_up
        self._highs = highs
        return highs

    def close(self) -> None:
        if self._highs:
            self._highs.clear()  # or its memory would wait for the next garbage collection
        self._highs = None


def _serve() -> None:
    """Reads orders from standard input, and writes messages to standard output."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    parent, messages, lock = os.getppid(), os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)  # HiGHS prints some things whatever its options say
    sys.path += sys.argv[1:]  # after the standard library, which a user's file must not shadow
    import highspy  # noqa: F401

    def send(message: tuple[str, Any]) -> None:
        with lock:
            pickle.dump(message, messages, pickle.HIGHEST_PROTOCOL)
            messages.flush()

    def watch() -> None:
        """The input does not end with the parent if a fork of that still holds the pipe."""
        while os.getppid() == parent and time.monotonic() < expiry:
            time.sleep(WATCH_SECONDS)
        os._exit(0)

    runner, expiry = Runner(), time.monotonic() + IDLE_SECONDS
    threading.Thread(target=watch, daemon=True).start()
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        order, request = pickle.load(sys.stdin.buffer)
        if order == "open":
            expiry = float("inf")
            messages.write(GREETING)
            messages.flush()
        elif order == "run":
            runner.start(request, send)
        elif order == "interrupt":
            runner.interrupt()
        else:
            runner.close()
            expiry = time.monotonic() + IDLE_SECONDS
    os._exit(0)


if __name__ == "__main__":
    _serve()
