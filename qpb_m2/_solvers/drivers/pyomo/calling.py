"""Calls a Pyomo solver of either generation in the same way, without loading its answer."""

import logging
import re
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.tee import capture_output
from pyomo.contrib.solver.common.base import LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.opt import OptSolver

from qpb_m2._core import Deadline, HostError
from qpb_m2._solvers.drivers.families import FAMILIES, OLDER_INTERFACES, Family, class_path, family_of
from qpb_m2._solvers.drivers.pyomo.log import Log
from qpb_m2._solvers.drivers.pyomo.old_results import from_legacy

GAP_OPTION = "gap|^ratio$|^allow$"
"""In the name of an option that lets a host stop early. CBC takes a name's first letters for the name."""

LEAST_LIMIT = 0.01
"""Pyomo's older interfaces take a time limit of 0 for none."""

BRIEF = 0.1
"""Seconds of translation that are not worth taking off a host's time limit."""


@dataclass(frozen=True)
class PyomoHost:
    """The host of one solve. It is not looked up until it is run."""

    config: Any
    log: Log

    @property
    def name(self) -> str:
        host = self.config.host
        return host if isinstance(host, str) else str(getattr(host, "name", None) or class_path(host))

    @property
    def family(self) -> Family:
        return family_of(self.config.host)

    @property
    def options(self) -> dict[str, Any]:
        """Those that the user has set, here or on the host's own object."""
        host = self.config.host
        own = getattr(getattr(host, "config", None), "solver_options", {})
        given = {**getattr(host, "options", {}), **own, **self.config.solver_options}
        return {str(name): value for name, value in given.items() if value is not None}

    @property
    def accepts_gap(self) -> bool:
        """Whether the user has asked the host to stop short of optimality, here or on its own object."""
        config, own = self.config, getattr(self.config.host, "config", None)
        gaps = [
            getattr(each, name, None) for each in (config, own) for name in ("rel_gap", "abs_gap", "mip_gap")
        ]
        return any(gaps) or any(
            re.search(GAP_OPTION, name.lower()) and value for name, value in self.options.items()
        )

    def run(self, block: Any, deadline: Deadline, threads: int | None = None, scale: float = 1.0) -> Any:
        """The host's `Results` on a model whose objective is `scale` times the user's.

        It gets its share of the threads only if the user has limited them, or else keeps its own setting.
        """
        threads = self.config.threads and (threads or self.config.threads)
        solver = self._solver()
        self.log.line(f"Calling the host {self.name!r}.")
        call = self._run_new if isinstance(solver, SolverBase) else self._run_legacy
        try:
            with (
                _keeping_ctrl_c(),
                _with_new_scheduler() if self.family is FAMILIES["highs"] else nullcontext(),
            ):
                results = call(solver, block, deadline, threads, scale)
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
                is_newer = solver in SolverFactory and solver not in OLDER_INTERFACES
                solver = (SolverFactory if is_newer else pyo.SolverFactory)(solver)
        if not hasattr(solver, "available") or not (
            isinstance(solver, SolverBase) or hasattr(solver, "options")
        ):
            raise HostError(
                f"the host must be a solver's name or an object from SolverFactory, not {solver!r}"
            )
        is_new = isinstance(solver, SolverBase) and not isinstance(solver, LegacySolverWrapper)
        if not (solver.available() if is_new else solver.available(exception_flag=False)):
            raise HostError(
                f"this model needs the host {self.name!r}, which is not available; {self.family.install}, "
                "or choose another with host=..."
            )
        return solver

    def _run_new(self, solver: Any, block: Any, deadline: Deadline, threads: int | None, scale: float) -> Any:
        config = self.config
        wanted = {
            "tee": [self.log],
            "load_solutions": False,
            "raise_exception_on_nonoptimal_result": False,
            "solver_options": {**solver.config.solver_options.value(), **config.solver_options.value()},
            "time_limit": deadline.time_limit(),
            "threads": threads,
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

    def _run_legacy(
        self, solver: Any, block: Any, deadline: Deadline, threads: int | None, scale: float
    ) -> Any:
        config, family, limit = self.config, self.family, deadline.time_limit()
        if limit is not None and family.counts_whole_seconds:
            limit = max(1, round(limit))
        settings: dict[str, Any] = {"tee": True, "load_solutions": False}
        settings["options"] = self._legacy_options(solver, limit, threads, scale)
        if limit is not None and not family.options.time_limit:
            settings["timelimit"] = max(limit, LEAST_LIMIT)
        if config.warmstart and getattr(solver, "warm_start_capable", bool)():
            settings["warmstart"] = True
        if (
            family.mark in ("glpk", "cbc", "gurobi")
            and isinstance(solver, OptSolver)
            and _is_continuous(block)
        ):
            settings["suffixes"] = ["dual", "rc"]
        if hasattr(solver, "set_instance"):
            solver.set_instance(block)
        own_log = Log([self.log])
        with capture_output(own_log), LoggingIntercept(own_log, "pyomo.solvers", logging.WARNING):
            legacy = solver.solve(block, **settings)
        return from_legacy(legacy, block, family, own_log.text())

    def _legacy_options(
        self, solver: Any, limit: float | None, threads: int | None, scale: float
    ) -> dict[str, Any]:
        """Our settings hold over the solver's own options, but the gap of 0 that we ask for does not."""
        config, names = self.config, self.family.options
        given = {**dict(solver.options), **config.solver_options.value()}
        ours = limit, config.rel_gap, config.abs_gap and config.abs_gap * scale, threads
        spelt = {str(name).lower(): name for name in given}
        for name, value in zip(names, ours, strict=True):
            if name and value is not None:
                theirs = spelt.get(name.lower(), name)
                is_limit = name == names.time_limit and theirs in given
                given[theirs] = min(value, float(given[theirs])) if is_limit else value
        if names.rel_gap and not self.accepts_gap:
            given.setdefault(spelt.get(names.rel_gap.lower(), names.rel_gap), 0.0)
        return given


def _is_continuous(block: Any) -> bool:
    return all(each.fixed or each.is_continuous() for each in block.component_data_objects(pyo.Var))


@contextmanager
def _with_new_scheduler() -> Iterator[None]:
    """HiGHS keeps the threads of its first solve, and fails if a later one asks for another number."""
    import highspy

    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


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
