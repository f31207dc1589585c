"""A tree for each component of a program, and what they know together."""

from fractions import Fraction

import numpy as np

from qpb_m2._core import Floats
from qpb_m2._solvers.semidefinite.form import Form
from qpb_m2._solvers.semidefinite.parts import Part
from qpb_m2._solvers.semidefinite.spin_model import SpinModel
from qpb_m2._solvers.tree import MAX_BYTES, Tree


class Forest:
    """`x` is feasible. Once all trees are closed, the bound is within `tolerance` of the best point, if
    rounding leaves that much."""

    def __init__(self, form: Form, parts: list[Part], x: Floats, tolerance: float) -> None:
        self.form, self.parts = form, parts
        points = [part.point(x) for part in parts]
        doubt = form.doubt + form.rounding + sum(map(Part.doubt, parts, (point.value for point in points)))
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

    @property
    def largest(self) -> SpinModel:
        return max((part.model for part in self.parts), key=lambda model: model.size)

    def offer(self, x: Floats) -> None:
        """Each tree takes its own part of a feasible point, if that is better."""
        for part, tree in zip(self.parts, self.trees, strict=True):
            tree.offer(part.point(x))

    def best(self) -> Floats:
        """The form may be a relaxation, so this point has to be checked."""
        x = np.zeros(self.form.qubo.size)
        for part, tree in zip(self.parts, self.trees, strict=True):
            x[part.columns] = part.x(tree.best)
        return self.form.completed(x)

    def bound(self) -> Fraction:
        """On the program's energy. It may be too high by the form's `rounding`."""
        least = sum(part.cost_bound(tree.bound()) for part, tree in zip(self.parts, self.trees, strict=True))
        return self.form.constant + least - Fraction(self.form.doubt)
