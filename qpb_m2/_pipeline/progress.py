"""The incumbent and the dual bound at one moment, and the status that they make. Nothing else decides it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from qpb_m2._core import Floats
from qpb_m2._core.program import is_visible, is_within_rounding, total_allowance
from qpb_m2._problem import Problem

Status = Literal["optimal", "feasible", "infeasible", "unbounded", "unknown"]


@dataclass(frozen=True, eq=False)
class Progress:
    """The incumbent's gap is kept beside the dual bound, because a large offset would round it away."""

    problem: Problem
    incumbent: Floats | None = None
    energy: float = math.inf
    gap: float = math.inf  # no point is better than the incumbent by more than gap + rounding
    rounding: float = 0.0  # what is already known to keep the rule for "optimal"
    dual_bound: float = -math.inf  # no point has a lower energy; infinite if there is no point
    is_unbounded: bool = False  # there are points of ever lower energy

    @property
    def is_infeasible(self) -> bool:
        return self.dual_bound == math.inf

    @cached_property
    def status(self) -> Status:
        if self.is_infeasible:
            return "infeasible"
        if self.incumbent is None:
            return "unknown"
        if self.is_unbounded:
            return "unbounded"
        return "optimal" if self._is_closed and not self.is_blurred else "feasible"

    @cached_property
    def _is_closed(self) -> bool:
        """Whether what stays open is less than a step of the objective, or only rounding."""
        return self.gap == 0 or (math.isfinite(self._least_gap) and self.is_rounding(self._least_gap))

    @cached_property
    def is_blurred(self) -> bool:
        """Whether only rounding stays open, but that of terms so large that the gap is plain to see."""
        if self.incumbent is None or not self._is_closed:
            return False
        gap = min(self.gap + self.rounding, self.energy - self.dual_bound)
        if gap <= 0 or not self._is_visible(gap):
            return False
        return not ((spacing := self.problem.spacing).step and spacing.whole_steps(gap) == 0)

    @property
    def blames_penalty(self) -> bool:
        """Whether a visible gap is no more than the rounding of all the terms together, which is no proof."""
        gap = self.energy - self.dual_bound
        return self.is_blurred or (gap <= total_allowance(self.problem.program) and self._is_visible(gap))

    def _is_visible(self, gap: float) -> bool:
        x, problem = self.incumbent, self.problem
        return x is not None and is_visible(gap, self.energy, problem.program, x, problem.declared_continuous)

    @property
    def is_settled(self) -> bool:
        return self.status in ("optimal", "infeasible", "unbounded")

    @property
    def bound(self) -> float:
        """The dual bound, raised to a value that the objective can take."""
        bound = -math.inf if self.is_infeasible else min(self.energy, self.dual_bound)
        if self.gap and math.isfinite(self._least_gap) and (spacing := self.problem.spacing).step:
            steps = spacing.whole_steps(self._least_gap + self.rounding)
            return float(max(bound, self.energy - steps * spacing.step - 2 * spacing.drift))
        return bound

    @property
    def _least_gap(self) -> float:
        bound = min(self.energy, self.dual_bound)
        return min(self.gap, self.energy - bound + math.ulp(self.energy) + math.ulp(bound))

    def is_rounding(self, difference: float) -> bool:
        """Whether a difference at the incumbent is less than a step of the objective, or only rounding."""
        problem = self.problem
        if problem.spacing.step and problem.spacing.whole_steps(difference + self.rounding) == 0:
            return True
        assert self.incumbent is not None
        return is_within_rounding(difference, problem.program, self.incumbent, problem.declared_continuous)
