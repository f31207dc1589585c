"""The results of Pyomo's older solvers, as those of `pyomo.contrib.solver`."""

from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import get_objective

from ._loader import Loader

_CONDITIONS = {
    "optimal": TerminationCondition.convergenceCriteriaSatisfied,
    "globallyOptimal": TerminationCondition.convergenceCriteriaSatisfied,
    "locallyOptimal": TerminationCondition.convergenceCriteriaSatisfied,
    "maxTimeLimit": TerminationCondition.maxTimeLimit,
    "maxIterations": TerminationCondition.iterationLimit,
    "maxEvaluations": TerminationCondition.iterationLimit,
    "infeasible": TerminationCondition.provenInfeasible,
    "infeasibleOrUnbounded": TerminationCondition.infeasibleOrUnbounded,
    "unbounded": TerminationCondition.unbounded,
    "userInterrupt": TerminationCondition.interrupted,
    "error": TerminationCondition.error,
}


def from_legacy(legacy: Any, block: Any) -> Any:
    results, objective = Results(), get_objective(block)
    condition = _CONDITIONS.get(legacy.solver.termination_condition.name, TerminationCondition.unknown)
    results.termination_condition = condition
    values = duals = None
    if (
        len(legacy.solution)
        and "nfeasible" not in condition.name
        and condition != TerminationCondition.unbounded
    ):
        solution, symbols = legacy.solution(0), legacy._smap.bySymbol | legacy._smap.aliases
        left_out = [
            part for part in symbols.values() if getattr(part, "ctype", None) is pyo.Var and not part.fixed
        ]
        values = ComponentMap(
            (variable, 0.0) for variable in left_out
        )  # some solvers list only what is not zero
        values.update(
            (symbols[name], entry["Value"]) for name, entry in solution.variable.items() if name in symbols
        )
        duals = {
            symbols[name]: entry["Dual"]
            for name, entry in solution.constraint.items()
            if name in symbols and "Dual" in entry
        }
        is_optimal = condition == TerminationCondition.convergenceCriteriaSatisfied
        results.solution_status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
    if objective is not None:
        ends = [legacy.problem.lower_bound, legacy.problem.upper_bound][:: int(objective.sense)]
        results.objective_bound, incumbent = (end if isinstance(end, int | float) else None for end in ends)
        results.incumbent_objective = incumbent if values is not None else None
    results.solution_loader = Loader(
        block, list(values or ()), [] if values is None else [list(values.values())], duals
    )
    return results
