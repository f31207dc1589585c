"""A tree for each component of a program, and what they know together."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Protocol

import numpy as np

from qpb_m2._core import Floats, Indices
from qpb_m2._solvers.tree.subtree import Bounding, Point
from qpb_m2._solvers.tree.tree import MAX_BYTES, Tree


class Whole(Protocol):
    """A program whose energy is at least its parts' costs plus the constant, less `doubt` and `rounding`."""

    @property
    def constant(self) -> Fraction: ...
    @property
    def doubt(self) -> float: ...
    @property
    def rounding(self) -> float: ...

    def completed(self, x: Floats) -> Floats:
        """With values for the columns that are in no part."""


class Component(Protocol):
    """It translates between the costs of some columns and the values of a tree."""

    @property
    def columns(self) -> Indices: ...
    @property
    def model(self) -> Bounding: ...

    def point(self, x: Floats) -> Point:
        """For a feasible point of the whole."""

    def x(self, point: Point) -> Floats:
        """On its own columns."""

    def doubt(self, value: Fraction) -> float:
        """By how much a bound near this value may be too high, as a cost."""

    def tolerance(self, allowed: float) -> float:
        """For the tree, from one for the cost."""

    def cost_bound(self, value: Fraction) -> Fraction: ...


class Forest:
    """`x` is feasible. Once all trees are closed, the bound is within `tolerance` of the best point, if
    rounding leaves that much."""

    def __init__(self, form: Whole, parts: Sequence[Component], x: Floats, tolerance: float) -> None:
        self.form, self.parts, self._size = form, parts, len(x)
        points = [part.point(x) for part in parts]
        doubt = form.doubt + form.rounding
        doubt += sum(part.doubt(point.value) for part, point in zip(parts, points, strict=True))
        shares = np.array([len(part.columns) ** 3.0 for part in parts])  # a hard part has the most use for it
        shares *= max(tolerance - 2 * doubt, 0.0) / shares.sum()
        self.trees = [
            Tree(part.model, point, part.tolerance(share), MAX_BYTES / len(parts))
            for part, point, share in zip(parts, points, shares.tolist(), strict=True)
        ]

    @property
    def is_closed(self) -> bool:
        return all(tree.is_closed for tree in self.trees)

    @property
    def work(self) -> float:
        return sum(tree.work for tree in self.trees)

    def offer(self, x: Floats) -> None:
        """Each tree takes its own part of a feasible point, if that is better."""
        for part, tree in zip(self.parts, self.trees, strict=True):
            tree.offer(part.point(x))

    def best(self) -> Floats:
        """The form may be a relaxation, so this point has to be checked."""
        x = np.zeros(self._size)
        for part, tree in zip(self.parts, self.trees, strict=True):
            x[part.columns] = part.x(tree.best)
        return self.form.completed(x)

    def bound(self) -> Fraction:
        """On the program's energy. It may be too high by the form's `rounding`."""
        least = sum(part.cost_bound(tree.bound()) for part, tree in zip(self.parts, self.trees, strict=True))
        return self.form.constant + least - Fraction(self.form.doubt)
