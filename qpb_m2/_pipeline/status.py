"""Decides the status of a solve. Nothing else does."""

import math
from typing import Literal, NamedTuple

from qpb_m2._core.program import is_within_rounding
from qpb_m2._pipeline.state import State

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Conclusion(NamedTuple):
    status: Status
    bound: float  # on the program's energy


def conclusion(state: State) -> Conclusion:
    """A point is optimal if what stays open is less than a step of the objective, or is only rounding."""
    if state.is_infeasible:
        return Conclusion("infeasible", -math.inf)
    if state.incumbent is None:
        return Conclusion("unknown", state.dual_bound)
    energy, dual_bound = state.energy, min(state.energy, state.dual_bound)
    if state.gap == 0:
        return Conclusion("optimal", dual_bound)
    gap = min(state.gap, energy - dual_bound + math.ulp(energy) + math.ulp(dual_bound))
    if not math.isfinite(gap):
        return Conclusion("feasible", -math.inf)

    if (spacing := state.problem.spacing).step:
        steps = spacing.whole_steps(gap + state.rounding)
        dual_bound = max(dual_bound, energy - steps * spacing.step - 2 * spacing.drift)
    return Conclusion("optimal" if is_rounding(state, gap) else "feasible", float(dual_bound))


def is_rounding(state: State, difference: float) -> bool:
    """Whether a difference in the objective, at the best point, can be nothing but rounding."""
    problem = state.problem
    if problem.spacing.step and problem.spacing.whole_steps(difference + state.rounding) == 0:
        return True
    assert state.incumbent is not None
    return is_within_rounding(difference, problem.program, state.incumbent, problem.declared_continuous)


def is_settled(state: State) -> bool:
    return conclusion(state).status in ("optimal", "infeasible")
