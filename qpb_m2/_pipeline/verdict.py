"""Decides the status of a solve. Nothing else does."""

import math
from typing import Literal, NamedTuple

from qpb_m2._core.program import is_within_rounding
from qpb_m2._pipeline.standing import Standing

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Verdict(NamedTuple):
    status: Status
    bound: float  # on the program's energy


def verdict(standing: Standing) -> Verdict:
    """A point is optimal if what stays open is less than a step of the objective, or is only rounding."""
    if standing.is_infeasible:
        return Verdict("infeasible", -math.inf)
    if standing.x is None:
        return Verdict("unknown", standing.floor)
    energy, floor = standing.energy, min(standing.energy, standing.floor)
    if standing.gap == 0:
        return Verdict("optimal", floor)
    gap = min(standing.gap, energy - floor + math.ulp(energy) + math.ulp(floor))
    if not math.isfinite(gap):
        return Verdict("feasible", -math.inf)

    if (spacing := standing.problem.spacing).step:
        steps = spacing.whole_steps(gap + standing.rounding)
        floor = max(floor, energy - steps * spacing.step - 2 * spacing.drift)
    return Verdict("optimal" if is_rounding(standing, gap) else "feasible", float(floor))


def is_rounding(standing: Standing, difference: float) -> bool:
    """Whether a difference in the objective, at the best point, can be nothing but rounding."""
    problem = standing.problem
    if problem.spacing.step and problem.spacing.whole_steps(difference + standing.rounding) == 0:
        return True
    assert standing.x is not None
    return is_within_rounding(difference, problem.program, standing.x, problem.declared_continuous)


def is_settled(standing: Standing) -> bool:
    return verdict(standing).status in ("optimal", "infeasible")
