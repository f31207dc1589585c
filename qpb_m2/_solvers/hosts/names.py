"""The hosts by name, and the rule behind "auto"."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import Any

from qpb_m2._reformulate.milp import is_linearisable
from qpb_m2._solvers.drivers import FAMILIES, PyomoSolver, family_of
from qpb_m2._solvers.hosts.attempts import attempts_with, has_wide_products
from qpb_m2._solvers.hosts.solver import Solver
from qpb_m2._solvers.hosts.task import Attempts, Task

NAMES = ("auto", "highs", "scip", "cpsat", "gurobi")
"""Any other name is one of Pyomo's."""

SAME_LIBRARY = {"scip_direct": "scip", "scip_persistent": "scip"}
"""Pyomo's names for PySCIPOpt. Its own interface would hold the GIL, and report only at the end."""


def named_host(
    name: str,
    options: Mapping[str, Any] | None = None,
    log: Callable[[str], object] | None = None,
    keywords: Mapping[str, Any] | None = None,
) -> Attempts:
    """`options` are the solver's own, and HiGHS's for "auto". `keywords` are for Pyomo's `solve`."""
    if name.lower() == "auto":
        highs, scip = (Solver(each, FAMILIES[each], {}, log) for each in ("highs", "scip"))
        highs = replace(highs, options=options or {})
        attempts = attempts_with(partial(_chosen, highs, scip), highs.is_parallel)
        return Attempts(attempt._replace(is_default=not options) for attempt in attempts)
    return host_of(_solver_named(name, options or {}, log, keywords or {}))


def host_of(solver: Solver) -> Attempts:
    return attempts_with(lambda _: solver, solver.is_parallel)


def _solver_named(
    name: str, options: Mapping[str, Any], log: Callable[[str], object] | None, keywords: Mapping[str, Any]
) -> Solver:
    driver = SAME_LIBRARY.get(name, name.lower())
    if driver in NAMES and (driver != "gurobi" or find_spec("gurobipy")):  # Pyomo can use Gurobi's program
        return Solver(driver, FAMILIES[driver], options, log)
    solver = Solver("pyomo", family_of(name), options, log, PyomoSolver(name, keywords))
    if "pyomo.opt" in sys.modules:  # so the user may have registered solvers of their own
        from qpb_m2._solvers.drivers.pyomo import is_pyomos_own

        return solver if is_pyomos_own(name) else replace(solver, driver=None)
    return solver


def _chosen(highs: Solver, scip: Solver, task: Task) -> Solver:
    """docs/benchmarks.md has the times behind this rule."""
    program = task.problem.program
    if not is_linearisable(program):
        return scip
    is_knapsack = (
        program.has_linear_objective and len(program.constraints) == 1 and program.constraints.is_linear.all()
    )
    return scip if (is_knapsack or has_wide_products(task)) and not highs.options else highs
