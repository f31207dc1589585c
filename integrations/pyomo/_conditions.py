"""Pyomo's termination conditions, from a host's results and for ours."""

import math
from typing import Any

from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from qpb_m2 import HostError
from qpb_m2._internal import Outcome, Report, Stop

SCIP_INFINITY = 1e20

_CONDITIONS = {
    Stop.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Stop.WORK_LIMIT: TerminationCondition.iterationLimit,
    Stop.GAP_ACCEPTED: TerminationCondition.convergenceCriteriaSatisfied,
    Stop.UNBOUNDED: TerminationCondition.unbounded,
    Stop.INFEASIBLE_OR_UNBOUNDED: TerminationCondition.infeasibleOrUnbounded,
}
_STOPS = {condition: stop for stop, condition in _CONDITIONS.items()}


def condition_of(outcome: Outcome) -> Any:
    if outcome.status == "infeasible":
        return TerminationCondition.provenInfeasible
    if outcome.status == "optimal":
        return TerminationCondition.convergenceCriteriaSatisfied
    return _CONDITIONS.get(outcome.stop or Stop.OTHER, TerminationCondition.unknown)


def has_solution(results: Any) -> bool:
    return results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible)


def bound_of(results: Any) -> float | None:
    bound = results.objective_bound
    return bound if bound is not None and math.isfinite(bound) and abs(bound) != SCIP_INFINITY else None


def report_of(results: Any, accepts_gap: bool) -> Report:
    """How a host ended, as a report that still lacks its point and its bound."""
    condition = results.termination_condition
    if condition == TerminationCondition.provenInfeasible:
        return Report(is_infeasible=True)
    if condition in (TerminationCondition.error, TerminationCondition.licensingProblems):
        raise HostError(f"the host ended with the condition {condition.name!r}; pass tee=True to see its log")
    if condition == TerminationCondition.convergenceCriteriaSatisfied:
        if not has_solution(results):
            return Report(stop=Stop.OTHER, detail="the host gave no solution")
        return Report(stop=Stop.GAP_ACCEPTED if accepts_gap else None)
    if condition in _STOPS:
        return Report(stop=_STOPS[condition])
    return Report(stop=Stop.OTHER, detail=f"the host ended with the condition {condition.name}")
