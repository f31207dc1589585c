"""Pyomo's termination condition for an outcome."""

from typing import Any

from pyomo.contrib.solver.common.results import TerminationCondition

from qpb_m2._internal import Outcome, Stop

_CONDITIONS = {
    "optimal": TerminationCondition.convergenceCriteriaSatisfied,
    "infeasible": TerminationCondition.provenInfeasible,
    "unbounded": TerminationCondition.unbounded,
    Stop.CALLBACK: TerminationCondition.interrupted,
    Stop.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Stop.WORK_LIMIT: TerminationCondition.iterationLimit,
    Stop.GAP_ACCEPTED: TerminationCondition.convergenceCriteriaSatisfied,
    Stop.UNBOUNDED: TerminationCondition.infeasibleOrUnbounded,
    Stop.INFEASIBLE_OR_UNBOUNDED: TerminationCondition.infeasibleOrUnbounded,
}


def condition_of(outcome: Outcome) -> Any:
    return _CONDITIONS.get(outcome.stop or outcome.status, TerminationCondition.unknown)
