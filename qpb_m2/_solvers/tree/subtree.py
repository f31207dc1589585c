"""What a tree asks of its bound, and the share of a tree that one worker takes at a time."""

import math
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

from qpb_m2._core import NEVER, Deadline, Floats


class Node(NamedTuple):
    bound: float  # proved: none of its points costs less
    estimate: float  # what the bound is thought to be. It only orders the nodes
    data: Any  # the bound's own, with a size in `nbytes`


class Point(NamedTuple):
    value: Fraction
    x: Floats


class Goal(NamedTuple):
    """Only the points that beat the cutoff by more than the tolerance must be found."""

    cutoff: Fraction
    tolerance: float

    @property
    def target(self) -> Fraction:
        """The bound that a node must reach."""
        return self.cutoff - Fraction(self.tolerance)

    def prunes(self, node: Node) -> bool:
        return node.bound >= self.target


class Visit(NamedTuple):
    """What is left of a node after some work on it."""

    nodes: list[Node]  # the likeliest last. One, if it is unfinished, and none if it is pruned
    point: Point | None  # if it beats the cutoff
    work: float  # in seconds that are counted and not timed, so that equal runs make equal trees
    left_out: float = math.inf  # a proved bound on any points that it has given up without pruning them


class Bounding(Protocol):
    """It is pickled for other processes and shared among threads, so a visit must not change it."""

    def root(self) -> Node: ...

    def visit(self, node: Node, goal: Goal, deadline: Deadline) -> Visit:
        """Returns within a few seconds, or raises TimeoutError."""


def explore(bounding: Bounding, node: Node, goal: Goal, work: float, deadline: Deadline = NEVER) -> Visit:
    """Visits a node, and goes on depth first until so much work is done."""
    nodes, best, done, left_out = [node], None, 0.0, math.inf
    while nodes and done <= work:
        if goal.prunes(node := nodes.pop()):
            continue
        visit = bounding.visit(node, goal, deadline)
        nodes += [child._replace(bound=max(child.bound, node.bound)) for child in visit.nodes]
        done, left_out = done + visit.work, min(left_out, max(visit.left_out, node.bound))
        if visit.point:
            best, goal = visit.point, goal._replace(cutoff=visit.point.value)
    return Visit(nodes, best, done, left_out)
