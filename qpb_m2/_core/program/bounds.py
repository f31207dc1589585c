"""Bounds for the integer columns that were given none."""

from dataclasses import replace

import numpy as np

from qpb_m2._core import Floats, Indices
from qpb_m2._core.program.program import Program

MAX_PASSES = 8
MARGIN = 2.0**-20
"""A share of a row's magnitude that covers rounding in its sum and the tolerance of feasibility."""


def is_open(program: Program) -> bool:
    return not (np.isfinite(program.lower).all() and np.isfinite(program.upper).all())


def with_implied_bounds(program: Program) -> Program:
    """The same feasible set. An infinite bound becomes finite where a linear constraint implies one."""
    if not program.constraints or not is_open(program):
        return program
    constraints, rows = program.constraints, program.constraints.rows
    # Each constraint is two rows of the form a . x <= limit.
    row = np.r_[rows.owners(), rows.owners() + len(constraints)]
    column, value = np.tile(rows.columns, 2), np.r_[rows.values, -rows.values]
    limit = np.where(np.tile(constraints.is_linear, 2), np.r_[constraints.upper, -constraints.lower], np.inf)
    lower, upper = program.lower, program.upper
    for _ in range(MAX_PASSES):
        least = value * np.where(value > 0, lower[column], upper[column])
        implied = _room(row, least, limit, np.abs(value)) / value
        useful = np.isfinite(implied) & ~program.continuous[column]
        above = useful & (value > 0) & np.isinf(upper[column])
        below = useful & (value < 0) & np.isinf(lower[column])
        if not (above | below).any():
            break
        lower, upper = lower.copy(), upper.copy()
        np.minimum.at(upper, column[above], np.maximum(np.floor(implied), lower[column])[above])
        np.maximum.at(lower, column[below], np.minimum(np.ceil(implied), upper[column])[below])
    return replace(program, lower=lower, upper=upper)


def _room(row: Indices, least: Floats, limit: Floats, size: Floats) -> Floats:
    """The most that each term can be while the other terms of its row are at their least."""
    is_endless = np.isinf(least)
    finite = np.where(is_endless, 0, least)
    total, magnitude, endless = (
        np.bincount(row, part, len(limit)) for part in (finite, np.abs(finite) + size, is_endless)
    )
    room = (limit - total + MARGIN * (magnitude + np.abs(limit)))[row] + finite
    return np.where(endless[row] > is_endless, np.inf, room)


def boxed(program: Program, reach: float) -> Program:
    """A part of the program: no column goes further from zero, or from its one bound, than `reach`."""
    centre = np.clip(0, program.lower, program.upper)
    return replace(
        program,
        lower=np.where(np.isinf(program.lower), centre - reach, program.lower),
        upper=np.where(np.isinf(program.upper), centre + reach, program.upper),
    )
