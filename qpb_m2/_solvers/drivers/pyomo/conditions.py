"""Reads the results of one of Pyomo's solvers."""

import math
from typing import Any

from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from qpb_m2._solvers.drivers.driver import Failure
from qpb_m2._solvers.drivers.job import Condition, Termination

SCIP_INFINITY = 1e20

CONDITIONS = {
    TerminationCondition.convergenceCriteriaSatisfied: Condition.DONE,
    TerminationCondition.provenInfeasible: Condition.INFEASIBLE,
    TerminationCondition.unbounded: Condition.UNBOUNDED,
    TerminationCondition.infeasibleOrUnbounded: Condition.INFEASIBLE_OR_UNBOUNDED,
    TerminationCondition.maxTimeLimit: Condition.TIME_LIMIT,
    TerminationCondition.iterationLimit: Condition.WORK_LIMIT,
}


def has_solution(results: Any) -> bool:
    return results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible)


def bound_of(results: Any) -> float | None:
    bound = results.objective_bound
    return bound if bound is not None and math.isfinite(bound) and abs(bound) != SCIP_INFINITY else None


def termination_of(results: Any) -> Termination:
    said = results.termination_condition
    if said in (TerminationCondition.error, TerminationCondition.licensingProblems):
        raise Failure(f"the host ended with the condition {said.name!r}; pass tee=True to see its log")
    condition = CONDITIONS.get(said, Condition.OTHER)
    if condition is Condition.DONE and not has_solution(results):
        return Termination(Condition.OTHER, "the host gave no solution")
    return Termination(condition, f"the host ended with the condition {said.name}")
