"""Calls a Pyomo solver of either generation in the same way, without loading its answer."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.tee import capture_output
from pyomo.contrib.solver.common.base import LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition

from qpb_m2 import HostError
from qpb_m2._internal import Deadline

from ._log import Log
from ._old_results import from_legacy

LINEAR_HOSTS = ("highs", "glpk", "cbc", "lp_solve", "lpsolve")
"""Solvers with one of these in their name take no integer model with quadratic terms."""

BRIEF = 0.1
"""Seconds of translation that are not worth taking off a host's time limit."""

PACKAGES = {
    "highs": "highspy",
    "scip_": "pyscipopt",
    "gurobi_": "gurobipy",
    "cplex_": "cplex",
    "xpress": "xpress",
}


@dataclass(frozen=True)
class PyomoHost:
    """The host of one solve. It is not looked up until it is run."""

    config: Any
    log: Log

    @property
    def name(self) -> str:
        host = self.config.host
        return host if isinstance(host, str) else str(getattr(host, "name", None) or _class_path(host))

    @property
    def is_linear(self) -> bool:
        names = self.name.lower() + (
            "" if isinstance(self.config.host, str) else _class_path(self.config.host)
        )
        return any(part in names for part in LINEAR_HOSTS)

    @property
    def accepts_gap(self) -> bool:
        """Whether the user has asked the host to stop short of optimality."""
        config = self.config
        return bool(config.rel_gap or config.abs_gap) or any(
            "gap" in str(k).lower() and v for k, v in config.solver_options.items()
        )

    def run(self, block: Any, deadline: Deadline, scale: float = 1.0) -> Any:
        """The host's `Results` on a model whose objective is `scale` times the user's."""
        solver = self._solver()
        self.log.line(f"Calling the host {self.name!r}.")
        call = self._run_new if isinstance(solver, SolverBase) else self._run_legacy
        try:
            with _keeping_ctrl_c():
                results = call(solver, block, deadline, scale)
        except Exception as error:
            raise HostError(f"the host {self.name!r} failed with {type(error).__name__}: {error}") from error
        if results.termination_condition == TerminationCondition.interrupted:
            raise KeyboardInterrupt  # the host caught it first
        return results

    def _solver(self) -> Any:
        solver = self.config.host
        if solver == "qpb_m2" or getattr(solver, "name", None) == "qpb_m2":
            raise HostError("qpb_m2 cannot be its own host")
        if isinstance(solver, str):
            with LoggingIntercept(None, "pyomo.opt", logging.WARNING):
                solver = SolverFactory(solver) if solver in SolverFactory else pyo.SolverFactory(solver)
        if not hasattr(solver, "available") or not (
            isinstance(solver, SolverBase) or hasattr(solver, "options")
        ):
            raise HostError(
                f"the host must be a solver's name or an object from SolverFactory, not {solver!r}"
            )
        is_new = isinstance(solver, SolverBase) and not isinstance(solver, LegacySolverWrapper)
        if not (solver.available() if is_new else solver.available(exception_flag=False)):
            packages = [package for part, package in PACKAGES.items() if part in self.name]
            remedy = f"run `pip install {packages[0]}`" if packages else "install it"
            raise HostError(
                f"this model needs the host {self.name!r}, which is not available; {remedy}, "
                "or choose another with host=..."
            )
        return solver

    def _run_new(self, solver: Any, block: Any, deadline: Deadline, scale: float) -> Any:
        config = self.config
        wanted = {
            "tee": [self.log],
            "load_solutions": False,
            "raise_exception_on_nonoptimal_result": False,
            "solver_options": {**solver.config.solver_options.value(), **config.solver_options.value()},
            "time_limit": deadline.time_limit(),
            "threads": config.threads,
            "working_dir": config.working_dir,
            "symbolic_solver_labels": config.symbolic_solver_labels or None,
            "rel_gap": config.rel_gap or getattr(solver.config, "rel_gap", None) or 0.0,
            "abs_gap": config.abs_gap and config.abs_gap * scale,
            "warmstart": config.warmstart or None,
            "warmstart_discrete_vars": config.warmstart or None,
        }
        settings = {
            name: value for name, value in wanted.items() if value is not None and name in solver.config
        }
        if solver.is_persistent() and solver is config.host:
            solver.set_instance(block)  # drops the limits of its last solve
        is_wrapped = isinstance(solver, LegacySolverWrapper)
        solve = super(LegacySolverWrapper, solver).solve if is_wrapped else solver.solve  # type: ignore[misc]
        return solve(block, **settings)

    def _run_legacy(self, solver: Any, block: Any, deadline: Deadline, scale: float) -> Any:
        config, own_options = self.config, dict(solver.options)
        settings: dict[str, Any] = {"tee": bool(config.tee), "load_solutions": False}
        settings["options"] = {**own_options, **config.solver_options.value()}
        if "highs" in self.name.lower():
            settings["options"].setdefault("mip_rel_gap", config.rel_gap or 0.0)
        if (limit := deadline.time_limit()) is not None:
            settings["timelimit"] = limit if "appsi" in _class_path(solver) else max(1, round(limit))
        if config.warmstart and getattr(solver, "warm_start_capable", bool)():
            settings["warmstart"] = True
        if hasattr(solver, "set_instance"):
            solver.set_instance(block)
        with capture_output(self.log):
            return from_legacy(solver.solve(block, **settings), block)


def after_translation(deadline: Deadline, seconds: float) -> Deadline:
    """A host's clock starts only once Pyomo has translated the model, which nothing can interrupt."""
    if (remaining := deadline.time_limit()) is None or seconds <= BRIEF:
        return deadline
    if remaining <= 2 * seconds:
        raise TimeoutError("the time limit leaves Pyomo too little to hand over a model of this size")
    return Deadline(remaining - seconds)


@contextmanager
def _keeping_ctrl_c() -> Iterator[None]:
    """A host may swallow a KeyboardInterrupt that is raised inside one of its callbacks."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    pressed = []

    def note(*_: object) -> None:
        pressed.append(True)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt


def _class_path(solver: Any) -> str:
    return " ".join(f"{kind.__module__}.{kind.__name__}" for kind in type(solver).__mro__[:-1]).lower()
