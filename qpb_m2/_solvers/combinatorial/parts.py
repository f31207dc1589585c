"""Splits a choice into its connected components, and gives each the bound of its kind."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from qpb_m2._core import Deadline, Floats, Indices
from qpb_m2._solvers.combinatorial.assignment import Assignment
from qpb_m2._solvers.combinatorial.choice import Choice, Kind, among
from qpb_m2._solvers.combinatorial.cliques import Cliques
from qpb_m2._solvers.combinatorial.dive import LARGEST, Dive, TooLarge
from qpb_m2._solvers.combinatorial.form import PASSES, Form
from qpb_m2._solvers.combinatorial.selection import Selection
from qpb_m2._solvers.combinatorial.tables import Tables
from qpb_m2._solvers.tree import Point

BOUNDS: dict[Kind, Callable[[Choice, float], Dive]] = {
    Kind.TABLES: Tables,
    Kind.ASSIGNMENT: Assignment,
    Kind.SELECTION: Selection,
    Kind.CONFLICTS: Cliques,
}

MAX_PARTS = 100
"""Each takes a few milliseconds to set up, so further components share the trees."""


@dataclass(frozen=True, eq=False)
class Part:
    choice: Choice
    off: Floats  # by item
    model: Dive

    @property
    def columns(self) -> Indices:
        return self.choice.columns

    @property
    def blur(self) -> float:
        """How much rounding down to the grid may take off a point's cost."""
        count = int(self.choice.most.sum())
        return (count + min(count**2, self.choice.pairs.nnz) / 2) / self.model.grid.scale

    def point(self, x: Floats) -> Point:
        """It may break a soft line, and then pays for that."""
        is_taken, whole = x[self.columns] != self.off, self.model.grid.whole
        items = np.flatnonzero(is_taken)
        pairs = sum(whole(among(self.choice.pairs, items).data).tolist()) // 2
        value = sum(whole(self.choice.linear[items]).tolist()) + pairs - self.model.constant
        return Point(Fraction(max(value, -LARGEST)), 1.0 * is_taken)

    def x(self, point: Point) -> Floats:
        return np.abs(self.off - point.x)

    def doubt(self, value: Fraction) -> float:
        return 0.0

    def tolerance(self, allowed: float) -> float:
        return int(min(allowed * self.model.grid.scale, LARGEST))

    def cost_bound(self, value: Fraction) -> Fraction:
        return (value + self.model.constant) / Fraction(self.model.grid.scale)


def parts_of(form: Form, x: Floats, deadline: Deadline) -> list[Part] | None:
    """`x` is the point to beat. None if some component is too large."""
    deadline.check(form.choice.pairs.nnz / 2)
    label, parts = _components(form.choice) % MAX_PARTS, []
    for each in range(label.max() + 1):
        choice = form.choice.take(np.flatnonzero(label == each))
        deadline.check(PASSES * choice.pairs.nnz / 2)
        off = form.off[choice.columns]
        try:
            parts.append(
                Part(choice, off, BOUNDS[choice.kind](choice, choice.span(x[choice.columns] != off)))
            )
        except TooLarge:
            return None
    return parts


def _components(choice: Choice) -> Indices:
    links = abs(choice.pairs)
    for line in choice.lines:
        leader = np.unique(line, return_index=True)[1][line]
        links += sp.csr_array((np.ones(choice.size), (leader, np.arange(choice.size))), shape=links.shape)
    return connected_components(links, directed=False)[1]
