"""The open nodes of one branch and bound, and its best point."""

import heapq
import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain, count
from typing import NamedTuple

from qpb_m2._solvers.tree.subtree import Bounding, Goal, Node, Point, Visit

MAX_BYTES = 2**28
"""Of the nodes that wait best first. Further ones go depth first, which keeps only a few for each level."""

GROWTH, HISTORY_STEP = 4, 1.1
"""The outlook rests on the gain since the work was so many times less. It is noted as the work grows."""

UNSEEN = 1e-5
"""Of the value: a gap that estimates in float32 cannot tell from none."""


class _Milestone(NamedTuple):
    work: float
    estimate: float  # the least of any open node


class Tree:
    """A node is taken, and later either finished or put back. Until then it still counts as open.

    Ctrl-C can come between any two lines, so a node is always put in its new place before it leaves the old.
    """

    def __init__(
        self, bounding: Bounding, best: Point, tolerance: float, max_bytes: float = MAX_BYTES
    ) -> None:
        self.bounding, self.best, self._tolerance = bounding, best, tolerance
        self.work, self.has_branched, self._left_out = 0.0, False, math.inf
        self._heap: list[tuple[float, int, Node]] = []
        self._stack: list[Node] = []
        self._taken: dict[int, Node] = {}  # by their `id`
        self._room, self._order = max_bytes, count()
        self._history: list[_Milestone] = []  # since it branched
        self._add(bounding.root())

    @property
    def goal(self) -> Goal:
        return Goal(self.best.value, self._tolerance)

    @property
    def waiting(self) -> int:
        return len(self._heap) + len(self._stack)

    @property
    def is_closed(self) -> bool:
        return not (self.waiting or self._taken)

    def offer(self, point: Point) -> None:
        if point.value < self.best.value:
            self.best = point

    def take(self) -> Node:
        node = self._stack[-1] if self._stack else self._heap[0][2]
        self._taken[id(node)] = node
        if self._stack:
            self._stack.pop()
        else:
            heapq.heappop(self._heap)
            self._room += node.data.nbytes
        return node

    def put_back(self, node: Node) -> None:
        self._add(node)
        del self._taken[id(node)]

    def finish(self, node: Node, visit: Visit) -> None:
        if visit.point:
            self.offer(visit.point)
        for child in visit.nodes:
            self._add(child)
        self._left_out = min(self._left_out, visit.left_out)
        del self._taken[id(node)]
        self.work += visit.work
        self.has_branched |= len(visit.nodes) > 1
        if self.has_branched and not (self._history and self.work < HISTORY_STEP * self._history[-1].work):
            self._history.append(_Milestone(self.work, self._least_estimate()))

    def bound(self) -> Fraction:
        """No point costs less."""
        least = min([self._left_out, *(node.bound for node in self._open())])
        return Fraction(least) if least < self.goal.target else self.goal.target

    def gap(self) -> float:
        """Roughly."""
        return float(self.goal.target) - self._least_estimate()

    def doublings_left(self) -> float:
        """How often the work must still double, if each doubling gains what the last did. 0 if unknown."""
        if not (earlier := self._long_ago()) or (gap := self.gap()) <= 0:
            return 0.0
        gain = (self._least_estimate() - earlier[-1].estimate) / math.log2(self.work / earlier[-1].work)
        return gap / gain if gain > 0 else math.inf

    @property
    def is_stalled(self) -> bool:
        """Whether no gap has long been in sight, as among many tied points that no tolerance covers."""
        if self.is_closed or not (earlier := self._long_ago()):
            return False
        target = float(self.goal.target)
        return target - earlier[-1].estimate <= UNSEEN * max(abs(target), abs(target - earlier[0].estimate))

    def _long_ago(self) -> list[_Milestone]:
        return [milestone for milestone in self._history if GROWTH * milestone.work <= self.work]

    def _add(self, node: Node) -> None:
        if node.data.nbytes > self._room or self._stack:
            self._stack.append(node)
        else:
            self._room -= node.data.nbytes
            heapq.heappush(self._heap, (node.estimate, -next(self._order), node))

    def _open(self) -> Iterator[Node]:
        return chain((entry[2] for entry in self._heap), self._stack, self._taken.values())

    def _least_estimate(self) -> float:
        nodes = chain((entry[2] for entry in self._heap[:1]), self._stack, self._taken.values())
        return min((node.estimate for node in nodes), default=math.inf)
