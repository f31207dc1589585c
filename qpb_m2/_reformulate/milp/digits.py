"""Writes a row with large coefficients as several rows of small ones, as long addition does.

A solver takes 0.000001 for 0, so under a coefficient of 1e9 it can break a row by 1,000, and cut off points
that keep it. With a = high * base + low, the row a . x <= b holds just when, for some integer carry c,

    high . x + c <= b_high    and    low . x - base * c <= b_low.

The linear relaxation is the same, and no tolerance is worth a whole unit any more.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qpb_m2._core import Floats, Mask
from qpb_m2._core.program import EXACT_INTEGERS, Rows
from qpb_m2._reformulate.milp.builder import Builder

MAX_COEFFICIENT = 2.0**16
"""Times a tolerance of 1e-6, this leaves room for a few fractional columns in each row."""

MAX_BASE = 2.0**12
"""A carry is a coefficient too, and is kept well inside the limit."""


class _Block(NamedTuple):
    rows: Rows
    lower: Floats
    upper: Floats


def narrowed(builder: Builder, limit: float) -> sp.csr_array:
    """The builder's matrix, with no coefficient above the limit on a whole column.

    Columns and rows are added to the builder, and it is of no further use for entries.
    """
    matrix = builder.matrix()
    if not (np.abs(matrix.data) > limit).any():
        return matrix
    block, done = _Block(Rows.of(matrix), builder.row_lower, builder.row_upper), []
    if len(builder.balances):
        is_balance = np.isin(np.arange(matrix.shape[0]), builder.balances)
        done.append(_scaled_down(builder, _take(builder, block, is_balance)))
        block = _take(builder, block, ~is_balance)
    block = _tightened(builder, block, limit)
    while (largest := _largest(builder, block.rows)).max(initial=0) > limit:
        is_wide = largest > limit
        done.append(_take(builder, block, ~is_wide))
        base = np.minimum(np.ldexp(1.0, np.frexp(largest[is_wide] / limit)[1]), min(MAX_BASE, limit))
        low, block = _split(builder, _take(builder, block, is_wide), base)
        done.append(low)
    done.append(block)
    builder.row_lower = np.concatenate([part.lower for part in done])
    builder.row_upper = np.concatenate([part.upper for part in done])
    matrix = sp.vstack([part.rows.matrix(len(builder.lower)) for part in done], format="csr")
    matrix.eliminate_zeros()
    return matrix


def _largest(builder: Builder, rows: Rows) -> Floats:
    return rows.reduce(np.maximum, np.abs(rows.values) * builder.whole[rows.columns], 0.0)


def _take(builder: Builder, block: _Block, chosen: Mask) -> _Block:
    rows = Rows.of(block.rows.matrix(len(builder.lower))[chosen])
    return _Block(rows, block.lower[chosen], block.upper[chosen])


def _scaled_down(builder: Builder, block: _Block) -> _Block:
    """For the rows of squares. Split, their long continuous steps led solvers to false bounds."""
    scale = np.ldexp(1.0, -np.frexp(_largest(builder, block.rows) / MAX_COEFFICIENT)[1].clip(0))
    rows = block.rows._replace(values=block.rows.values * scale[block.rows.owners()])
    return _Block(rows, block.lower * scale, block.upper * scale)


def _tightened(builder: Builder, block: _Block, limit: float) -> _Block:
    """Lowers each big M, a 0/1 column's coefficient that switches a one-sided row off, to what that takes.

    Solvers do this too, but could not once the row is split.
    """
    rows, owner = block.rows, block.rows.owners()
    side = np.where(np.isinf(block.lower), 1.0, -1.0)  # each row as side * row <= limit
    bound = np.where(side > 0, block.upper, -block.lower)
    values = rows.values * side[owner]
    is_switch = (builder.integer & (builder.lower == 0) & (builder.upper == 1))[rows.columns]
    is_switch &= (np.abs(values) > limit) & np.isinf(block.upper - block.lower)[owner]
    is_switch &= (rows.reduce(np.add, is_switch, 0.0) == 1)[owner]
    with np.errstate(invalid="ignore"):
        most = np.maximum(values * builder.lower[rows.columns], values * builder.upper[rows.columns])
        others = rows.reduce(np.add, np.where(is_switch, 0.0, most), 0.0)[owner]
        needed = np.ceil(others - (bound[owner] - np.maximum(values, 0)))  # the row's greatest excess
        is_switch &= (
            (needed > 0) & (needed < np.abs(values)) & (np.abs(values) + np.abs(others) < EXACT_INTEGERS / 2)
        )
    lowered = np.where(is_switch, np.sign(values) * needed, values)
    bound = bound - rows.reduce(np.add, np.where(values > 0, values - lowered, 0.0), 0.0)
    return _Block(
        rows._replace(values=lowered * side[owner]),
        np.where(side > 0, block.lower, -bound),
        np.where(side > 0, bound, block.upper),
    )


def _split(builder: Builder, block: _Block, base: Floats) -> tuple[_Block, _Block]:
    """The rows of the low digits, and of the high ones."""
    rows, owner = block.rows, block.rows.owners()
    high = np.trunc(rows.values / base[owner]) * builder.whole[rows.columns]
    low = rows._replace(values=rows.values - high * base[owner])
    has_lower, has_upper = np.isfinite(block.lower), np.isfinite(block.upper)
    high_bound = np.trunc(np.where(has_upper, block.upper, np.where(has_lower, block.lower, 0)) / base)
    lower, upper = block.lower - high_bound * base, block.upper - high_bound * base

    least, most = Rows.of(low.matrix(len(builder.lower))).reach(builder.lower, builder.upper)
    top = np.where(has_upper, upper, np.where(has_lower, lower, 0))
    bottom = np.where(has_lower, lower, top)
    carry = builder.columns(len(base), np.floor((least - top) / base), np.ceil((most - bottom) / base), True)

    def with_carry(values: Floats, coefficient: Floats) -> Rows:
        entries = np.r_[owner, np.arange(len(base))], np.r_[rows.columns, carry]
        return Rows.of(sp.coo_array((np.r_[values, coefficient], entries), (len(base), len(builder.lower))))

    high_sides = np.where(has_lower, high_bound, -np.inf), np.where(has_upper, high_bound, np.inf)
    return (
        _Block(with_carry(low.values, -base), lower, upper),
        _Block(with_carry(high, np.ones(len(base))), *high_sides),
    )
