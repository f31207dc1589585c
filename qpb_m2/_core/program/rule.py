"""The rule for "optimal": how much may stay open. docs/numerics.md states it for users."""

import math

import numpy as np

from qpb_m2._core import Floats, Mask
from qpb_m2._core.program.numbers import ROUNDOFF
from qpb_m2._core.program.program import Program

ALLOWANCE = 8
"""A column's linear coefficient may be off by this many roundoffs times the sum of the magnitudes of its
coefficients: a user's own arithmetic rounds a few times. Exact data has no roundoff."""

MAX_BLUR = 2.0**-20
"""What large terms leave open may be at most this share of the lightest column's coefficients."""

MAX_MOVE = 16
"""A column's allowance counts for each unit of its range, but generous bounds must not make it generous."""

CONTINUOUS_GAP = 1e-6
"""Solvers place a continuous variable to about this share of its value, so its terms may be off by that."""

VISIBLE, VISIBLE_ROUNDOFFS = 2.0**-20, 2.0**14
"""A gap is plain to see from this share of the value on: the sixth digit, where solvers stop, or the third in
float32, whose ordinary networks stay open to about the fifth."""


def total_allowance(program: Program) -> float:
    """Of all the columns together, without the squares. A coupling counts for both its ends."""
    return ALLOWANCE * program.roundoff * (program.own_extent.total + 2 * program.couplings.extent.total)


def largest_blur(program: Program) -> float:
    """The most that may stay open anywhere for the sake of large terms elsewhere."""
    sizes = np.r_[program.mass_outside_squares(), program.squares.typical_curvatures]
    return MAX_BLUR * float(sizes[sizes > 0].min(initial=math.inf))


def is_within_rounding(gap: float, program: Program, x: Floats, continuous: Mask) -> bool:
    """Whether a gap is no more than the columns' allowances add up to at x.

    `continuous` marks the columns that the user declared so.
    """
    if not continuous.any() and (not program.roundoff or gap > largest_blur(program)):
        return False
    magnitudes, size = program.magnitudes(), np.maximum(np.abs(x), 1)
    moves = np.maximum(size, np.minimum(program.upper - program.lower, MAX_MOVE))
    mass = float(magnitudes.evaluate(size).gradient[:, 0] @ moves)
    allowed = min(ALLOWANCE * (program.roundoff or ROUNDOFF) * mass, largest_blur(program))
    return bool(gap <= allowed + misplaced(program, x, continuous))


def is_visible(gap: float, value: float, program: Program, x: Floats, continuous: Mask) -> bool:
    """Whether a gap is far more than the rounding of the value itself, whatever the terms' rounding allows.

    A value below 1 counts as 1, since terms that cancel to 0 still leave their rounding.
    """
    allowed = max(VISIBLE, VISIBLE_ROUNDOFFS * program.roundoff) * max(abs(value), 1)
    return gap > allowed and gap > allowed + misplaced(program, x, continuous)


def misplaced(program: Program, x: Floats, continuous: Mask) -> float:
    """What may stay open because continuous variables are only placed to some digits."""
    if not continuous.any():
        return 0.0
    placed = program.magnitudes().evaluate(np.abs(x)).gradient[:, 0] * np.abs(x)
    return CONTINUOUS_GAP * float(placed[continuous].sum())
