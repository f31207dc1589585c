"""Finds the columns that the others define, such as start times. followers.hpp keeps them in their places."""

import numpy as np

from qpb_m2._core import Floats, Mask
from qpb_m2._core.program import Products, Program, Rows
from qpb_m2._solvers.search.rows import Prices

DEEP = 1e6
"""A column that costs nothing would sink to its lower bound. From this depth on its rows lose digits."""


def pushed_ways(program: Program, rows: Rows, products: Products, prices: Prices) -> Floats:
    """+1 for a follower, which stays as low as its rows let it; -1 for one that stays as high; otherwise 0.

    A follower has more than two values, and a cost that only ever rises one way. Each row that can push it
    that way is hard, and pushes no other such column.
    """
    is_wide = (program.continuous & (program.lower < program.upper)) | (program.upper - program.lower > 1)
    slopes = program.linear + 2 * program.diagonal * np.array(program.box)
    way = np.select([(slopes >= 0).all(axis=0), (slopes <= 0).all(axis=0)], [1.0, -1.0]) * is_wide
    way[(slopes == 0).all(axis=0) & (program.lower < -DEEP)] = 0
    if not way.any():
        return way
    column, row = rows.columns, rows.owners()
    first, second = column[products.first], column[products.second]
    is_multiplied = is_wide[first] & is_wide[second]
    way[np.r_[first[is_multiplied], second[is_multiplied]]] = 0
    way[program.couplings.degrees() > 0] = 0
    is_refused = np.zeros(program.size, bool)
    for x in program.box:  # a product's sign may depend on its other factor, as in a disjunction
        slope = _slopes(rows, products, x)
        for sign, bound in ((1, prices.lower), (-1, prices.upper)):
            is_pushed = (sign * slope * way[column] > 0) & np.isfinite(bound)[row]
            is_shared = np.bincount(row, is_pushed, len(bound)) > 1
            is_refused[column[is_pushed & (is_shared | (prices.unit == 0))[row]]] = True
    return way * ~is_refused


def fixed_charges(program: Program, rows: Rows, products: Products, prices: Prices) -> Mask:
    """The 0/1 columns that cost something, and alone can mend their rows, such as "this bin is used"."""
    row = rows.owners()
    is_one_sided = (np.isinf(prices.lower) != np.isinf(prices.upper)) & (prices.unit > 0)
    mends = _slopes(rows, products, program.upper) * np.where(np.isinf(prices.upper), 1, -1)[row] > 0
    is_alone = mends & (is_one_sided & (rows.reduce(np.add, mends, 0) == 1))[row]
    is_plain = np.bincount(rows.columns, ~is_alone, program.size) == 0
    return program.binary & (program.linear > 0) & is_plain & (program.couplings.degrees() == 0)


def _slopes(rows: Rows, products: Products, x: Floats) -> Floats:
    """Of each entry's row in its column, at a point."""
    entries = np.r_[products.first, products.second]
    others = x[rows.columns[np.r_[products.second, products.first]]]
    return rows.values + np.bincount(entries, np.tile(products.value, 2) * others, len(rows.values))
