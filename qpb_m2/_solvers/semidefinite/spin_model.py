"""The kernel's model, as the bound of a tree. subproblem.hpp says what its arrays mean."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qpb_m2._core import Deadline, Floats, Mask
from qpb_m2._core.program import Rows
from qpb_m2._reformulate.presolve import SUM_ERROR
from qpb_m2._solvers.semidefinite import kernel
from qpb_m2._solvers.tree import Goal, Node, Point, Visit

FIRST_WORK, MAX_WORK = 0.05, 1.0
"""Seconds after which a node comes back unfinished, with a bound. They double, since each return costs."""


class Branch(NamedTuple):
    """The data of a node."""

    merges: NDArray[np.int32]
    start: tuple[Any, ...] = ()  # the relaxation that it starts from: a scale, and then arrays
    work: float = MAX_WORK

    @property
    def nbytes(self) -> int:
        return self.merges.nbytes + sum(array.nbytes for array in self.start[1:])


@dataclass(frozen=True, eq=False)
class SpinModel:
    size: int
    first: NDArray[np.int32]
    second: NDArray[np.int32]
    weight: Floats
    rows: Rows
    is_equality: Mask
    price: Floats
    quadratic: Floats
    linear: Floats
    lanes: int = 16  # floats in the widest register that may be used, if the processor has it

    @cached_property
    def magnitude(self) -> float:
        return float(np.abs(self.weight).sum())

    def point(self, spins: Floats) -> Point:
        """The spins must meet the hard rows."""
        high, low = kernel.value(self, spins)
        return Point(Fraction(high) + Fraction(low), spins)

    def root(self) -> Node:
        least = -self.magnitude * (1 + SUM_ERROR)
        return Node(least, least, Branch(np.empty(0, np.int32), work=FIRST_WORK))

    def visit(self, node: Node, goal: Goal, deadline: Deadline) -> Visit:
        merges, start, work = node.data
        cutoff = float(goal.cutoff), float(goal.cutoff - Fraction(float(goal.cutoff)))
        left, spins, done = kernel.visit(
            self, merges, start, cutoff, goal.tolerance, work, self.lanes, deadline
        )
        point = None if spins is None else self.point(spins)
        point = point if point and point.value < goal.cutoff else None
        if left is None:
            return Visit([], point, done)
        bound, estimate, pair, end = left
        if pair:
            spin, likelier = pair
            branches = [
                Branch(np.append(merges, np.array([spin, other], np.int32)), end)
                for other in (likelier ^ 1, likelier)
            ]
        else:
            branches = [Branch(merges, end, min(2 * work, MAX_WORK))]
        estimate = estimate if math.isfinite(estimate) else node.estimate
        return Visit([Node(bound, estimate, branch) for branch in branches], point, done)
