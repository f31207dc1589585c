"""The one record of a solve: its best point, its best bound, and why they have not met."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from qpb_m2._core import Floats
from qpb_m2._network.certificate import Certificate
from qpb_m2._problem import Problem
from qpb_m2._reformulate.milp import ProductRows
from qpb_m2._reformulate.penalties import Penalties
from qpb_m2._reformulate.presolve import Chain, unreduced
from qpb_m2._solvers.hosts import Stop
from qpb_m2._solvers.search import Searching

Method = Literal["flow", "presolve", "host"]

REFUTING = 2.0**-40
"""A point that is below the bound by this share of its energy is so by more than the rounding of both."""


@dataclass(eq=False)
class State:
    """Stages improve it through `offer` and `raise_bound`, and `verdict` reads it.

    The distance from x to the optimum is kept beside the bound, because a large offset would round it away.
    """

    problem: Problem
    incumbent: Floats | None = None
    energy: float = math.inf
    gap: float = math.inf  # no point is better than x by more than gap + rounding
    rounding: float = 0.0  # what is already known to keep the rule for "optimal"
    dual_bound: float = -math.inf  # no point has a lower energy
    is_infeasible: bool = False
    method: Method = "presolve"
    reason: str | None = None  # why the flow did not solve it, or why it is infeasible
    stop: Stop | None = None
    detail: str | None = None  # says more than `stop` does
    is_over: bool = False  # the host has stopped where the user told it to, so no later stage may go on
    is_near: bool = False  # whether a network has been found in the model
    certificate: Certificate | None = None
    conflict: tuple[Hashable, ...] = ()
    penalties: Penalties | None = None  # the problem's rows, once they have been looked for
    search: tuple[Searching, Chain] | None = None  # and what it searches
    cycle_rows: ProductRows | None = None  # on what is left

    @cached_property
    def chain(self) -> Chain:
        """The reductions to what is left. The presolve stage sets it."""
        return unreduced(self.problem.program)

    def add_solution(
        self, x: Floats, gap: float = math.inf, rounding: float = 0.0, energy: float | None = None
    ) -> None:
        """Takes a feasible point if it is the best so far. Its gap then holds for the best one too."""
        if energy is None:
            energy = self.problem.program.energy(x)
        if self.dual_bound - energy > REFUTING * abs(energy) + self.rounding:
            self.dual_bound, self.gap, self.rounding = -math.inf, math.inf, 0.0  # a host's bound was wrong
        if self.incumbent is None or (energy, gap) < (self.energy, self.gap):
            self.incumbent, self.energy = x, energy
        if gap < self.gap:
            self.gap, self.rounding = gap, rounding
        self.raise_bound(energy - gap - rounding)

    def add_postsolved(self, chain: Chain, left: Floats) -> Floats | None:
        """Offers the whole point for one on what a chain leaves, and returns it. None if it is infeasible."""
        x = self.problem.completed(chain.postsolve(left[None])[0])
        if not self.problem.program.is_feasible(x):
            return None
        self.add_solution(x)
        return x

    def raise_bound(self, bound: float) -> None:
        self.dual_bound = max(self.dual_bound, bound)
