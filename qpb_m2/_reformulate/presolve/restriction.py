"""A program with some of its columns fixed and taken out."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from qpb_m2._core import Floats, Indices, Mask
from qpb_m2._core.program import (
    EXACT_INTEGERS,
    NO_CONSTRAINTS,
    NO_SQUARES,
    ROUNDOFF,
    Constraints,
    Program,
    Squares,
    if_rounded,
    sum_by,
)


class Restriction(NamedTuple):
    """The whole program's energy is this one's plus the constant, give or take what is lost."""

    program: Program  # with the offset 0
    kept: Indices
    fixed: Floats  # on all columns, and 0 on the kept ones
    constant: Fraction
    lost: float
    squares: Mask  # those of the whole program that are left
    constraints: Mask

    def postsolve(self, left: Floats) -> Floats:
        x = self.fixed.copy()
        x[self.kept] = left
        return x


def restricted(program: Program, is_kept: Mask, x: Floats) -> Restriction:
    """The other columns take their values in x. The constraints must be linear, and on integer columns."""
    kept, fixed = np.flatnonzero(is_kept), np.where(is_kept, 0.0, x)
    is_left = program.squares.rows.touch(is_kept)
    done = replace(
        program, squares=program.squares.take(~is_left, program.size) if program.squares else NO_SQUARES
    )
    linear, low = done.evaluate(fixed).gradient.T
    shifted, missed = _squares(program, is_left, fixed)
    constraints, is_open = _constraints(program, is_kept, fixed)
    moved = replace(program, linear=linear, squares=shifted, constraints=constraints)
    part = moved.take(is_kept, 0.0, squares=is_left, constraints=is_open)
    squares, lower, upper, low = part.squares, part.lower, part.upper, low[kept]
    rounded = np.flatnonzero(low)
    lost = float(np.abs(low[rounded]) @ np.maximum(-lower, upper)[rounded])
    if (rounded := np.flatnonzero(missed)).size:
        reach = np.abs(squares.rows.reach(lower, upper)).max(axis=0) + np.abs(squares.shift) + missed
        lost += float((2 * np.abs(squares.weight) * missed)[rounded] @ reach[rounded])
    return Restriction(part, kept, fixed, done.precise_energy(fixed), lost, is_left, is_open)


def _squares(program: Program, is_left: Mask, fixed: Floats) -> tuple[Squares, Floats]:
    """With the fixed columns in their shifts; and for those that are left, how far that is off."""
    squares, rows = program.squares, program.squares.rows
    if not is_left.any():
        return squares, np.empty(0)
    used = np.flatnonzero(fixed[rows.columns])
    owners, factors = rows.owners()[used], fixed[rows.columns[used]]
    every = np.arange(len(squares))
    keys, terms = np.r_[every, owners], np.r_[squares.shift, rows.values[used] * factors]
    shift = sum_by(keys, terms, len(squares))
    missed = np.abs(sum_by(np.r_[keys, every], np.r_[terms, -shift], len(squares)))
    is_rounded = (np.abs(factors) > 2) & (
        if_rounded(rows.values[used]) + np.floor(np.abs(terms[len(every) :]) / EXACT_INTEGERS) > 0
    )
    missed += ROUNDOFF * np.bincount(owners, np.abs(terms[len(every) :]) * is_rounded, len(squares))
    return replace(squares, shift=shift), missed[is_left]


def _constraints(program: Program, is_kept: Mask, fixed: Floats) -> tuple[Constraints, Mask]:
    """With the fixed columns in their bounds; and those that stay: with a kept column, or false."""
    constraints = program.constraints
    if not constraints:
        return NO_CONSTRAINTS, np.zeros(0, bool)
    rows, lower, upper = constraints.in_levels(program.box)
    matrix = rows.matrix(program.size)
    lower, upper = (side - matrix @ fixed for side in (lower, upper))
    is_open = rows.touch(is_kept) | (lower > 0) | (upper < 0)
    return Constraints(rows, lower, upper, range(len(constraints))), is_open


def can_restrict(program: Program) -> bool:
    """Whether the rows are such that fixing columns leaves their bounds exact."""
    constraints = program.constraints
    if program.continuous.any() or not constraints.is_linear.all():
        return False
    if not constraints:
        return True
    rows, size = constraints.in_levels(program.box)[0], np.maximum(-program.lower, program.upper)
    return bool(rows.reduce(np.add, np.abs(rows.values) * size[rows.columns], 0.0).max() < EXACT_INTEGERS / 2)
