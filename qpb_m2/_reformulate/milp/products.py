"""A column for each product, tied to its factors by linear rows."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats, HostError, Indices, Mask
from qpb_m2._core.program import Couplings, OneHots
from qpb_m2._reformulate.milp.builder import Builder

OBJECTIVE = -1
"""The row of a product that belongs to the objective."""

MAX_CELLS_PER_ENTRY = 8
"""A table gets a column for every cell unless that makes it this many times larger."""


class ProductRows(NamedTuple):
    """Rows that every point meets, on a QUBO's columns and then a product for each of its couplings."""

    couplings: Couplings
    matrix: sp.csr_array
    upper: Floats


def add_products(builder: Builder, row: Indices, first: Indices, second: Indices, value: Floats) -> None:
    """Adds value * x[first] * x[second] to each row. One factor must be an integer, and both bounded."""
    lower, upper = builder.lower, builder.upper
    width = np.where(builder.integer, upper - lower, np.inf)
    swap = width[second] < width[first]
    first, second = np.where(swap, second, first), np.where(swap, first, second)
    if not (np.isfinite(width[first]) & np.isfinite((upper - lower)[second])).all():
        raise HostError(
            "a linear host cannot take a product of two continuous variables, or of an unbounded one; "
            "bound the variables, or use a host that handles quadratics"
        )
    # The first factor is its lower bound plus some bits.
    _add_terms(builder, row, second, value * lower[first])
    factors, which = np.unique(first, return_inverse=True)
    count, first_bit = _add_bits(builder, factors)
    term = np.repeat(np.arange(len(first)), count[which])
    rank = np.arange(len(term)) - np.searchsorted(term, term)
    _add_switched(builder, row[term], first_bit[which][term] + rank, second[term], value[term] * 2.0**rank)


def _add_terms(builder: Builder, row: Indices, column: Indices, value: Floats) -> None:
    own = row == OBJECTIVE
    builder.charge(column[own], value[own])
    builder.put(row[~own], column[~own], value[~own])


def _add_bits(builder: Builder, factors: Indices) -> tuple[Indices, Indices]:
    """How many bits each integer column has, and the first of them. A 0/1 column is its own."""
    lower, upper = builder.lower[factors], builder.upper[factors]
    count, coded = np.frexp(upper - lower)[1], (lower != 0) | (upper != 1)
    owner = np.repeat(np.arange(coded.sum()), count[coded])
    first_bit = factors.copy()
    first_bit[coded] = len(builder.lower) + np.cumsum(count[coded]) - count[coded]
    bits = builder.columns(len(owner), 0, 1, integer=True)
    sums = builder.rows(int(coded.sum()), lower[coded], lower[coded])
    builder.put(sums, factors[coded], 1)
    builder.put(sums[owner], bits, -(2.0 ** (bits - first_bit[coded][owner])))
    return count, first_bit


def _add_switched(builder: Builder, row: Indices, bit: Indices, other: Indices, value: Floats) -> None:
    """McCormick's rows for bit * other. In the objective only the side that the cost presses on is needed."""
    low, high = builder.lower[other], builder.upper[other]
    product = builder.columns(len(bit), np.minimum(low, 0), np.maximum(high, 0))
    builder.whole[product] = builder.whole[other]
    _add_terms(builder, row, product, value)
    for side, near, far in ((1, low, high), (-1, high, low)):
        needed = (row != OBJECTIVE) | (side * value > 0)
        off = needed & (near != 0)  # side * (product - near * bit) >= 0, which the bounds give when near is 0
        rows = builder.rows(int(off.sum()), 0, np.inf)
        builder.put(rows, product[off], side)
        builder.put(rows, bit[off], -side * near[off])
        rows = builder.rows(int(needed.sum()), -side * far[needed], np.inf)  # ... - other + far * (1 - bit)
        builder.put(rows, product[needed], side)
        builder.put(rows, other[needed], -side)
        builder.put(rows, bit[needed], -side * far[needed])


def add_tables(builder: Builder, groups: OneHots, first: Indices, second: Indices, value: Floats) -> Mask:
    """Takes the objective's products between two one-hot groups as tables, and returns which it took.

    A table's cells add up, along each row and column, to that value's own column. This is far tighter than
    a McCormick product for each entry.
    """
    anchor, size = groups.anchor.astype(np.int64), len(groups.anchor)
    swap = anchor[first] > anchor[second]
    first, second = np.where(swap, second, first), np.where(swap, first, second)
    width = np.bincount(anchor, minlength=size)
    members = np.argsort(anchor, kind="stable")
    start = np.cumsum(width) - width
    rank = np.argsort(members) - start[anchor]

    keys, table, entries = np.unique(
        anchor[first] * size + anchor[second], return_inverse=True, return_counts=True
    )
    down, across = np.divmod(keys, size)
    cells = width[down] * width[across]
    full = (
        groups.grouped[down]
        & groups.grouped[across]
        & (down != across)
        & (cells <= MAX_CELLS_PER_ENTRY * entries)
    )
    cells = cells * full
    first_cell = len(builder.lower) + np.cumsum(cells) - cells
    columns = builder.columns(int(cells.sum()), 0, 1)
    taken = full[table]
    builder.charge(
        (first_cell[table] + rank[first] * width[across][table] + rank[second])[taken], value[taken]
    )

    owner = np.repeat(np.arange(len(keys)), cells)
    for group, place in zip(
        (down, across), np.divmod(columns - first_cell[owner], width[across][owner]), strict=True
    ):
        lines = width[group] * full
        rows, first_line = builder.rows(int(lines.sum()), 0, 0), np.cumsum(lines) - lines
        builder.put(rows[first_line[owner] + place], columns, 1)
        builder.put(rows, members[np.repeat(start[group] - first_line, lines) + np.arange(len(rows))], -1)
    return taken
