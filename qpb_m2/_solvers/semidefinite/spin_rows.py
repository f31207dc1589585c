"""Ranges as the rows of a `SpinModel`, in the shapes that its relaxation is strong on."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qpb_m2._core import Floats, Indices
from qpb_m2._solvers.semidefinite.ranges import Range

KNAPSACK_SHARE, COUNT_SHARE = 0.75, 0.24
"""Of a soft knapsack's price, for its two rows to count on. What is left over covers their rounding."""

MAX_MISS = 2.0**10
"""More would add little to a count's price, which must not overflow."""


class SpinRow(NamedTuple):
    a: Floats
    is_equality: bool
    price: float
    quadratic: float = 0.0
    linear: float = 0.0


def spin_rows(ranges: list[Range], columns: Indices, slacks: int) -> Iterator[SpinRow]:
    """On the constant, a spin for each column, and one for each range of two levels."""
    size, slack = 1 + len(columns) + slacks, len(columns)
    constant = np.eye(1, size)[0]
    for row in ranges:
        level = row.values.sum() / 2 * constant
        level[1 + np.searchsorted(columns, row.columns)] = row.values / -2
        if row.upper == row.lower + 1:  # a further 0/1 column takes up the difference
            slack += 1
            level[0], level[slack] = level[0] - 0.5, 0.5
        if row.upper <= row.lower + 1:
            yield SpinRow(level - row.lower * constant, True, row.price, row.price, row.slope)
            continue
        least, most = row.reach()
        if row.lower > least:
            yield from _with_count(level - row.lower * constant, row.price)
        if row.upper < most:
            yield from _with_count(row.upper * constant - level, row.price)


def _with_count(a: Floats, price: float) -> Iterator[SpinRow]:
    """A knapsack, and a limit on how many of its items fit. The relaxation would take part of one more."""
    weights = np.sort(2 * np.abs(a[1:][a[1:] != 0]))
    if weights[-1] == 1:
        yield SpinRow(a, False, price, price)
        return
    left = a[0] + weights.sum() / 2 - np.cumsum(weights)
    most = int(np.count_nonzero(left >= 0))
    miss = float(min(-left[most], weights[most], MAX_MISS))  # what each item too many adds to the knapsack's
    for_count = price if price == math.inf else COUNT_SHARE * min(price, 2.0**1000) * miss**2
    yield SpinRow(a, False, KNAPSACK_SHARE * price, price)
    yield SpinRow(np.r_[most - len(weights) / 2, np.sign(a[1:]) / 2], False, for_count)
