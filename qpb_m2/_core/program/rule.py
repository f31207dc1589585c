"""The rule for "optimal": how much may stay open, and which differences in the objective can occur at all.

docs/numerics.md states it for users.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats, Mask
from qpb_m2._core.program.lattice import MAX_PLACES, lattice_of
from qpb_m2._core.program.numbers import EXACT_INTEGERS, ROUNDOFF
from qpb_m2._core.program.program import Program
from qpb_m2._core.program.rows import Rows

ALLOWANCE = 8
"""A column's linear coefficient may be off by this many roundoffs times the sum of the magnitudes of its
coefficients: a user's own arithmetic rounds a few times. Exact data has no roundoff."""

MAX_BLUR = 2.0**-20
"""What large terms leave open may be at most this share of the lightest column's coefficients."""

MAX_MOVE = 16
"""A column's allowance counts for each unit of its range, but generous bounds must not make it generous."""

CONTINUOUS_GAP = 1e-6
"""Solvers place a continuous variable to about this share of its value, so its terms may be off by that."""

MAX_DRIFT = 1 / 8
"""The share of a step by which all coefficients together may miss it. Two points' drifts and a gap of half
a step then stay below a whole step."""

RESIDUE_IN_STEPS = 2.0**-40
"""Substituting a fixed variable leaves rounding from terms that cancel, as in 3 * 0.1 - 0.3. So a light
column may miss its step by as much as a typical one, but by no more of a step than this."""

SAMPLE = 64
"""Candidates for a step are tried on this many coefficients first, which refuses nearly all wrong ones."""


class Spacing(NamedTuple):
    """The objective's values differ by whole steps, give or take twice the drift. A step of 0 is none."""

    step: float = 0.0
    drift: float = 0.0

    def whole_steps(self, gap: float) -> float:
        """The most steps by which a point may be beaten if none beats it by more than `gap`."""
        return np.floor((gap + 2 * self.drift) / self.step * (1 + ALLOWANCE * ROUNDOFF))


def spacing_of(program: Program) -> Spacing:
    """Exact data is spaced by its common divisor, and decimals by their last place."""
    if program.continuous.any() and program.mass()[program.continuous].any():
        return Spacing()
    squares = program.squares
    in_squares = np.abs(squares.weight) * _units_with_shift(program) ** 2
    parts = [program.linear, program.diagonal, program.couplings.values, in_squares]
    if program.roundoff:
        power, drift = _decimal_places(program, in_squares) if in_squares.all() else (0.0, 0.0)
        return Spacing(_common_divisor(parts, power) / power, drift) if power else Spacing()
    grid = min(program.own_extent.grid, program.couplings.extent.grid, squares.grid())
    if grid == math.inf:
        return Spacing(1.0)  # the objective is constant
    return Spacing(grid * _common_divisor(parts, 1 / grid) if in_squares.all() else grid)


def _units_with_shift(program: Program) -> Floats:
    squares = program.squares
    if not squares:
        return np.empty(0)
    shifted = sp.hstack([squares.rows.matrix(program.size), sp.csr_array(squares.shift[:, None])])
    return lattice_of(Rows.of(shifted)).unit


def _common_divisor(parts: list[Floats], factor: float) -> int:
    """Of numbers that the factor makes whole."""
    divisor = 0
    for part in [*(part[:SAMPLE] for part in parts), *parts]:
        with np.errstate(over="ignore", invalid="ignore"):
            multiples = np.rint(np.abs(part) * factor)
        if not (multiples < EXACT_INTEGERS).all():
            return 1
        if (divisor := int(np.gcd.reduce(multiples.astype(np.int64), initial=divisor))) == 1:
            return 1
    return max(divisor, 1)


def _decimal_places(program: Program, in_squares: Floats) -> tuple[float, float]:
    """The least power of ten that makes the coefficients whole but for rounding, or 0; and their drift."""
    couplings, allowance = program.couplings, ALLOWANCE * program.roundoff
    mass = program.mass_outside_squares()
    total = mass.sum() - couplings.extent.total + in_squares.sum()
    typical = total / max(np.count_nonzero(mass), 1)
    for power in 10.0 ** np.arange(MAX_PLACES + 1):
        if ROUNDOFF * total * power > MAX_DRIFT:
            break

        def misses(values: Floats, power: float = power) -> Floats:
            return np.abs(values * power - np.rint(values * power)) / power

        allowed = np.maximum(allowance * mass, min(allowance * typical, RESIDUE_IN_STEPS / power))
        own, squared = misses(program.linear) + misses(program.diagonal), misses(in_squares)
        if (own > allowed).any() or (squared > allowance * in_squares).any():
            continue
        if (misses(couplings.values[:SAMPLE]) > allowed[couplings.columns[:SAMPLE]]).any():
            continue
        coupled = replace(couplings, values=misses(couplings.values)).mass()
        drift = float(own.sum() + coupled.sum() / 2 + squared.sum() + ROUNDOFF * total)
        if (own + coupled <= allowed).all() and drift * power <= MAX_DRIFT:
            return float(power), drift
    return 0.0, 0.0


def largest_blur(program: Program) -> float:
    """The most that may stay open anywhere for the sake of large terms elsewhere."""
    sizes = np.r_[program.mass_outside_squares(), np.abs(program.squares.curvature())]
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
    if continuous.any():
        placed = magnitudes.evaluate(np.abs(x)).gradient[:, 0] * np.abs(x)
        allowed += CONTINUOUS_GAP * float(placed[continuous].sum())
    return bool(gap <= allowed)
