"""The terms outside the network. Each is a convex function of one linear form, so it has linear lower bounds.

For w > 0 the coupling w x y is w max(0, x + y - 1), and for w < 0 it is w x - w max(0, x - y). A constraint
is such a hinge too, with an infinite slope.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats
from qpb_m2._core.program import Box, Rows, sum_by
from qpb_m2._solvers.near.split import Split


class Extras(NamedTuple):
    """At the level s of its form, each costs `least` times (s - lower) below `lower`, and `most` times
    (s - upper) above `upper`. One with a `weight` costs that times the square of the distance instead.
    """

    forms: Rows
    lower: Floats
    upper: Floats
    least: Floats  # at most 0; also the least multiplier
    most: Floats
    weight: Floats
    linear: Floats  # by column: what the negative couplings add

    @classmethod
    def of(cls, split: Split) -> "Extras":
        program, size = split.program, split.program.size
        couplings, squares = program.couplings, program.squares.take(~split.network_squares, size)
        first, value, count = couplings.rows(), couplings.values, len(couplings.values)
        entries = np.c_[np.ones(count), np.sign(value)].ravel(), np.c_[first, couplings.columns].ravel()
        products = sp.csr_array((*entries, 2 * np.arange(count + 1)), shape=(count, size))
        is_side = ~split.network_constraints & program.is_binding
        sides, lower, upper = program.constraints.in_levels(program.box)
        lower, upper, endless = lower[is_side], upper[is_side], np.full(len(squares), np.inf)
        return cls(
            Rows.of(sp.vstack([products, squares.rows.matrix(size), sides.matrix(size)[is_side]])),
            np.r_[np.full(count, -np.inf), -squares.shift, lower],
            np.r_[value > 0, -squares.shift, upper],
            np.r_[np.zeros(count), -endless, np.where(lower > -np.inf, -np.inf, 0)],
            np.r_[np.abs(value), endless, np.where(upper < np.inf, np.inf, 0)],
            np.r_[np.zeros(count), squares.weight, np.zeros(len(lower))],
            sum_by(first, np.minimum(value, 0), size),
        )

    def cost(self, level: Floats) -> Floats:
        beyond = level - np.clip(level, self.lower, self.upper)
        slope = np.select(
            [self.weight > 0, beyond > 0, beyond < 0], [self.weight * beyond, self.most, self.least]
        )
        return slope * beyond

    def touching(self, multipliers: Floats, level: Floats) -> Floats:
        """The level nearest to the given one at which a line of the multiplier's slope touches each cost."""
        low = np.where(
            multipliers == self.least,
            np.where(multipliers < 0, -np.inf, self.lower),
            np.where(multipliers > 0, self.upper, self.lower),
        )
        high = np.where(
            multipliers == self.most,
            np.where(multipliers > 0, np.inf, self.upper),
            np.where(multipliers < 0, self.lower, self.upper),
        )
        touch = np.clip(level, low, high)
        if (is_square := self.weight > 0).any():
            exact = self.lower[is_square] + multipliers[is_square] / (2 * self.weight[is_square])
            is_whole = self.forms.all(self.forms.values == np.rint(self.forms.values))[is_square]
            nearest = np.clip(level[is_square], np.ceil(exact - 0.5), np.floor(exact + 0.5))
            touch[is_square] = np.where(is_whole, nearest, exact)
        return touch

    def useful(self, multipliers: Floats, box: Box) -> Floats:
        """Where the box keeps a hinge's form on one side of its bend, the best multiplier is known."""
        bottom, top = self.forms.reach(*box)
        is_hinge = self.weight == 0
        multipliers = np.where(is_hinge & (self.lower <= bottom) & (top <= self.upper), 0.0, multipliers)
        is_paid = is_hinge & (bottom >= self.upper) & (top > self.upper) & (self.most < np.inf)
        return np.where(is_paid, self.most, multipliers)

    def is_impossible(self, box: Box) -> bool:
        bottom, top = self.forms.reach(*box)
        return bool(
            np.isinf(self.cost(np.clip(np.clip(0, self.lower, self.upper), bottom, top))).any()
            or (self.lower > self.upper).any()
        )
