"""Calls a Pyomo solver of either generation in the same way, without loading its answer."""

import logging
import math
import shutil
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.tee import capture_output
from pyomo.contrib.solver.common.base import LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.opt import OptSolver

from qpb_m2._solvers.drivers.driver import Failure
from qpb_m2._solvers.drivers.families import FAMILIES, OLDER_INTERFACES, Family, asks_for_a_gap, family_of
from qpb_m2._solvers.drivers.job import PyomoSolver, Settings
from qpb_m2._solvers.drivers.pyomo.log import Log
from qpb_m2._solvers.drivers.pyomo.old_results import from_legacy

LEAST_LIMIT = 0.01
"""Pyomo's older interfaces take a time limit of 0 for none."""


def is_known(name: str) -> bool:
    """Pyomo takes the name of any program for a solver that reads AMPL's files."""
    return bool(_classes_of(name) or shutil.which(name))


def is_pyomos_own(name: str) -> bool:
    """Whether a new process would know the name too."""
    return all(getattr(kind, "__module__", "").startswith("pyomo.") for kind in _classes_of(name))


def _classes_of(name: str) -> list[Any]:
    name = name.partition(":")[0]
    return [factory.get_class(name) for factory in (SolverFactory, pyo.SolverFactory) if name in factory]


def results_of(
    host: PyomoSolver, block: Any, settings: Settings, seconds: float, log: Callable[[str], object]
) -> Any:
    """As `pyomo.contrib.solver` has them."""
    family, limit = family_of(host.solver), None if seconds == math.inf else seconds
    solver = _available(host, family)
    started = time.monotonic()
    try:
        with _keeping_ctrl_c(), _with_new_scheduler() if family is FAMILIES["highs"] else nullcontext():
            call = _run_new if isinstance(solver, SolverBase) else _run_legacy
            results = call(host, solver, block, settings, limit, Log(log))
    except Exception as error:
        raise Failure(f"the host {host.name!r} failed with {type(error).__name__}: {error}") from error
    if results.termination_condition == TerminationCondition.interrupted:
        raise KeyboardInterrupt  # the host caught it first
    if "nfeasible" in results.termination_condition.name and time.monotonic() - started >= seconds:
        # CBC says so when its time ends in preprocessing.
        results.termination_condition = TerminationCondition.maxTimeLimit
    return results


def _available(host: PyomoSolver, family: Family) -> Any:
    solver = host.solver
    if host.name == "qpb_m2":
        raise Failure("qpb_m2 cannot be its own host")
    if isinstance(solver, str):
        with LoggingIntercept(None, "pyomo.opt", logging.WARNING):
            is_newer = solver in SolverFactory and solver not in OLDER_INTERFACES
            solver = (SolverFactory if is_newer else pyo.SolverFactory)(solver)
    if not hasattr(solver, "available") or not (isinstance(solver, SolverBase) or hasattr(solver, "options")):
        raise Failure(f"the host must be a solver's name or an object from SolverFactory, not {solver!r}")
    is_new = isinstance(solver, SolverBase) and not isinstance(solver, LegacySolverWrapper)
    if not (solver.available() if is_new else solver.available(exception_flag=False)):
        raise Failure(
            f"this model needs the host {host.name!r}, which is not available; {family.install}, "
            "or choose another with host=..."
        )
    return solver


def _run_new(
    host: PyomoSolver, solver: Any, block: Any, settings: Settings, limit: float | None, log: Log
) -> Any:
    wanted = {
        "tee": [log],
        "load_solutions": False,
        "raise_exception_on_nonoptimal_result": False,
        "solver_options": dict(settings.options),
        "time_limit": limit,
        "threads": settings.threads,
        "rel_gap": settings.rel_gap or getattr(solver.config, "rel_gap", None) or 0.0,
        "abs_gap": settings.abs_gap or None,
        "warmstart": host.is_warm or None,
        "warmstart_discrete_vars": host.is_warm or None,
        **host.keywords,
    }
    keywords = {name: value for name, value in wanted.items() if value is not None and name in solver.config}
    if solver.is_persistent() and solver is host.solver:
        solver.set_instance(block)  # drops the limits of its last solve
    is_wrapped = isinstance(solver, LegacySolverWrapper)
    solve = super(LegacySolverWrapper, solver).solve if is_wrapped else solver.solve
    return solve(block, **keywords)


def _run_legacy(
    host: PyomoSolver, solver: Any, block: Any, settings: Settings, limit: float | None, log: Log
) -> Any:
    family = family_of(host.solver)
    if limit is not None and family.counts_whole_seconds:
        limit = max(1, math.floor(limit))
    keywords = {"tee": True, "load_solutions": False, "options": _legacy_options(family, settings, limit)}
    if limit is not None and not family.options.time_limit:
        keywords["timelimit"] = max(limit, LEAST_LIMIT)
    if host.is_warm and getattr(solver, "warm_start_capable", bool)():
        keywords["warmstart"] = True
    if family.mark in ("glpk", "cbc", "gurobi") and isinstance(solver, OptSolver) and _is_continuous(block):
        keywords["suffixes"] = ["dual", "rc"]
    if hasattr(solver, "set_instance"):
        solver.set_instance(block)
    with capture_output(log), LoggingIntercept(log, "pyomo.solvers", logging.WARNING):
        legacy = solver.solve(block, **keywords)
    return from_legacy(legacy, block, family, log.text())


def _legacy_options(family: Family, settings: Settings, limit: float | None) -> dict[str, Any]:
    """Our settings hold over the solver's own options, but the gap of 0 that we ask for does not."""
    names, given = family.options, dict(settings.options)
    ours = limit, settings.rel_gap or None, settings.abs_gap or None, settings.threads
    spelt = {str(name).lower(): name for name in given}
    for name, value in zip(names, ours, strict=True):
        if name and value is not None:
            theirs = spelt.get(name.lower(), name)
            is_limit = name in (names.time_limit, names.threads) and float(given.get(theirs, 0)) > 0
            given[theirs] = min(value, type(value)(given[theirs])) if is_limit else value
    if names.rel_gap and not asks_for_a_gap(given):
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
