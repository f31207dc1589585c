"""Constraints and squares as ranges of a whole number. Each is met by all that met the original."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qpb_m2._core import Floats, Indices
from qpb_m2._core.program import Extent, Program, Rows

MAX_BITS = 44
"""Of a row's magnitudes in all, so that its sums are exact in float64 with room to spare."""


class Range(NamedTuple):
    """The level values . x costs price * d**2 + slope * d, at the distance d from the range. It is whole."""

    columns: Indices
    values: Floats
    lower: float
    upper: float
    price: float = math.inf
    slope: float = 0.0

    def miss(self, x: Floats) -> float:
        level = float(self.values @ x[self.columns])
        return max(self.lower - level, level - self.upper, 0.0)

    def reach(self) -> tuple[float, float]:
        return float(self.values.clip(max=0).sum()), float(self.values.clip(min=0).sum())


def hard_ranges(program: Program) -> Iterator[Range]:
    """Of the linear constraints of a 0/1 program, and of its fixed columns."""
    for column in np.flatnonzero(program.lower == program.upper):
        yield Range(np.array([column]), np.ones(1), program.lower[column], program.upper[column])
    if not program.constraints:
        return
    rows, lowest, highest = program.constraints.in_levels(program.box)
    for (columns, values), lower, upper in zip(
        each_row(rows), lowest.tolist(), highest.tolist(), strict=True
    ):
        bits = math.frexp(np.abs(values).sum())[1]
        if bits > MAX_BITS or (values != np.rint(values)).any():
            with np.errstate(over="ignore"):
                values, (lower, upper) = (
                    np.rint(np.ldexp(values, MAX_BITS - bits)),
                    np.ldexp([lower, upper], MAX_BITS - bits),
                )
            lower, upper = lower - len(values), upper + len(values)  # more than rounding has moved a level
        if (
            found := _within_reach(Range(columns[values != 0], values[values != 0], lower, upper))
        ) is not None:
            yield found


def soft_range(
    columns: Indices, values: Floats, lower: float, upper: float, weight: float
) -> tuple[Range, Fraction] | None:
    """For weight * distance**2, and a constant that it always costs besides. None if it has no levels."""
    grid = Extent.of(values).grid
    if not len(values) or weight <= 0 or np.abs(values).sum() >= grid * 2**MAX_BITS:
        return None
    unit = grid * float(np.gcd.reduce((values / grid).astype(np.int64)))
    price = weight * unit * unit
    if (
        (2 * lower) % unit
        or (2 * upper) % unit
        or max(-lower, upper) > unit * 2**MAX_BITS
        or not 0 < price < math.inf
    ):
        return None
    if Fraction(price) > Fraction(weight) * Fraction(unit) ** 2:
        price = math.nextafter(price, 0)
    lower, upper = lower / unit, upper / unit
    is_halfway = lower == upper and lower % 1 != 0  # then it costs (d + 1/2)**2 = d**2 + d + 1/4
    constant = Fraction(weight) * Fraction(unit) ** 2 / 4 * is_halfway
    found = _within_reach(
        Range(columns, values / unit, math.floor(lower), math.ceil(upper), price, price * is_halfway)
    )
    return found and (found, constant)


def _within_reach(row: Range) -> Range | None:
    """None if it says nothing, or if no level is within it."""
    least, most = row.reach()
    lower, upper = float(np.ceil(max(row.lower, least))), float(np.floor(min(row.upper, most)))
    return (
        None if (lower, upper) == (least, most) or lower > upper else row._replace(lower=lower, upper=upper)
    )


def each_row(rows: Rows) -> Iterator[tuple[Indices, Floats]]:
    for begin, end in pairwise(rows.starts.tolist()):
        yield rows.columns[begin:end], rows.values[begin:end]
