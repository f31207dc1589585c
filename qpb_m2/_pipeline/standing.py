"""The one record of a solve: its best point, its best bound, and why they have not met."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from qpb_m2._core import Floats
from qpb_m2._network.certificate import Certificate
from qpb_m2._problem import Problem
from qpb_m2._reformulate.penalties import Hidden
from qpb_m2._reformulate.presolve import Chain, unreduced
from qpb_m2._solvers.bounds import ProductRows
from qpb_m2._solvers.hosts import Stop
from qpb_m2._solvers.search import Searching

Method = Literal["flow", "presolve", "host"]

REFUTING = 2.0**-40
"""A point that is below the floor by this share of its energy is so by more than the rounding of both."""


@dataclass(eq=False)
class Standing:
    """Stages improve it through `offer` and `raise_floor`, and `verdict` reads it.

    The distance from x to the optimum is kept beside the floor, because a large offset would round it away.
    """

    problem: Problem
    x: Floats | None = None
    energy: float = math.inf
    gap: float = math.inf  # no point is better than x by more than gap + rounding
    rounding: float = 0.0  # what is already known to keep the rule for "optimal"
    floor: float = -math.inf  # no point has a lower energy
    is_infeasible: bool = False
    method: Method = "presolve"
    reason: str | None = None  # why the flow did not solve it, or why it is infeasible
    stop: Stop | None = None
    detail: str | None = None  # says more than `stop` does
    is_over: bool = False  # the host has stopped where the user told it to, so no later stage may go on
    is_near: bool = False  # whether a network has been found in the model
    certificate: Certificate | None = None
    conflict: tuple[Hashable, ...] = ()
    hidden: Hidden | None = None  # the problem's rows, once they have been looked for
    search: tuple[Searching, Chain] | None = None  # and what it searches
    cuts: ProductRows | None = None  # on what is left

    @cached_property
    def chain(self) -> Chain:
        """The reductions to what is left. The presolve stage sets it."""
        return unreduced(self.problem.program)

    def offer(
        self, x: Floats, gap: float = math.inf, rounding: float = 0.0, energy: float | None = None
    ) -> None:
        """Takes a feasible point if it is the best so far. Its gap then holds for the best one too."""
        if energy is None:
            energy = self.problem.program.energy(x)
        if self.floor - energy > REFUTING * abs(energy) + self.rounding:
            self.floor, self.gap, self.rounding = -math.inf, math.inf, 0.0  # a host's bound was wrong
        if self.x is None or (energy, gap) < (self.energy, self.gap):
            self.x, self.energy = x, energy
        if gap < self.gap:
            self.gap, self.rounding = gap, rounding
        self.raise_floor(energy - gap - rounding)

    def offer_restored(self, chain: Chain, left: Floats) -> Floats | None:
        """Offers the whole point for one on what a chain leaves, and returns it. None if it is infeasible."""
        x = self.problem.completed(chain.restore(left[None])[0])
        if not self.problem.program.is_feasible(x):
            return None
        self.offer(x)
        return x

    def raise_floor(self, bound: float) -> None:
        self.floor = max(self.floor, bound)
