"""What all drivers share: a run on a thread of its own, which sends its news and can be interrupted."""

import importlib
import math
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from qpb_m2._solvers.drivers.job import Termination

Send = Callable[[tuple[str, Any]], object]
"""Takes any of "log", "x", "bound" and "duals"; and last "termination" or "error"."""

BOUND_SECONDS = 0.005
"""Between two interim bounds. A solver may raise its bound at every node."""


class Failure(RuntimeError):
    """The message is for the user, who gets it as a `HostError`."""


class Kind(NamedTuple):
    title: str
    library: str  # the module that takes the time to import
    package: str  # for pip
    reports_early: bool = True  # or it says nothing until it ends, and may be waiting for a program


DRIVERS = {
    "highs": Kind("HiGHS", "highspy", "highspy"),
    "scip": Kind("SCIP", "pyscipopt", "pyscipopt"),
    "gurobi": Kind("Gurobi", "gurobipy", "gurobipy"),
    "cpsat": Kind("CP-SAT", "ortools.sat.python.cp_model", "'qpb-m2[cpsat]'"),
    "pyomo": Kind("Pyomo's solver", "pyomo.environ", "pyomo", reports_early=False),
}
"""Each has a module of that name here, with a class `Solver`."""


def driver_named(name: str) -> "Driver":
    kind = DRIVERS[name]
    try:
        importlib.import_module(kind.library)
        driver: Driver = importlib.import_module(f"qpb_m2._solvers.drivers.{name}").Solver(kind.title)
    except ImportError as error:
        return _Missing(f"this model needs the host {name!r} ({error}); run: pip install {kind.package}")
    return driver


class Driver:
    def __init__(self, title: str) -> None:
        self._title, self.is_stopped = title, False

    def solve(self, request: Any) -> Termination:
        """Sends each better point and bound at once, since it may be ended before it can hand them over."""
        raise NotImplementedError

    def start(self, request: Any, seconds: float, send: Send) -> threading.Thread:
        """HiGHS keeps one scheduler for each thread, so a new thread may choose its own number of cores."""
        self.send, self.is_stopped, self._end = send, False, time.monotonic() + seconds
        self._bound, self._bounded_at = -math.inf, -math.inf
        thread = threading.Thread(target=self._answer, args=(request,), name="qpb_m2 host", daemon=True)
        thread.start()
        return thread

    def _answer(self, request: Any) -> None:
        try:
            self.send(("termination", self.solve(request)))
        except Failure as error:
            self.send(("error", str(error)))
        except Exception as error:
            self.send(("error", f"{self._title} failed with {type(error).__name__}: {error}"))

    def remaining(self) -> float:
        return max(0.0, self._end - time.monotonic())

    def send_interim_bound(self, bound: float) -> None:
        if bound > self._bound and (now := time.monotonic()) > self._bounded_at + BOUND_SECONDS:
            self._bound, self._bounded_at = bound, now
            self.send(("bound", bound))

    def refusal(self, name: str, value: object) -> Failure:
        return Failure(f"{self._title} does not accept the option {name}={value!r}")

    def interrupt(self) -> None:
        self.is_stopped = True

    def close(self) -> None:
        """Frees what is kept from one request to the next."""


class _Missing(Driver):
    def solve(self, request: Any) -> Termination:
        raise Failure(self._title)
