"""The results of Pyomo's older solvers, as those of `pyomo.contrib.solver`."""

import math
import re
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import get_objective

from qpb_m2._solvers.drivers.families import FAMILIES, Family
from qpb_m2._solvers.drivers.pyomo.loader import Loader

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

GLPK_ENDINGS = {
    "TIME LIMIT EXCEEDED": TerminationCondition.maxTimeLimit,
    "RELATIVE MIP GAP TOLERANCE REACHED": TerminationCondition.convergenceCriteriaSatisfied,
}
"""Pyomo reports these as just "feasible"."""

GLPK_BOUND = re.compile(r"^\+ *\d+: (?:mip =|>>>>>) .* [<>]= +(\S+e[-+]\d+) ", re.MULTILINE)
CBC_BOUND = re.compile(r"^(?:Lower|Upper) bound: +(\S+)$", re.MULTILINE)

GLPK_SHARE, CBC_STEP = 1e-9, 1e-3
"""GLPK's log gives a bound to ten digits, and CBC's to three decimals."""


def from_legacy(legacy: Any, block: Any, family: Family, log: str) -> Any:
    results, objective = Results(), get_objective(block)
    condition = results.termination_condition = _condition(legacy, family, log)
    has_solution = (
        len(legacy.solution) > 0
        and "nfeasible" not in condition.name
        and condition != TerminationCondition.unbounded
        and legacy.solver.termination_condition.name != "intermediateNonInteger"
    )
    results.solution_loader = _loader(legacy, block) if has_solution else Loader(block, [], [])
    if has_solution:
        is_optimal = condition == TerminationCondition.convergenceCriteriaSatisfied
        results.solution_status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
    if objective is not None:
        sense = int(objective.sense)
        ends = [legacy.problem.lower_bound, legacy.problem.upper_bound][::sense]
        bound, incumbent = (end if isinstance(end, int | float) else None for end in ends)
        if has_solution and (incumbent is None or not math.isfinite(incumbent)):
            incumbent = next((entry["Value"] for entry in legacy.solution(0).objective.values()), None)
        results.incumbent_objective = incumbent if has_solution else None
        results.objective_bound = _logged_bound(family, log, sense) if _stopped_short(family, log) else bound
    return results


def _condition(legacy: Any, family: Family, log: str) -> Any:
    if family is FAMILIES["glpk"]:
        for words, condition in GLPK_ENDINGS.items():
            if words in log:
                return condition
    if family is FAMILIES["cbc"] and "Result - Stopped on time" in log:
        return TerminationCondition.maxTimeLimit
    return _CONDITIONS.get(legacy.solver.termination_condition.name, TerminationCondition.unknown)


def _stopped_short(family: Family, log: str) -> bool:
    """Whether GLPK or CBC left a gap. Pyomo then gives no bound, or the best point's value in its place."""
    if family is FAMILIES["glpk"]:
        return any(words in log for words in GLPK_ENDINGS)
    return family is FAMILIES["cbc"] and any(
        words in log for words in ("within gap tolerance", "Result - Stopped")
    )


def _logged_bound(family: Family, log: str, sense: int) -> float | None:
    """The last bound in a log, less what printing it may have rounded away."""
    found = (GLPK_BOUND if family is FAMILIES["glpk"] else CBC_BOUND).findall(log)
    if not found:
        return None
    bound = float(found[-1])
    return bound - sense * (GLPK_SHARE * abs(bound) if family is FAMILIES["glpk"] else CBC_STEP)


def _loader(legacy: Any, block: Any) -> Loader:
    solution, symbols = legacy.solution(0), legacy._smap.bySymbol | legacy._smap.aliases

    def entries(listed: Any, field: str) -> list[tuple[Any, float]]:
        return [
            (symbols[name], entry[field])
            for name, entry in listed.items()
            if name in symbols and field in entry
        ]

    variables = [
        part for part in symbols.values() if getattr(part, "ctype", None) is pyo.Var and not part.fixed
    ]
    values = ComponentMap(
        (variable, 0.0) for variable in variables
    )  # some solvers list only what is not zero
    values.update(entries(solution.variable, "Value"))
    duals: dict[Any, float] = {}
    for constraint, dual in entries(solution.constraint, "Dual"):  # a range is written as two rows
        duals[constraint] = max(dual, duals.get(constraint, 0.0), key=abs)
    return Loader(
        block, list(values), [list(values.values())], duals, ComponentMap(entries(solution.variable, "Rc"))
    )
