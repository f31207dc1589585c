"""Finds the unit of which some coefficients are whole multiples, as 0.01 is for prices in cents."""

from typing import NamedTuple

import numpy as np

from qpb_m2._core import Floats, Indices, Mask
from qpb_m2._core.program.numbers import EXACT_INTEGERS, ROUNDOFF
from qpb_m2._core.program.rows import Rows

NEARLY_WHOLE = 8 * ROUNDOFF
"""A multiple may be off by this share of itself: a few roundings in the number, and one in scaling it."""

MAX_MULTIPLE = 2.0**42
"""Beyond this any real number is nearly whole too often for that to mean anything."""

MAX_NOISE = 1 / 64
"""Of a unit. A value with one more decimal place misses it by at least a tenth."""

MAX_PLACES = 22
"""Float64 holds the powers of ten exactly up to this one."""


class Lattice(NamedTuple):
    unit: Floats  # by row; 0 if it has none
    multiples: Floats  # by entry: its value in its row's unit, or the value itself
    is_integral: Mask  # by row: whether the values were integers already, and so carry no rounding


def lattice_of(rows: Rows, noise: float = 0.0, most: float = MAX_MULTIPLE) -> Lattice:
    """The largest unit of each row, among its smallest magnitude and the decimals.

    A caller that checks the unit afterwards may allow for some `noise`, and for larger multiples.
    """
    values, owner = rows.values, rows.owners()
    is_integral = rows.all(values == np.rint(values))
    smallest, is_uniform = rows.units()
    if is_uniform.all():
        return Lattice(smallest, np.sign(values), is_integral)

    unit, multiples = np.where(is_uniform, smallest, is_integral), values.copy()
    multiples[is_uniform[owner]] = np.sign(values[is_uniform[owner]])
    places = np.ones(len(unit))  # the power of ten that a decimal row was multiplied by
    hopeful = np.flatnonzero(unit[owner] == 0)
    for power in 10.0 ** np.arange(1, MAX_PLACES + 1):
        if not len(hopeful):
            break
        scaled, row = values[hopeful] * power, owner[hopeful]
        fits = _fits(scaled, row, len(unit), noise * power, most)
        multiples[hopeful[fits]], unit[row[fits]], places[row[fits]] = np.rint(scaled[fits]), 1.0, power
        is_too_fine = np.bincount(row, np.abs(scaled) > most, len(unit)) > 0
        hopeful = hopeful[~fits & ~is_too_fine[row]]

    rest = np.flatnonzero(unit[owner] == 0)
    with np.errstate(over="ignore", invalid="ignore"):
        scaled, row = values[rest] / smallest[owner[rest]], owner[rest]
        fits = _fits(scaled, row, len(unit), noise / smallest[row], most)
    multiples[rest[fits]], unit[row[fits]] = np.rint(scaled[fits]), smallest[row[fits]]

    divisor = _common_divisor(rows._replace(values=multiples), unit > 0)
    return Lattice(unit * divisor / places, multiples / divisor[owner], is_integral)


def _fits(scaled: Floats, row: Indices, count: int, noise: Floats | float, most: float) -> Mask:
    """By entry: whether all of its row is nearly whole."""
    size = np.abs(scaled)
    allowed = np.maximum(NEARLY_WHOLE * size, np.minimum(noise, MAX_NOISE))
    is_whole = (np.abs(scaled - np.rint(scaled)) <= allowed) & (size <= most)
    return (np.bincount(row, ~is_whole, count) == 0)[row]


def _common_divisor(rows: Rows, is_whole: Mask) -> Floats:
    usable = is_whole & rows.all(np.abs(rows.values) < EXACT_INTEGERS)
    integers = np.where(usable[rows.owners()], np.abs(rows.values), 1).astype(np.int64)
    return np.maximum(rows.reduce(np.gcd, integers, 1.0), 1.0)
