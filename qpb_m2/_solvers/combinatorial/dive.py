"""What the bounds in the kernel share: costs in whole numbers, and the way to a tree."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qpb_m2._core import Deadline, Floats, Indices
from qpb_m2._solvers.tree import Goal, Node, Point, Visit

LARGEST = 2**60
"""Of any whole cost. A few such still add up in 64 bits."""

WORK, WORK_PER_BYTE = 2e6, 100
"""Nanoseconds in one call of the kernel: some tens of times what the call costs, and what its nodes do."""

MAX_STACK_BYTES = 2**29
"""A model whose nodes could take more on the way to one leaf only gets the root's bound."""


class TooLarge(Exception):
    """The model's arrays would not fit."""


class Grid(NamedTuple):
    """Rounds costs down to whole numbers, so that a bound on them is one on the costs."""

    scale: float
    largest: int  # four times the choice's span, or more

    @classmethod
    def of(cls, span: float, headroom: int = 1) -> "Grid":
        """`headroom` is how many times more than a few spans the kernel adds up."""
        largest = LARGEST >> (headroom - 1).bit_length()
        exponent = largest.bit_length() - 3 - math.frexp(span)[1]
        return cls(math.ldexp(1.0, min(exponent, 1000)), largest)

    def whole(self, costs: Floats) -> NDArray[np.int64]:
        """A cost that no better point can afford is cut down to one that it still cannot."""
        with np.errstate(over="ignore"):
            return np.floor(np.minimum(costs * self.scale, self.largest / 2)).astype(np.int64)


class Branch(NamedTuple):
    """The data of a node. dive.hpp says what it means."""

    paid: int
    depth: int
    state: NDArray[np.uint64]

    @property
    def nbytes(self) -> int:
        return self.state.nbytes + 400  # Python's own objects


class Dive(ABC):
    """A bound for a tree. A point's value is its cost on the grid, less the constant."""

    grid: Grid
    constant: int = 0
    floor: int = 0  # no value is lower
    items: Indices  # for each of the kernel's: its own among the choice's, or -1 if it means taking none
    stack_bytes: float = 0

    @property
    @abstractmethod
    def kernel(self) -> Callable[..., Any]: ...

    def root(self) -> Node:
        return Node(self.floor, self.floor, Branch(0, 0, np.empty(0, np.uint64)))

    def visit(self, node: Node, goal: Goal, deadline: Deadline) -> Visit:
        may_branch = self.stack_bytes <= MAX_STACK_BYTES
        work = WORK + WORK_PER_BYTE * node.data.nbytes if may_branch and node.data.depth else 0.0
        limits = int(goal.cutoff), int(goal.tolerance), work
        left, found, done = self.kernel(self, (node.bound, *node.data), limits, deadline)
        nodes = [Node(bound, bound, Branch(*data)) for bound, *data in left]
        point = None
        if found:
            point = Point(Fraction(found[0]), np.zeros(self.items.max() + 1))
            taken = self.items[found[1]]
            point.x[taken[taken >= 0]] = 1
        if may_branch or not any(each.data.depth for each in nodes):
            return Visit(nodes, point, done * 1e-9)
        return Visit([], point, done * 1e-9, min(each.bound for each in nodes))
