"""Moves the constant of each constraint to its bounds, without forgetting how it was rounded."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from qpb_m2._core import Floats, Mask, ModelError
from qpb_m2._core.program import EXACT_INTEGERS, Constraints, if_rounded, row_tolerance


def without_constants(
    constraints: Constraints, constants: Floats, rounded: Floats, continuous: Mask, is_hard: Mask
) -> Constraints:
    """`constants` has two columns, whose sum is a row's constant. `rounded` is the size of its rounded parts.

    In 0.01 x + 250000.1 <= 250000.3 the new bound is 0.2 to only ten digits. So a bound that is within
    its rounding of the row's lattice is put on it, and a hard row without one is widened by that much.
    """
    if not (constants.any() or rounded.any()):
        return constraints
    unit, on_lattice = constraints.lattice.unit, constraints.on_lattice(continuous)
    is_real = is_hard & ~on_lattice & ~constraints.terms.touch(continuous)
    sides = []
    for outwards, bound in ((-1, constraints.lower), (1, constraints.upper)):
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            limit = bound - constants[:, 0] - constants[:, 1]
            slack = row_tolerance(rounded + if_rounded(bound))
            nearest = unit * np.rint(limit / unit)
            limit = np.where(on_lattice & (np.abs(limit - nearest) <= slack), nearest, limit)
        limit = np.where(is_real, limit + outwards * slack, limit)
        is_huge = np.isfinite(bound) & (np.abs(limit) >= EXACT_INTEGERS - np.abs(constants[:, 0]))
        is_exact = is_hard & on_lattice & constraints.lattice.is_integral & (slack == 0)
        for row in np.flatnonzero(is_huge & is_exact).tolist():
            exact = Fraction(bound[row]) - sum(map(Fraction, constants[row]))
            limit[row] = _huge_limit(constraints, row, exact, outwards)
        sides.append(limit)
    return replace(constraints, lower=sides[0], upper=sides[1])


def _huge_limit(constraints: Constraints, row: int, exact: Fraction, outwards: int) -> float:
    """A float that admits the same values of a row of integers as its exact bound does."""
    rows = constraints.terms.rows
    divisor = math.gcd(*map(int, rows.values[slice(*rows.starts[row : row + 2])])) or 1
    last = outwards * (outwards * exact // divisor) * divisor
    limit = float(last)
    if outwards * (Fraction(limit) - last) < 0:
        limit = math.nextafter(limit, outwards * math.inf)
    if abs(Fraction(limit) - last) >= divisor and rows.starts[row] < rows.starts[row + 1]:
        raise ModelError(
            f"with its constant, constraint {constraints.labels[row]!r} has the bound {exact}, "
            "an integer that float64 cannot hold exactly"
        )
    return limit
