"""What flows alone can say of a split program: a point, a bound, and the core in which better points lie.

Any point is the relaxation's optimum plus some cycles. It costs at least the bound plus their reduced costs.
A cycle that touches no extra can be left out without loss. So if a better point exists, there is one that
changes only columns on cheap cycles through the extras.
"""

import math
from contextlib import suppress
from fractions import Fraction

import numpy as np

from qpb_m2._core import Deadline, Floats, Mask
from qpb_m2._core.program import ALLOWANCE, Program, Spacing, largest_blur
from qpb_m2._solvers.near.branching import branch, raise_prices
from qpb_m2._solvers.near.relaxation import LagrangianRelaxation
from qpb_m2._solvers.near.split import Split

MAX_FLOWS = 48
"""For the ascent on the whole network. Each gains about half a bit of each multiplier."""

CALL_COLUMNS = 3000
"""A flow's overhead, as so many columns."""

NEARLY = 1 - 2.0**-10
"""Of a step, or of any other threshold, so that rounding cannot tip a comparison with it."""

MARGIN = 2.0**-30
"""Sums of reduced costs are rounded by far less than this share."""


class Fixing:
    """Energies are those of the split's program. Raises NoNetwork as a `LagrangianRelaxation` does."""

    def __init__(self, split: Split, original: Program, spacing: Spacing, deadline: Deadline) -> None:
        self.split, self._deadline = split, deadline
        self._relaxation = LagrangianRelaxation(split, deadline)
        # A point is as good as proved once no other can be better by a whole step, or by more than rounding.
        self.tolerance = 0.0
        if spacing.step:
            self._enough = max(
                0.0, NEARLY * spacing.step - 2 * (spacing.drift + split.doubt + split.rounding)
            )
        else:
            allowed = min(ALLOWANCE * original.roundoff * original.mass().sum(), largest_blur(original))
            self._enough = self.tolerance = float(allowed) / 2
        self.bound = -math.inf
        self._detours, self._limit = np.empty(0), -math.inf

    @property
    def x(self) -> Floats | None:
        return self._relaxation.x

    @property
    def is_closed(self) -> bool:
        """Whether the best point is proved, or there is none."""
        return self.bound >= self._relaxation.energy - self._enough

    def add_solution(self, x: Floats) -> None:
        self._relaxation.add_solution(x)

    def ascend(self) -> None:
        """Finds the multipliers. Everything else needs them."""
        relaxation, box = self._relaxation, self.split.program.box
        self._steps, self._multipliers = relaxation.first_steps(), np.zeros(len(relaxation.extras.weight))
        best = None
        if relaxation.extras.is_impossible(box):
            self.bound = math.inf
            return
        if first := relaxation.trial(self._multipliers, box, None):
            trials = relaxation.ascend(first, self._steps, box, MAX_FLOWS, self._enough)
            best = max(reversed(trials), key=lambda trial: trial.bound)
            self._multipliers = best.multipliers
        self._root = relaxation.checked(self._multipliers, box, best and best.state, wants_residual=True)
        self.bound = self._root.value
        if best and not self.is_closed:
            raise_prices(relaxation, best, self._steps)

    def reach(self) -> float:
        """The most that the cycles of a better point can cost."""
        return max(0.0, self._relaxation.energy - NEARLY * self._enough - self._root.value)

    def detours(self) -> Floats:
        """By column: the least that changing it can add to the first bound. Exact within `reach` only."""
        if (limit := self.reach() * (1 + MARGIN)) > self._limit:
            assert self._root.residual
            self._detours = self._root.residual.detours(self._relaxation.touched, limit, self._deadline) * (
                1 - MARGIN
            )
            self._limit = limit
        return self._detours

    def core(self, reach: float) -> Mask:
        """The columns on cycles that cost up to `reach`, and those that the best point changes."""
        is_cheap = (self.detours() <= reach) & (self.detours() < math.inf)
        return is_cheap if self.x is None else is_cheap | (self.x != self.centre)

    @property
    def centre(self) -> Floats:
        """The values of the columns outside a core."""
        assert self._root.x is not None
        return self._root.x

    def bound_beside(self, reach: float, bound: Fraction | float) -> float:
        """A bound on the whole from one on the core of some reach. Other points cost more than that."""
        detours = self.detours()
        beyond = float(detours[detours > reach].min(initial=max(reach, self._limit)))
        least = min(float(bound), self._root.value + beyond)
        return least if least == math.inf else math.nextafter(least, -math.inf)

    def branch(self, work: float) -> None:
        """On the core, for flows over so many columns in all."""
        reach = self.reach()
        core, part = self.split.on(self.core(reach), self.centre)
        flows = int(work / (core.program.size + CALL_COLUMNS))
        relaxation = LagrangianRelaxation(core, self._deadline)
        if self.x is not None:
            relaxation.add_solution(self.x[part.kept])
        with suppress(TimeoutError):
            steps = relaxation.first_steps()
            bound = self._branched(relaxation, steps, flows)
            if math.isfinite(bound):
                bound = Fraction(bound) + part.constant - Fraction(part.lost)
            self.bound = max(self.bound, self.bound_beside(reach, bound))
        if relaxation.x is not None:
            self.add_solution(part.postsolve(relaxation.x))

    def _branched(self, relaxation: LagrangianRelaxation, steps: Floats, flows: int) -> Fraction | float:
        """The core has fewer extras, so its multipliers are found afresh, which costs little there."""
        box, multipliers = relaxation.program.box, np.zeros(len(steps))
        if first := relaxation.trial(multipliers, box, None):
            trials = relaxation.ascend(first, steps, box, min(MAX_FLOWS, flows // 2), self._enough)
            multipliers = max(reversed(trials), key=lambda trial: trial.bound).multipliers
        steps = np.ldexp(0.5, np.frexp(np.maximum(steps, np.abs(multipliers) / 2))[1])
        return branch(relaxation, multipliers, steps, flows, self._enough)
